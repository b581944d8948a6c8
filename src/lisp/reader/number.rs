//! Number literals.

use num_bigint::BigInt;

use crate::lisp::Value;

fn digits(text: &[u8], start: usize, radix: u32) -> usize {
    start + text.iter().skip(start).take_while(|byte| char::from(**byte).is_digit(radix)).count()
}

/// Like C's `strtoull`, saturates.
fn unsigned(digits: &[u8], radix: u32) -> i64 {
    let append = |sum: u64, digit: &u8| {
        sum.checked_mul(radix.into())?.checked_add(char::from(*digit).to_digit(radix)?.into())
    };
    digits.iter().try_fold(0, append).unwrap_or(u64::MAX) as i64
}

/// The number that `text` starts with, and its length. It ends wherever its form does: `1a` is
/// the number 1, then the symbol `a`.
pub(super) fn scan(text: &[u8]) -> Option<(Value, usize)> {
    let sign = usize::from(matches!(text.first()?, b'+' | b'-'));
    let in_radix = |start: usize, radix: u32| {
        let end = digits(text, start, radix);
        let int = unsigned(&text[start..end], radix);
        Some((Value::Int(if text[0] == b'-' { int.wrapping_neg() } else { int }), end))
    };
    match text[sign..] {
        [b'0', b'0'..=b'9', ..] => in_radix(sign, 8),
        [b'0', b'x' | b'X', ..] if sign == 0 => in_radix(2, 16),
        [b'0', b'b' | b'B', ..] if sign == 0 => in_radix(2, 2),
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => decimal(text, sign),
        _ => None,
    }
}

fn decimal(text: &[u8], sign: usize) -> Option<(Value, usize)> {
    let whole = digits(text, sign, 10);
    let mut end = if text.get(whole) == Some(&b'.') { digits(text, whole + 1, 10) } else { whole };
    if let [b'e' | b'E', b'0'..=b'9', ..] | [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] =
        text[end..]
    {
        end = digits(text, end + 2, 10);
    }
    let written = std::str::from_utf8(&text[..end]).ok()?;
    if end > whole {
        return Some((written.parse::<f64>().ok()?.into(), end));
    }
    let marked_big = text.get(end) == Some(&b'L');
    Some(match written.parse::<i64>() {
        Ok(int) if !marked_big => (Value::Int(int), end),
        _ => (written.parse::<BigInt>().ok()?.into(), end + usize::from(marked_big)),
    })
}
