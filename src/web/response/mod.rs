//! What comes out of the framework, whatever the transport.

pub(crate) mod cgi_output;
pub(crate) mod head;
pub(crate) mod json;

use http::header::CONTENT_TYPE;
use http::{HeaderMap, HeaderValue, StatusCode};

use crate::lisp::Report;

#[derive(Default)]
pub(crate) struct Response {
    pub(crate) status: StatusCode,
    /// Only where a script gave the status a text of its own.
    pub(crate) reason: Option<Vec<u8>>,
    pub(crate) headers: HeaderMap,
    pub(crate) body: Vec<u8>,
    /// The error that this response stands in for.
    pub(crate) error: Option<Box<Report>>,
}

impl Response {
    /// A plain-text answer that says why a request is refused.
    pub(crate) fn refusal(status: StatusCode, why: &str) -> Self {
        let mut headers = HeaderMap::new();
        headers.insert(CONTENT_TYPE, HeaderValue::from_static("text/plain; charset=utf-8"));
        Self { status, headers, body: format!("{status}: {why}\n").into_bytes(), ..Self::default() }
    }

    /// The refusal of a body that is longer than `limit`.
    pub(crate) fn too_large(limit: usize) -> Self {
        let why = format!("the body is longer than MAX_POST_LENGTH, {limit} bytes");
        Self::refusal(StatusCode::PAYLOAD_TOO_LARGE, &why)
    }

    pub(crate) fn reason(&self) -> &[u8] {
        self.reason
            .as_deref()
            .unwrap_or(self.status.canonical_reason().unwrap_or_default().as_bytes())
    }

    /// The status after `start`, which is `Status: ` for CGI, then the headers and a blank line.
    pub(crate) fn head(&self, start: &str) -> Vec<u8> {
        let mut head =
            [start.as_bytes(), self.status.as_str().as_bytes(), b" ", self.reason(), b"\r\n"]
                .concat();
        for (name, value) in &self.headers {
            head.extend([name.as_ref(), b": ".as_slice(), value.as_bytes(), b"\r\n"].concat());
        }
        head.extend(b"\r\n");
        head
    }
}
