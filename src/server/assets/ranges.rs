//! What RFC 9110 asks of ranges, beyond what tower-http does.

use http::header::{ETAG, LAST_MODIFIED};
use http::{HeaderMap, HeaderValue};

use crate::web::response::file::range_in;

/// One range of bytes, in the form that tower-http takes. Any other `Range` is to be ignored.
pub(super) fn normalize(range: &HeaderValue, length: u64) -> Option<HeaderValue> {
    let (first, last) = range_in(range.to_str().ok()?, length)?;
    let range = match first < length {
        true => format!("bytes={first}-{last}"),
        false => format!("bytes={length}-"),
    };
    range.try_into().ok()
}

/// Whether the part that a client has is of the file that these headers describe.
pub(super) fn is_current(if_range: &HeaderValue, response: &HeaderMap) -> bool {
    [ETAG, LAST_MODIFIED].iter().any(|name| response.get(name) == Some(if_range))
}
