//! Reading what a CGI script has printed: headers, a blank line, a body.

use http::header::{CONTENT_TYPE, LOCATION};
use http::{HeaderName, HeaderValue, StatusCode};

use crate::web::Response;

/// `None` unless the output starts with well-formed headers that give a type, a location or a status.
pub(crate) fn parse(mut output: &[u8]) -> Option<Response> {
    let mut response = Response::default();
    let mut status = None;
    loop {
        let line;
        (line, output) = output.split_at(memchr::memchr(b'\n', output)? + 1);
        let line = line.trim_ascii_end();
        if line.is_empty() {
            break;
        }
        // newLISP's own server lets a script start with a status line.
        let separator = if line.starts_with(b"HTTP/1.") { b' ' } else { b':' };
        let (name, value) = line.split_at(memchr::memchr(separator, line)?);
        let value = HeaderValue::from_bytes(value[1..].trim_ascii()).ok()?;
        if separator == b' ' || name.eq_ignore_ascii_case(b"status") {
            let (code, reason) = value.as_bytes().split_at_checked(3)?;
            status = Some(
                StatusCode::from_bytes(code).ok().filter(|status| !status.is_informational())?,
            );
            response.reason =
                Some(reason.trim_ascii().to_vec()).filter(|reason| !reason.is_empty());
        } else {
            response.headers.try_append(HeaderName::from_bytes(name).ok()?, value).ok()?;
        }
    }
    let implied = [(LOCATION, StatusCode::FOUND), (CONTENT_TYPE, StatusCode::OK)];
    let implied = implied.into_iter().find(|(name, _)| response.headers.contains_key(name));
    response.status = status.or(implied.map(|(_, status)| status))?;
    response.body = output.to_vec();
    Some(response)
}
