//! The request that the environment and standard input hold.

use std::io::Read;
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStrExt;
use std::sync::atomic::{AtomicBool, Ordering};

use http::header::{AUTHORIZATION, CONTENT_LENGTH, CONTENT_TYPE};
use http::{HeaderMap, HeaderName, HeaderValue, Method, StatusCode};
use nix::poll::{PollFd, PollFlags, poll};

use super::variable;
use crate::web::{Connection, Request, Response, Site};

pub(super) fn read(site: &Site) -> Result<Request, Box<Response>> {
    let malformed = |why| Response::refusal(StatusCode::BAD_REQUEST, why);
    let method =
        variable("REQUEST_METHOD").map_or(Ok(Method::GET), |method| Method::from_bytes(&method));
    let script = variable("SCRIPT_NAME").unwrap_or_default();
    let base = script[..memchr::memrchr(b'/', &script).unwrap_or(0)].to_vec();
    Ok(Request {
        method: method.map_err(|_| malformed("the method is not valid"))?,
        target: super::target::below(&base, &script),
        headers: headers(),
        body: body(site.settings.max_post_length)?
            .ok_or_else(|| malformed("the body is incomplete"))?
            .into(),
        connection: Connection { cgi_base: Some(base), ..Connection::default() },
    })
}

fn headers() -> HeaderMap {
    let mut headers = HeaderMap::new();
    for (name, value) in std::env::vars_os() {
        let name = match name.as_bytes() {
            // Some servers set these whether or not they were sent.
            b"CONTENT_TYPE" | b"CONTENT_LENGTH" if value.is_empty() => None,
            b"CONTENT_TYPE" => Some(CONTENT_TYPE),
            b"CONTENT_LENGTH" => Some(CONTENT_LENGTH),
            b"REDIRECT_HTTP_AUTHORIZATION" => Some(AUTHORIZATION),
            other => other.strip_prefix(b"HTTP_").and_then(|name| {
                HeaderName::try_from(String::from_utf8_lossy(name).replace('_', "-")).ok()
            }),
        };
        if let Some((name, value)) = name.zip(HeaderValue::from_bytes(value.as_bytes()).ok()) {
            // Only tens of thousands of headers fail this, and no web server passes as many.
            let _ = headers.try_insert(name, value);
        }
    }
    headers
}

/// Whether standard input has been read to the body's end.
static IS_READ: AtomicBool = AtomicBool::new(false);

/// The body's length; `None` if it goes on to the end of the input.
fn stated_length() -> Option<u64> {
    let stated = std::env::var("CONTENT_LENGTH").ok().and_then(|length| length.parse().ok());
    stated.or(variable("HTTP_TRANSFER_ENCODING").is_none().then_some(0))
}

/// `None` if it ends before its stated length.
fn body(limit: usize) -> Result<Option<Vec<u8>>, Box<Response>> {
    let (stated, mut body) = (stated_length(), Vec::new());
    if stated == Some(0) {
        return Ok(Some(body));
    }
    if stated.is_some_and(|stated| stated > limit as u64) {
        return Err(Response::too_large(limit).into());
    }
    let read = std::io::stdin().take(stated.unwrap_or(limit as u64 + 1)).read_to_end(&mut body);
    if body.len() > limit {
        return Err(Response::too_large(limit).into());
    }
    IS_READ.store(true, Ordering::Relaxed);
    let is_whole = read.is_ok() && stated.is_none_or(|stated| stated == body.len() as u64);
    Ok(is_whole.then_some(body))
}

/// Apache writes all of a body before it reads the response, and gives up if nobody takes it.
pub(super) fn discard_unread_body() {
    /// For how many milliseconds the input may be silent.
    const PATIENCE: u16 = 10_000;
    let mut left =
        if IS_READ.load(Ordering::Relaxed) { 0 } else { stated_length().unwrap_or(u64::MAX) };
    while left > 0 {
        let (input, mut block) = (std::io::stdin(), [0; 64 << 10]);
        let is_ready =
            poll(&mut [PollFd::new(input.as_fd(), PollFlags::POLLIN)], PATIENCE) == Ok(1);
        match is_ready.then(|| nix::unistd::read(&input, &mut block)) {
            Some(Ok(count @ 1..)) => left = left.saturating_sub(count as u64),
            _ => return,
        }
    }
}
