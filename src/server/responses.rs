//! A page's response in hyper's terms, kept within a budget until the client has taken it.

use std::io::{self, Seek, Write};
use std::sync::Arc;

use axum::body::Body;
use futures_util::{StreamExt, stream};
use http::header::{CONTENT_LENGTH, RETRY_AFTER};
use http::{HeaderValue, StatusCode};
use hyper::ext::ReasonPhrase;
use tokio::io::AsyncReadExt;
use tokio_util::io::ReaderStream;

use super::budget::{Budget, Share, UNCOUNTED};
use super::router::Response;
use crate::lisp::Report;
use crate::web;

/// All responses that wait in memory. Further ones wait in temporary files.
const MAX_IN_MEMORY: usize = 128 << 20;
const MAX_ON_DISK: usize = 2 << 30;
const CHUNK_BYTES: usize = 64 << 10;

/// Among a response's extensions: the error that it stands in for.
#[derive(Clone)]
pub(crate) struct Failure(pub(crate) Arc<Report>);

#[derive(Clone, Default)]
pub(super) struct Responses {
    memory: Budget,
    disk: Budget,
}

/// Whether a response is too large to go uncounted.
pub(super) fn is_large(page: &web::Response) -> bool {
    matches!(&page.body, web::Body::Bytes(bytes) if bytes.capacity() > UNCOUNTED)
}

impl Responses {
    pub(super) fn in_memory(&self) -> usize {
        self.memory.used()
    }

    /// May write to the disk, so it is for a worker's thread. `is_repeatable` says whether the
    /// client may be told to try again.
    pub(super) fn hold(&self, mut page: web::Response, is_repeatable: bool) -> Response {
        let web::Body::Bytes(bytes) = &mut page.body else { return convert(page) };
        let (mut bytes, mut share) = (std::mem::take(bytes), self.memory.share());
        if share.grow_to(bytes.capacity(), MAX_IN_MEMORY) {
            return convert(page).map(|_| share.holding(std::mem::take(&mut bytes)).into());
        }
        match self.spill(&bytes) {
            Ok((file, share)) => {
                page.headers.insert(CONTENT_LENGTH, bytes.len().into());
                convert(page).map(|_| file_body(file, bytes.len() as u64, Some(share)))
            }
            Err(error) => {
                tracing::error!(
                    "a page ran, but its {} bytes cannot be kept: {error}",
                    bytes.len()
                );
                let why = "too many large responses are waiting for their clients";
                let failed = || web::Response::refusal(StatusCode::INTERNAL_SERVER_ERROR, why);
                convert(if is_repeatable { *overloaded(why) } else { failed() })
            }
        }
    }

    fn spill(&self, bytes: &[u8]) -> io::Result<(std::fs::File, Share)> {
        let mut share = self.disk.share();
        if !share.grow_to(bytes.len(), MAX_ON_DISK) {
            return Err(io::Error::other(format!(
                "responses may take {MAX_ON_DISK} bytes of disk"
            )));
        }
        let mut file = tempfile::tempfile()?;
        file.write_all(bytes)?;
        file.rewind()?;
        Ok((file, share))
    }
}

fn file_body(file: std::fs::File, length: u64, share: Option<Share>) -> Body {
    let chunks =
        ReaderStream::with_capacity(tokio::fs::File::from_std(file).take(length), CHUNK_BYTES);
    Body::from_stream(chunks.inspect(move |_| {
        let _kept_until_the_end = &share;
    }))
}

pub(super) fn overloaded(why: &str) -> Box<web::Response> {
    let mut response = web::Response::refusal(StatusCode::SERVICE_UNAVAILABLE, why);
    response.headers.insert(RETRY_AFTER, HeaderValue::from_static("1"));
    Box::new(response)
}

pub(crate) fn convert(mut page: web::Response) -> Response {
    let mut kept_open = None;
    let mut response = Response::new(match page.body {
        web::Body::Live(live) => {
            kept_open = Some(*live);
            Body::empty()
        }
        web::Body::Bytes(bytes) => bytes.into(),
        web::Body::File { file, length } => {
            page.headers.insert(CONTENT_LENGTH, length.into());
            file_body(file, length, None)
        }
        // Compression asks for more after the end.
        web::Body::Stream(mut chunks) => {
            Body::from_stream(stream::poll_fn(move |task| chunks.poll_chunk(task)).fuse())
        }
    });
    (*response.status_mut(), *response.headers_mut()) = (page.status, page.headers);
    if let Some(reason) = page.reason.and_then(|reason| ReasonPhrase::try_from(reason).ok()) {
        response.extensions_mut().insert(reason);
    }
    if let Some(live) = kept_open {
        response.extensions_mut().insert(live);
    }
    if let Some(report) = page.error {
        response.extensions_mut().insert(Failure(report.into()));
    }
    response
}
