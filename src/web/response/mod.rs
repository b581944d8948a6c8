//! What comes out of the framework, whatever the transport.

pub(crate) mod asset;
mod body;
pub(crate) mod cgi_output;
pub(crate) mod cookies;
pub(crate) mod cors;
pub(crate) mod failure;
pub(crate) mod file;
pub(crate) mod fingerprint;
pub(crate) mod head;
pub(crate) mod json;
pub(crate) mod live;
pub(crate) mod output;
pub(crate) mod stream;
pub(crate) mod tables;

use std::io::{self, Write};

use http::header::{
    CONTENT_LENGTH, CONTENT_TYPE, LOCATION, TRANSFER_ENCODING, X_CONTENT_TYPE_OPTIONS,
};
use http::{HeaderMap, HeaderValue, StatusCode};

use crate::lisp::Report;
pub(crate) use body::Body;

/// Takes a response to the client, perhaps while the page still runs.
pub(crate) type Outlet = Box<dyn FnOnce(Response)>;

#[derive(Default)]
pub(crate) struct Response {
    pub(crate) status: StatusCode,
    /// Only where a script gave the status a text of its own.
    pub(crate) reason: Option<Vec<u8>>,
    pub(crate) headers: HeaderMap,
    pub(crate) body: Body,
    /// The error that this response stands in for.
    pub(crate) error: Option<Box<Report>>,
}

/// Whether a response with this status ends with its headers, and so states no length.
pub(crate) fn is_head_only(status: StatusCode) -> bool {
    matches!(status, StatusCode::NO_CONTENT | StatusCode::NOT_MODIFIED)
}

pub(crate) fn forbid_sniffing(headers: &mut HeaderMap) {
    if let Ok(entry) = headers.try_entry(X_CONTENT_TYPE_OPTIONS) {
        entry.or_insert(const { HeaderValue::from_static("nosniff") });
    }
}

impl Response {
    /// A plain-text answer that says why a request is refused.
    pub(crate) fn refusal(status: StatusCode, why: &str) -> Self {
        let mut headers = HeaderMap::new();
        headers.insert(CONTENT_TYPE, HeaderValue::from_static("text/plain; charset=utf-8"));
        Self { status, headers, body: format!("{status}: {why}\n").into(), ..Self::default() }
    }

    /// What a [`Self::refusal`] was given.
    pub(crate) fn why(&self) -> String {
        let text = String::from_utf8_lossy(self.body.bytes());
        text.split_once(": ").map_or(&*text, |(_, why)| why).trim_end().to_owned()
    }

    /// The refusal of a body that is longer than `limit`.
    pub(crate) fn too_large(limit: usize) -> Self {
        let why = format!("the body is longer than MAX_POST_LENGTH, {limit} bytes");
        Self::refusal(StatusCode::PAYLOAD_TOO_LARGE, &why)
    }

    pub(crate) fn denied() -> Self {
        Self::refusal(StatusCode::FORBIDDEN, "a .htaccess file denies this")
    }

    /// The answer for an asset that cannot be opened.
    pub(crate) fn unreadable(file: &std::path::Path, error: &io::Error) -> Self {
        tracing::error!("cannot send {}: {error}", file.display());
        let status = match error.kind() {
            io::ErrorKind::NotFound | io::ErrorKind::PermissionDenied => StatusCode::NOT_FOUND,
            _ => StatusCode::INTERNAL_SERVER_ERROR,
        };
        Self::refusal(status, "the file cannot be read; the log says why")
    }

    pub(crate) fn reason(&self) -> &[u8] {
        self.reason
            .as_deref()
            .unwrap_or(self.status.canonical_reason().unwrap_or_default().as_bytes())
    }

    /// nginx would otherwise keep what comes slowly until it has a buffer full.
    pub(crate) fn forbid_buffering(&mut self) {
        self.headers.entry("x-accel-buffering").or_insert(HeaderValue::from_static("no"));
    }

    pub(crate) fn may_have_content(&self) -> bool {
        !is_head_only(self.status) && self.status != StatusCode::RESET_CONTENT
    }

    /// Makes what a script has said into a response that every transport sends alike.
    pub(crate) fn finish(&mut self) {
        if self.headers.keys().any(|name| name != CONTENT_TYPE) {
            // The transport frames the body, whatever a script has claimed.
            self.headers.remove(CONTENT_LENGTH);
            self.headers.remove(TRANSFER_ENCODING);
            self.apply_cgi_headers();
        }
        if !self.may_have_content() {
            self.body = Body::default();
        }
        forbid_sniffing(&mut self.headers);
    }

    /// Gives `Status` and `Location` the meaning that a web server gives them under CGI.
    fn apply_cgi_headers(&mut self) {
        if let Some(value) = self.headers.get("status") {
            match cgi_output::status(value) {
                Some(status) => {
                    (self.status, self.reason) = status;
                    self.headers.remove("status");
                }
                None => tracing::warn!(
                    "the header Status: {value:?} sets no status, since it starts with no final status code"
                ),
            }
        }
        if self.status == StatusCode::OK && self.headers.contains_key(LOCATION) {
            (self.status, self.reason) = (StatusCode::FOUND, None);
        }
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

    /// Writes the [`Self::head`], with the body's length, and then the body if it is wanted.
    pub(crate) fn write_to(
        mut self,
        out: impl Write,
        start: &str,
        with_body: bool,
    ) -> io::Result<()> {
        if let Some(length) = self.body.length().filter(|_| !is_head_only(self.status)) {
            self.headers.insert(CONTENT_LENGTH, length.into());
        }
        let mut out = io::BufWriter::new(out);
        out.write_all(&self.head(start))?;
        if with_body { self.body.write_to(&mut out) } else { out.flush() }
    }
}
