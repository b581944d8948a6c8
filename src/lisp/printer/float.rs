//! Floats, as C's `%g` prints them.

/// Appends `float` with up to `precision` significant digits.
pub(super) fn write_general(out: &mut Vec<u8>, float: f64, precision: usize) {
    if float.is_sign_negative() {
        out.push(b'-');
    }
    let size = float.abs();
    if !size.is_finite() {
        return out.extend(if size.is_nan() { b"nan" } else { b"inf" });
    }
    if size.fract() == 0.0 && size < 10_f64.powi(precision.min(16) as i32) {
        return out.extend(itoa::Buffer::new().format(size as u64).as_bytes());
    }
    let scientific = format!("{size:.*e}", precision - 1);
    let (mantissa, exponent) = scientific.split_once('e').unwrap_or((&scientific, "0"));
    let exponent: i32 = exponent.parse().unwrap_or_default();
    let trimmed = |digits: &str| match digits.split_once('.') {
        Some(_) => digits.trim_end_matches('0').trim_end_matches('.').to_owned(),
        None => digits.to_owned(),
    };
    let text = if (-4..precision as i32).contains(&exponent) {
        trimmed(&format!("{size:.*}", (precision as i32 - 1 - exponent) as usize))
    } else {
        format!("{}e{exponent:+03}", trimmed(mantissa))
    };
    out.extend(text.as_bytes());
}
