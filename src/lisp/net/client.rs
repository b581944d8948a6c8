//! The HTTP client for higher layers, which word its failures themselves.

use std::time::{Duration, Instant};

use super::Trouble;
use super::http::Request;
use super::response::lines;
use super::url::{Url, is_web_address};
use crate::lisp::{Interp, Result};

pub(crate) struct HttpRequest<'a> {
    pub(crate) method: &'a str,
    pub(crate) url: &'a [u8],
    pub(crate) headers: &'a http::HeaderMap,
    pub(crate) body: Option<&'a [u8]>,
    pub(crate) timeout: Duration,
    pub(crate) follows_redirects: bool,
}

pub(crate) struct HttpResponse {
    pub(crate) status: u16,
    /// The names are in lower case.
    pub(crate) headers: Vec<(Vec<u8>, Vec<u8>)>,
    pub(crate) body: Vec<u8>,
}

impl Interp {
    /// The response, or why there is none.
    pub(crate) fn send_http(
        &mut self,
        request: &HttpRequest,
    ) -> Result<Result<HttpResponse, String>> {
        let Some(url) = Url::parse(request.url).filter(|_| is_web_address(request.url)) else {
            return Ok(Err("the URL is not valid".to_owned()));
        };
        let line = |(name, value): (&http::HeaderName, &http::HeaderValue)| {
            [name.as_ref(), b": ".as_slice(), value.as_bytes(), b"\r\n"].concat()
        };
        let headers: Vec<u8> = request.headers.iter().flat_map(line).collect();
        let request = Request {
            method: request.method,
            body: request.body,
            headers: Some(&headers),
            head_only: request.method == "HEAD",
            stays_put: !request.follows_redirects,
            until: Instant::now().checked_add(request.timeout),
            ..Request::default()
        };
        let response = match self.fetch(url, request) {
            Ok(response) => response,
            Err(Trouble::Lisp(error)) => return Err(error),
            Err(Trouble::Fault(fault, cause)) => {
                let cause = cause.map(|cause| format!(" ({cause})")).unwrap_or_default();
                return Ok(Err(format!("{}{cause}", fault.text())));
            }
        };
        let field = |line: &[u8]| {
            let (name, value) = line.split_at(memchr::memchr(b':', line)?);
            Some((name.to_ascii_lowercase(), value[1..].trim_ascii().to_vec()))
        };
        let headers = lines(&response.headers).filter_map(field).collect();
        Ok(Ok(HttpResponse { status: response.code, headers, body: response.body }))
    }
}
