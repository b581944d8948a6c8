//! What goes into the framework, whatever the transport.

mod disposition;
pub(crate) mod fields;
pub(crate) mod forms;
pub(crate) mod origin;
pub(crate) mod tables;
pub(crate) mod target;
pub(crate) mod variables;

use std::net::{IpAddr, Ipv4Addr, SocketAddr};

use bytes::Bytes;
use http::header::{CONTENT_TYPE, HOST};
use http::{HeaderMap, HeaderValue, Method, Version};

#[derive(Clone, Default)]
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
    /// One from within this process. Of a whole URL, only the path and the query count.
    pub(crate) fn local(method: Method, url: &[u8], mut headers: HeaderMap) -> Self {
        let after_scheme = url.strip_prefix(b"http://").or_else(|| url.strip_prefix(b"https://"));
        let path = after_scheme
            .map_or(url, |rest| &rest[memchr::memchr2(b'/', b'?', rest).unwrap_or(rest.len())..]);
        headers.entry(HOST).or_insert(HeaderValue::from_static("localhost"));
        Self {
            method,
            target: [b"/", target::below(b"", path)].concat(),
            headers,
            ..Self::default()
        }
    }

    /// `content_type` is for a request that names none.
    pub(crate) fn with_body(mut self, content_type: &str, body: Vec<u8>) -> Self {
        if let (Ok(value), false) = (HeaderValue::from_str(content_type), body.is_empty()) {
            self.headers.entry(CONTENT_TYPE).or_insert(value);
        }
        Self { body: body.into(), ..self }
    }

    pub(crate) fn header(&self, name: impl http::header::AsHeaderName) -> Option<&[u8]> {
        self.headers.get(name).map(HeaderValue::as_bytes)
    }
}
