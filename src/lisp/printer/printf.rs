//! The conversions of C's `printf` that newLISP allows.

use std::io::Write;

use super::float;

/// One conversion, such as `%-8.2f`.
#[derive(Clone, Copy, Default)]
pub(crate) struct Conversion {
    left_aligned: bool,
    signed: bool,
    zero_padded: bool,
    width: usize,
    precision: Option<usize>,
    is_long: bool,
    letter: u8,
}

/// What a conversion prints.
#[derive(PartialEq)]
pub(crate) enum Operand {
    Int,
    Float,
    Text,
}

fn skip(rest: &mut &[u8], byte: u8) -> bool {
    rest.strip_prefix(&[byte]).map(|after| *rest = after).is_some()
}

fn number(rest: &mut &[u8]) -> usize {
    let digits;
    (digits, *rest) = rest.split_at(rest.iter().take_while(|byte| byte.is_ascii_digit()).count());
    let append = |sum: usize, digit: &u8| (sum * 10 + usize::from(digit - b'0')).min(1 << 48);
    digits.iter().fold(0, append)
}

/// Copies text up to the next conversion, and returns what follows its `%`.
pub(crate) fn copy_literal<'a>(out: &mut Vec<u8>, mut rest: &'a [u8]) -> Option<&'a [u8]> {
    while let Some(at) = rest.iter().position(|byte| *byte == b'%') {
        out.extend_from_slice(&rest[..at]);
        rest = &rest[at + 1..];
        if !skip(&mut rest, b'%') {
            return Some(rest);
        }
        out.push(b'%');
    }
    out.extend_from_slice(rest);
    None
}

impl Conversion {
    /// Takes a conversion from the text that follows a `%`.
    pub(crate) fn take(rest: &mut &[u8]) -> Option<Self> {
        skip(rest, b'\'');
        let conversion = Self {
            left_aligned: skip(rest, b'-'),
            signed: skip(rest, b'+'),
            zero_padded: rest.starts_with(b"0"),
            width: number(rest),
            precision: skip(rest, b'.').then(|| number(rest)),
            is_long: skip(rest, b'l') | skip(rest, b'l'),
            letter: *rest.split_off_first()?,
        };
        let is_allowed = match conversion.letter {
            b's' | b'f' | b'e' | b'E' | b'g' | b'G' => !conversion.is_long,
            b'd' | b'u' | b'x' | b'X' => conversion.precision.is_none(),
            b'o' | b'c' => !conversion.is_long && conversion.precision.is_none(),
            _ => false,
        };
        is_allowed.then_some(conversion)
    }

    pub(crate) fn operand(&self) -> Operand {
        match self.letter {
            b's' => Operand::Text,
            b'f' | b'e' | b'E' | b'g' | b'G' => Operand::Float,
            _ => Operand::Int,
        }
    }

    /// About how many bytes the conversion adds to what its operand needs.
    pub(crate) fn room(&self) -> usize {
        self.width + self.precision.filter(|_| self.letter != b's').unwrap_or(0)
    }

    pub(crate) fn write_text(&self, out: &mut Vec<u8>, text: &[u8]) {
        let start = out.len();
        out.extend_from_slice(&text[..text.len().min(self.precision.unwrap_or(usize::MAX))]);
        self.pad(out, start, None);
    }

    pub(crate) fn write_int(&self, out: &mut Vec<u8>, int: i64) {
        let (signed, unsigned) =
            if self.is_long { (int, int as u64) } else { (int as i32 as i64, int as u32 as u64) };
        let start = out.len();
        if self.letter == b'd' {
            self.write_sign(out, signed < 0);
        }
        let digits = out.len();
        let _ = match self.letter {
            b'c' => {
                out.extend(Some(int as u8).filter(|byte| *byte != 0));
                return self.pad(out, start, None);
            }
            b'd' => out.write_all(itoa::Buffer::new().format(signed.unsigned_abs()).as_bytes()),
            b'x' => write!(out, "{unsigned:x}"),
            b'X' => write!(out, "{unsigned:X}"),
            b'o' => write!(out, "{unsigned:o}"),
            _ => write!(out, "{unsigned}"),
        };
        self.pad(out, start, Some(digits));
    }

    pub(crate) fn write_float(&self, out: &mut Vec<u8>, float: f64, point: u8) {
        let start = out.len();
        self.write_sign(out, float.is_sign_negative());
        let (digits, size, precision) = (out.len(), float.abs(), self.precision.unwrap_or(6));
        match self.letter {
            _ if !size.is_finite() => float::write_not_finite(out, size),
            b'f' => float::write_fixed(out, size, precision),
            b'e' | b'E' => float::write_scientific(out, size, precision),
            _ => float::write_general(out, size, precision),
        }
        float::localise(&mut out[digits..], point);
        if self.letter.is_ascii_uppercase() {
            out[digits..].make_ascii_uppercase();
        }
        self.pad(out, start, size.is_finite().then_some(digits));
    }

    fn write_sign(&self, out: &mut Vec<u8>, is_negative: bool) {
        if is_negative || self.signed {
            out.push(if is_negative { b'-' } else { b'+' });
        }
    }

    /// Widens the field that begins at `start`. Zeros can go only where a number's `digits` begin.
    fn pad(&self, out: &mut Vec<u8>, start: usize, digits: Option<usize>) {
        let missing = self.width.saturating_sub(out.len() - start);
        let (at, filler) = match digits {
            _ if missing == 0 => return,
            _ if self.left_aligned => (out.len(), b' '),
            Some(digits) if self.zero_padded => (digits, b'0'),
            _ => (start, b' '),
        };
        let end = out.len();
        out.resize(end + missing, filler);
        out.copy_within(at..end, at + missing);
        out[at..at + missing].fill(filler);
    }
}
