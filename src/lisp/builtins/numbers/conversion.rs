//! Converting, rounding and generating numbers.

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::Signed;

use crate::lisp::{Args, Builtin, Error, Kind, Result, Value, memory};

pub(super) static BUILTINS: &[Builtin] = &[
    Builtin::new("abs", abs),
    Builtin::new("ceil", |args| Ok(args.float()?.ceil().into())),
    Builtin::new("even?", |args| Ok(is_even(args)?.into())),
    Builtin::new("float", float),
    Builtin::new("floor", |args| Ok(args.float()?.floor().into())),
    Builtin::new("int", int),
    Builtin::new("integer", int),
    Builtin::new("max", |args| extreme(args, |next, best| next > best)),
    Builtin::new("min", |args| extreme(args, |next, best| next < best)),
    Builtin::new("odd?", |args| Ok((!is_even(args)?).into())),
    Builtin::new("round", round),
    Builtin::new("sequence", sequence),
];

fn abs(args: &mut Args) -> Result<Value> {
    Ok(match args.required()? {
        Value::Int(int) => int.wrapping_abs().into(),
        Value::Float(float) => float.get().abs().into(),
        Value::Big(big) => BigInt::abs(&big).into(),
        other => return Err(Error::with(Kind::ValueExpected, other)),
    })
}

fn is_even(args: &mut Args) -> Result<bool> {
    Ok(match args.required()? {
        Value::Big(big) => big.is_even(),
        other => other.to_int()? & 1 == 0,
    })
}

#[inline]
fn extreme(args: &mut Args, beats: impl Fn(f64, f64) -> bool) -> Result<Value> {
    let mut best = args.float()?;
    while let Some(next) = args.maybe(Args::float)? {
        if beats(next, best) {
            best = next;
        }
    }
    Ok(best.into())
}

/// Text without the white space before it and its sign, and whether that was a minus.
fn unsigned(text: &[u8]) -> (&[u8], bool) {
    let blanks = text.iter().take_while(|byte| matches!(byte, b' ' | b'\t'..=b'\r')).count();
    match &text[blanks..] {
        [sign @ (b'+' | b'-'), rest @ ..] => (rest, *sign == b'-'),
        rest => (rest, false),
    }
}

fn int(args: &mut Args) -> Result<Value> {
    let given = args.value()?;
    let text = match args.lisp.data_of(given) {
        Value::Str(text) => text,
        number if number.is_number() => return Ok(number.to_int()?.into()),
        _ => return args.value(),
    };
    let default = args.defer();
    match parse_int(&text, args.maybe(Args::int)?.unwrap_or(0)) {
        Some(int) => Ok(int.into()),
        None => default.map_or(Ok(Value::NIL), |default| default.eval(args.lisp)),
    }
}

/// As C's `strtoull`, so that 64 bits of any sign fit. Base 0 goes by the prefix.
fn parse_int(text: &[u8], base: i64) -> Option<i64> {
    let (digits, negative) = unsigned(text);
    let first = char::from(*digits.first()?);
    if !first.is_digit(if base > 10 { base.min(36) as u32 } else { 10 }) {
        return None;
    }
    let (digits, radix) = match (digits, base) {
        ([b'0', b'x' | b'X', rest @ ..], 0 | 16) => (rest, 16),
        ([b'0', b'b' | b'B', rest @ ..], ..=10) => (rest, 2),
        ([b'0', ..], 0) => (digits, 8),
        (_, 0) => (digits, 10),
        (_, 2..=36) => (digits, base as u32),
        _ => return Some(0),
    };
    let size = digits
        .iter()
        .map_while(|digit| char::from(*digit).to_digit(radix))
        .try_fold(0_u64, |sum, digit| sum.checked_mul(radix.into())?.checked_add(digit.into()));
    Some(size.map_or(-1, |size| if negative { size.wrapping_neg() } else { size } as i64))
}

fn float(args: &mut Args) -> Result<Value> {
    let given = args.value()?;
    let converted = match args.lisp.data_of(given) {
        Value::Str(text) => parse_float(&text, args.lisp.decimal_point()),
        other => other.as_float(),
    };
    converted.map_or_else(|| args.value(), |float| Ok(float.into()))
}

fn parse_float(text: &[u8], point: u8) -> Option<f64> {
    let (text, negative) = unsigned(text);
    let size = match text {
        [b'0', b'x' | b'X', digits @ ..] => hexadecimal_float(digits, point),
        [b'0'..=b'9', ..] => decimal_float(text, point)?,
        [first, b'0'..=b'9', ..] if *first == point && !negative => decimal_float(text, point)?,
        _ => return None,
    };
    Some(if negative { -size } else { size })
}

/// The digits before the point, those after it, and the exponent that follows `marker`.
fn float_parts(text: &[u8], radix: u32, point: u8, marker: u8) -> (&[u8], &[u8], i64) {
    let digits = |text: &[u8], radix| {
        text.iter().take_while(|byte| char::from(**byte).is_digit(radix)).count()
    };
    let (whole, rest) = text.split_at(digits(text, radix));
    let (fraction, rest) = match rest.strip_prefix(&[point]) {
        Some(rest) => rest.split_at(digits(rest, radix)),
        None => (&[][..], rest),
    };
    let (sign, exponent) = match rest {
        [mark, b'-', exponent @ ..] if mark.to_ascii_lowercase() == marker => (-1, exponent),
        [mark, b'+', exponent @ ..] | [mark, exponent @ ..]
            if mark.to_ascii_lowercase() == marker =>
        {
            (1, exponent)
        }
        _ => (1, &[][..]),
    };
    let append = |sum: i64, digit: &u8| (sum * 10 + i64::from(digit - b'0')).min(i32::MAX.into());
    (whole, fraction, sign * exponent[..digits(exponent, 10)].iter().fold(0, append))
}

fn decimal_float(text: &[u8], point: u8) -> Option<f64> {
    let plain = str::from_utf8(text).ok().filter(|_| point == b'.');
    plain.and_then(|text| text.parse().ok()).or_else(|| {
        let (whole, fraction, exponent) = float_parts(text, 10, point, b'e');
        format!("{}.{}e{exponent}", whole.escape_ascii(), fraction.escape_ascii()).parse().ok()
    })
}

fn hexadecimal_float(text: &[u8], point: u8) -> f64 {
    let (whole, fraction, exponent) = float_parts(text, 16, point, b'p');
    let digits = whole.iter().chain(fraction).filter_map(|digit| char::from(*digit).to_digit(16));
    let mantissa = digits.fold(0.0, |sum, digit| sum * 16.0 + f64::from(digit));
    mantissa * ((exponent - 4 * fraction.len() as i64) as f64).exp2()
}

/// Halves go up, except that decimals round as they print.
fn round(args: &mut Args) -> Result<Value> {
    let number = args.float()?;
    let digits = args.maybe(Args::int)?.unwrap_or(0);
    if digits >= 0 {
        let unit = 10_f64.powi(digits.min(308) as i32);
        return Ok(((number / unit + 0.5).floor() * unit).into());
    }
    let decimals = digits.unsigned_abs().min(16) as usize;
    Ok(format!("{number:.decimals$}").parse().unwrap_or(number).into())
}

fn sequence(args: &mut Args) -> Result<Value> {
    let mut bound = || {
        let bound = args.required()?;
        if bound.is_number() { Ok(bound) } else { Err(args.reject(Kind::ValueExpected)) }
    };
    let (from, to) = (bound()?, bound()?);
    if args.is_empty() {
        let (from, to) = (from.to_int()?, to.to_int()?);
        let count = (from.abs_diff(to) as usize).saturating_add(1);
        memory::afford::<Value>(count)?;
        let step = if from <= to { 1 } else { -1 };
        return Ok(Value::list((0..count as i64).map(|index| Value::Int(from + index * step))));
    }
    let float = |bound: Value| bound.as_float().unwrap_or(f64::NAN);
    let (from, to, step) = (float(from), float(to), args.float()?.abs());
    if from.is_nan() || to.is_nan() || step.is_nan() {
        return Err(Kind::InvalidParameterNan.into());
    }
    // The margin keeps the last item where rounding would lose it.
    let steps = if step == 0.0 { 0.0 } else { ((to - from).abs() / step + 1e-10).floor() };
    let count = (steps as usize).saturating_add(1);
    memory::afford::<Value>(count)?;
    let step = if from <= to { step } else { -step };
    let item = |index| if index == 0 { from } else { from + index as f64 * step };
    Ok(Value::list((0..count).map(|index| item(index).into())))
}
