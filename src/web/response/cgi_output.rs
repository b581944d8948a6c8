//! Reading what a CGI script has printed: headers, a blank line, a body.

use http::header::{CONTENT_TYPE, LOCATION};
use http::{HeaderName, HeaderValue, StatusCode};

use super::Response;

/// The code and the text of a `Status` header.
pub(super) fn status(value: &HeaderValue) -> Option<(StatusCode, Option<Vec<u8>>)> {
    let (code, reason) = value
        .as_bytes()
        .split_at_checked(3)
        .filter(|(_, rest)| !rest.first().is_some_and(u8::is_ascii_digit))?;
    let status = StatusCode::from_bytes(code).ok().filter(|status| !status.is_informational())?;
    Some((status, Some(reason.trim_ascii().to_vec()).filter(|reason| !reason.is_empty())))
}

/// Takes the headers off the output, if it starts with well-formed ones that give a type, a location
/// or a status.
pub(crate) fn take_head(output: &mut Vec<u8>) -> Option<Response> {
    let (mut response, mut stated, mut rest) = (Response::default(), None, &output[..]);
    loop {
        let line;
        (line, rest) = rest.split_at(memchr::memchr(b'\n', rest)? + 1);
        let line = line.trim_ascii_end();
        if line.is_empty() {
            break;
        }
        // newLISP's own server lets a script start with a status line.
        let separator = if line.starts_with(b"HTTP/1.") { b' ' } else { b':' };
        let (name, value) = line.split_at(memchr::memchr(separator, line)?);
        let value = HeaderValue::from_bytes(value[1..].trim_ascii()).ok()?;
        if separator == b' ' || name.eq_ignore_ascii_case(b"status") {
            stated = Some(status(&value)?);
        } else {
            response.headers.try_append(HeaderName::from_bytes(name).ok()?, value).ok()?;
        }
    }
    let implied = [(LOCATION, StatusCode::FOUND), (CONTENT_TYPE, StatusCode::OK)];
    let implied = implied.into_iter().find(|(name, _)| response.headers.contains_key(name));
    (response.status, response.reason) = stated.or(implied.map(|(_, status)| (status, None)))?;
    output.drain(..output.len() - rest.len());
    Some(response)
}
