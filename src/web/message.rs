//! What goes into the framework and what comes out, whatever the transport.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};

use bytes::Bytes;
use http::header::{CONTENT_TYPE, HeaderValue};
use http::{HeaderMap, Method, StatusCode, Version};

use crate::lisp::Report;

#[derive(Default)]
pub(crate) struct Request {
    pub(crate) method: Method,
    /// The path and query, as they were sent.
    pub(crate) target: Vec<u8>,
    pub(crate) headers: HeaderMap,
    pub(crate) body: Bytes,
    pub(crate) connection: Connection,
}

/// How a request arrived.
#[derive(Clone)]
pub(crate) struct Connection {
    pub(crate) client: SocketAddr,
    pub(crate) server: SocketAddr,
    pub(crate) https: bool,
    pub(crate) version: Version,
    /// Under CGI, the URL of the folder that holds the program, without a final slash.
    /// The facts above are then read from the environment.
    pub(crate) cgi_base: Option<Vec<u8>>,
}

impl Default for Connection {
    fn default() -> Self {
        let local = |port| SocketAddr::new(IpAddr::V4(Ipv4Addr::LOCALHOST), port);
        Self {
            client: local(0),
            server: local(80),
            https: false,
            version: Version::HTTP_11,
            cgi_base: None,
        }
    }
}

impl Request {
    pub(crate) fn header(&self, name: impl http::header::AsHeaderName) -> Option<&[u8]> {
        self.headers.get(name).map(HeaderValue::as_bytes)
    }
}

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
