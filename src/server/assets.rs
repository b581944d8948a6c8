//! Files that are sent as they are. We decide which file a URL may have; tower-http sends it.

use std::cell::RefCell;
use std::future::{Ready, ready};
use std::io::{self, Cursor, SeekFrom};
use std::path::PathBuf;
use std::pin::Pin;
use std::sync::{Arc, Weak};
use std::task::{Context, Poll};
use std::time::{Instant, SystemTime};

use axum::body::Body;
use bytes::Bytes;
use http::header::{ACCEPT_ENCODING, CONTENT_TYPE};
use http::{Extensions, HeaderMap, StatusCode, Version};
use tokio::io::{AsyncRead, AsyncSeek, ReadBuf};
use tower::ServiceExt;
use tower_http::CompressionLevel;
use tower_http::compression::Compression;
use tower_http::compression::predicate::{Predicate, SizeAbove};
use tower_http::services::ServeDir;
use tower_http::services::fs::{Backend, File, Metadata};

use super::site::Response;
use crate::web::request::target;
use crate::web::{App, Probes};

/// Files up to this size are kept in memory for a moment, which saves a thread hop for each.
const SMALL: u64 = 128 << 10;
const MAX_KEPT: usize = 8 << 20;

#[derive(Clone)]
pub(super) struct Asset(Arc<Found>);

struct Found {
    path: PathBuf,
    modified: SystemTime,
    length: u64,
    contents: Option<Bytes>,
}

thread_local! {
    static KNOWN: RefCell<(Weak<App>, Probes<Option<Asset>, MAX_KEPT>)> = RefCell::default();
}

/// The asset at a URL's path, if there is one.
pub(super) fn find(app: &Arc<App>, path: &str, now: Instant) -> Option<Asset> {
    KNOWN.with_borrow_mut(|(known_for, known)| {
        if !std::ptr::eq(known_for.as_ptr(), Arc::as_ptr(app)) {
            (*known_for, *known) = (Arc::downgrade(app), Probes::default());
        }
        let mut kept = 0;
        let asset = known.get(path.as_bytes(), now, || {
            let path = app
                .site
                .privacy
                .asset(target::below(&app.site.settings.base, &target::decode(path.as_bytes())))?;
            let file = path.metadata().ok()?;
            let contents =
                (file.len() <= SMALL).then(|| std::fs::read(&path).ok()).flatten().map(Bytes::from);
            kept = contents.as_ref().map_or(0, Bytes::len);
            let length = contents.as_ref().map_or(file.len(), |contents| contents.len() as u64);
            Some(Asset(Arc::new(Found { modified: file.modified().ok()?, length, contents, path })))
        });
        known.charge(kept);
        asset
    })
}

pub(super) async fn send(asset: Asset, request: http::Request<Body>) -> Response {
    let chunk = asset.0.length.clamp(1, SMALL) as usize;
    let files = ServeDir::with_backend("", asset)
        .append_index_html_on_directories(false)
        .with_buf_chunk_size(chunk);
    if !request.headers().contains_key(ACCEPT_ENCODING) {
        let Ok(response) = files.oneshot(request).await;
        return response.map(Body::new);
    }
    let compressing = Compression::new(files)
        .quality(CompressionLevel::Fastest)
        .compress_when(SizeAbove::new(512).and(is_text));
    let Ok(response) = compressing.oneshot(request).await;
    response.map(Body::new)
}

fn is_text(_: StatusCode, _: Version, headers: &HeaderMap, _: &Extensions) -> bool {
    let media_type =
        headers.get(CONTENT_TYPE).and_then(|value| value.to_str().ok()).unwrap_or_default();
    media_type.starts_with("text/")
        || ["json", "xml", "javascript", "wasm"].iter().any(|it| media_type.ends_with(it))
}

/// A file system in which every path is this asset.
impl Backend for Asset {
    type File = Opened;
    type Metadata = Self;
    type OpenFuture = Ready<io::Result<Opened>>;
    type MetadataFuture = Ready<io::Result<Self>>;

    fn open(&self, _: PathBuf) -> Self::OpenFuture {
        let reader: io::Result<Box<dyn Reader>> = match &self.0.contents {
            Some(contents) => Ok(Box::new(Cursor::new(contents.clone()))),
            None => std::fs::File::open(&self.0.path)
                .map(|file| Box::new(tokio::fs::File::from_std(file)) as _),
        };
        ready(reader.map(|reader| Opened { asset: self.clone(), reader }))
    }

    fn metadata(&self, _: PathBuf) -> Self::MetadataFuture {
        ready(Ok(self.clone()))
    }
}

impl Metadata for Asset {
    fn is_dir(&self) -> bool {
        false
    }

    fn modified(&self) -> io::Result<SystemTime> {
        Ok(self.0.modified)
    }

    fn len(&self) -> u64 {
        self.0.length
    }
}

trait Reader: AsyncRead + AsyncSeek + Unpin + Send + Sync {}

impl<T: AsyncRead + AsyncSeek + Unpin + Send + Sync> Reader for T {}

pub(super) struct Opened {
    asset: Asset,
    reader: Box<dyn Reader>,
}

impl File for Opened {
    type Metadata = Asset;
    type MetadataFuture<'a> = Ready<io::Result<Asset>>;

    fn metadata(&self) -> Self::MetadataFuture<'_> {
        ready(Ok(self.asset.clone()))
    }
}

impl AsyncRead for Opened {
    fn poll_read(
        mut self: Pin<&mut Self>,
        task: &mut Context,
        buffer: &mut ReadBuf,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.reader).poll_read(task, buffer)
    }
}

impl AsyncSeek for Opened {
    fn start_seek(mut self: Pin<&mut Self>, position: SeekFrom) -> io::Result<()> {
        Pin::new(&mut self.reader).start_seek(position)
    }

    fn poll_complete(mut self: Pin<&mut Self>, task: &mut Context) -> Poll<io::Result<u64>> {
        Pin::new(&mut self.reader).poll_complete(task)
    }
}
