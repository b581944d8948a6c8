//! What RFC 9110 asks of ranges, beyond what tower-http does.

use http::header::{ETAG, LAST_MODIFIED};
use http::{HeaderMap, HeaderValue};

/// One range of bytes, in the form that tower-http takes. Any other `Range` is to be ignored.
pub(super) fn normalize(range: &HeaderValue, length: u64) -> Option<HeaderValue> {
    let (unit, range) = range.to_str().ok()?.split_once('=')?;
    let (first, last) = range.trim().split_once('-')?;
    let number = |digits: &str| {
        let is_number = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
        // What does not fit lies beyond the end of any file.
        is_number.then(|| digits.parse().unwrap_or(u64::MAX))
    };
    if !unit.eq_ignore_ascii_case("bytes") || length == 0 {
        return None;
    }
    let (first, last) = match (first, last) {
        ("", suffix) => (length.saturating_sub(number(suffix)?), u64::MAX),
        (first, "") => (number(first)?, u64::MAX),
        (first, last) => {
            Some((number(first)?, number(last)?)).filter(|(first, last)| first <= last)?
        }
    };
    let range = match first < length {
        true => format!("bytes={first}-{}", last.min(length - 1)),
        false => format!("bytes={length}-"),
    };
    range.try_into().ok()
}

/// Whether the part that a client has is of the file that these headers describe.
pub(super) fn is_current(if_range: &HeaderValue, response: &HeaderMap) -> bool {
    [ETAG, LAST_MODIFIED].iter().any(|name| response.get(name) == Some(if_range))
}
