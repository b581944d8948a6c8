//! Floats, as C's `%f`, `%e` and `%g` print them. All but the default leave the sign to the caller.

use std::io::Write;

/// No float has more decimals than this that are not zero.
const MAX_DECIMALS: usize = 1100;
const DEFAULT_DIGITS: usize = 16;

pub(super) fn write_default(out: &mut Vec<u8>, float: f64) {
    if float.is_sign_negative() {
        out.push(b'-');
    }
    if float.is_finite() {
        write_general(out, float.abs(), DEFAULT_DIGITS);
    } else {
        write_not_finite(out, float);
    }
}

/// Gives a float that has been printed the decimal point of a locale.
pub(super) fn localise(printed: &mut [u8], point: u8) {
    if point != b'.' {
        printed.iter_mut().filter(|byte| **byte == b'.').for_each(|byte| *byte = point);
    }
}

pub(super) fn write_not_finite(out: &mut Vec<u8>, float: f64) {
    out.extend(if float.is_nan() { b"nan" } else { b"inf" });
}

pub(super) fn write_fixed(out: &mut Vec<u8>, size: f64, decimals: usize) {
    let _ = write!(out, "{size:.*}", decimals.min(MAX_DECIMALS));
    out.resize(out.len() + decimals.saturating_sub(MAX_DECIMALS), b'0');
}

pub(super) fn write_scientific(out: &mut Vec<u8>, size: f64, decimals: usize) {
    let exponent = write_mantissa(out, size, decimals.min(MAX_DECIMALS));
    out.resize(out.len() + decimals.saturating_sub(MAX_DECIMALS), b'0');
    let _ = write!(out, "e{exponent:+03}");
}

/// Appends `d.ddd`, and gives the exponent that goes with it.
fn write_mantissa(out: &mut Vec<u8>, size: f64, decimals: usize) -> isize {
    let _ = write!(out, "{size:.decimals$e}");
    let mark = memchr::memrchr(b'e', out).unwrap_or_default();
    let exponent = str::from_utf8(&out[mark + 1..]).ok().and_then(|text| text.parse().ok());
    out.truncate(mark);
    exponent.unwrap_or_default()
}

/// Appends up to `digits` significant digits, with an exponent only if the float is far from 1.
pub(super) fn write_general(out: &mut Vec<u8>, size: f64, digits: usize) {
    let digits = digits.clamp(1, MAX_DECIMALS);
    if size.fract() == 0.0 && size < 10_f64.powi(digits.min(DEFAULT_DIGITS) as i32) {
        return out.extend(itoa::Buffer::new().format(size as u64).as_bytes());
    }
    let start = out.len();
    let exponent = write_mantissa(out, size, digits - 1);
    if digits > 1 {
        out.remove(start + 1);
    }
    while out.len() > start + 1 && out.ends_with(b"0") {
        out.pop();
    }
    let is_plain = (-4..digits as isize).contains(&exponent);
    let shift = if is_plain { exponent } else { 0 };
    if shift < 0 {
        out.splice(start..start, std::iter::repeat_n(b'0', shift.unsigned_abs()));
    }
    let point = start + 1 + shift.max(0) as usize;
    if point < out.len() {
        out.insert(point, b'.');
    } else {
        out.resize(point, b'0');
    }
    if !is_plain {
        let _ = write!(out, "e{exponent:+03}");
    }
}
