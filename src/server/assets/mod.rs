//! Files that are sent as they are. We decide which file a URL may have; tower-http sends it.

mod backend;
mod ranges;

use std::cell::RefCell;
use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, Read};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::sync::{Arc, LazyLock, Mutex, PoisonError, Weak};
use std::time::Instant;

use axum::body::Body;
use foldhash::HashMap;
use http::header::{
    ACCEPT_ENCODING, CACHE_CONTROL, CONTENT_TYPE, IF_NONE_MATCH, IF_RANGE, RANGE, VARY,
};
use http::{HeaderValue, Method, StatusCode};
use tower::{Layer, ServiceExt};
use tower_http::services::ServeDir;

use super::layers::compression;
use super::responses::convert;
use super::router::{Request, Response};
use crate::lisp::Stamp;
use crate::web::request::target;
use crate::web::response::asset::{content_type, is_utf8, media_type, takes_charset};
use crate::web::response::fingerprint;
use crate::web::{self, App, Probes};
use backend::{Asset, Contents};

/// Files up to this size are kept in memory for a moment, which saves a thread hop for each.
const SMALL: u64 = 128 << 10;
const MAX_KEPT: usize = 8 << 20;
/// How many larger files' encodings are remembered.
const MAX_ENCODINGS: usize = 1024;

/// Among a response's extensions: it is no page.
#[derive(Clone)]
pub(crate) struct IsAsset;

#[derive(Clone)]
pub(super) enum Found {
    Small(Arc<Asset>),
    /// Opened for each request, with its media type.
    Large(Arc<Path>, &'static str),
    Denied,
}

thread_local! {
    static KNOWN: RefCell<(Weak<App>, Probes<Option<Found>, MAX_KEPT>)> = RefCell::default();
}

/// What there is at a URL's path, unless it is left to the framework.
pub(super) fn find(app: &Arc<App>, path: &str, now: Instant) -> Option<Found> {
    KNOWN.with_borrow_mut(|(known_for, known)| {
        if !std::ptr::eq(known_for.as_ptr(), Arc::as_ptr(app)) {
            (*known_for, *known) = (Arc::downgrade(app), Probes::default());
        }
        let mut kept = 0;
        let found = known.get(path.as_bytes(), now, || {
            let (site, path) = (&app.site, target::decode(path.as_bytes()));
            let path = target::below(&site.settings.base, &path);
            if site.privacy.is_denied(path) {
                return Some(Found::Denied);
            }
            let (file, media_type) =
                (site.privacy.asset(path)?, media_type(OsStr::from_bytes(path).as_ref()));
            // If it cannot be read, opening it again says why.
            let small = read_if_small(&file, media_type).ok().flatten();
            kept = small.as_ref().map_or(0, |asset| asset.length as usize);
            Some(small.map_or_else(
                || Found::Large(file.into(), media_type),
                |it| Found::Small(it.into()),
            ))
        });
        known.charge(kept);
        found
    })
}

fn read_if_small(path: &Path, media_type: &'static str) -> io::Result<Option<Asset>> {
    let file = File::open(path)?;
    let facts = file.metadata()?;
    if facts.len() > SMALL {
        return Ok(None);
    }
    let mut bytes = Vec::with_capacity(facts.len() as usize);
    file.take(SMALL + 1).read_to_end(&mut bytes)?;
    let (length, changed) = (bytes.len() as u64, Stamp::from_metadata(&facts)?.changed());
    let is_utf8 = takes_charset(media_type) && std::str::from_utf8(&bytes).is_ok();
    let contents = Contents::Memory(bytes.into());
    Ok((length <= SMALL).then_some(Asset { contents, length, changed, media_type, is_utf8 }))
}

async fn open(path: &Path, media_type: &'static str) -> io::Result<Asset> {
    let file = Arc::new(File::open(path)?);
    let facts = file.metadata()?;
    let stamp = Stamp::from_metadata(&facts)?;
    let is_utf8 = takes_charset(media_type) && is_large_utf8(Arc::clone(&file), stamp).await?;
    let contents = Contents::Disk(file);
    Ok(Asset { contents, length: facts.len(), changed: stamp.changed(), media_type, is_utf8 })
}

async fn is_large_utf8(file: Arc<File>, stamp: Stamp) -> io::Result<bool> {
    static ENCODINGS: LazyLock<Mutex<HashMap<Stamp, bool>>> = LazyLock::new(Mutex::default);
    let known = || ENCODINGS.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(answer) = known().get(&stamp) {
        return Ok(*answer);
    }
    let answer = tokio::task::spawn_blocking(move || is_utf8(&file)).await??;
    let mut known = known();
    if known.len() >= MAX_ENCODINGS {
        known.clear();
    }
    known.insert(stamp, answer);
    Ok(answer)
}

pub(super) async fn send(found: Found, request: Request) -> Response {
    let is_lasting =
        is_current_version(&found, request.uri().query().unwrap_or_default().to_owned()).await;
    let mut response = match found {
        Found::Denied => convert(web::Response::denied()),
        Found::Small(asset) => negotiate(&asset, request).await,
        Found::Large(path, media_type) => match open(&path, media_type).await {
            Ok(asset) => negotiate(&asset, request).await,
            Err(error) => convert(web::Response::unreadable(&path, &error)),
        },
    };
    if is_lasting && response.status().as_u16() < 400 {
        response.headers_mut().insert(CACHE_CONTROL, fingerprint::FOR_A_YEAR);
    }
    response.extensions_mut().insert(IsAsset);
    response
}

/// Whether the query is the one that `View:asset` gives for the file as it is now.
async fn is_current_version(found: &Found, query: String) -> bool {
    let Some(asked) = fingerprint::asked(query.as_bytes()) else { return false };
    let actual = match found {
        Found::Small(asset) if let Contents::Memory(bytes) = &asset.contents => {
            fingerprint::of_bytes(&bytes[..])
        }
        Found::Large(path, _) => {
            let path = Arc::clone(path);
            tokio::task::spawn_blocking(move || fingerprint::of_file(&path))
                .await
                .unwrap_or_else(|it| Err(it.into()))
        }
        _ => return false,
    };
    // If the file cannot be read, sending it says so.
    actual.is_ok_and(|actual| actual == asked)
}

/// Chooses between all of the file and a range, and between the file as it is and gzip.
async fn negotiate(asset: &Asset, request: Request) -> Response {
    let mut request = request.map(drop);
    let has_weak_tag =
        request.headers().get(IF_NONE_MATCH).is_some_and(|it| it.as_bytes().starts_with(b"W/"));
    let range = request.headers_mut().remove(RANGE).filter(|_| request.method() == Method::GET);
    let mut part = None;
    if let Some(range) = range.and_then(|range| ranges::normalize(&range, asset.length)) {
        let mut ranged = request.clone();
        ranged.headers_mut().insert(RANGE, range);
        let condition = request.headers().get(IF_RANGE);
        part = Some(serve(asset, ranged).await)
            .filter(|part| condition.is_none_or(|it| ranges::is_current(it, part.headers())));
    }
    let mut response = match part {
        Some(part) => part,
        None => serve(asset, request).await,
    };
    if compression::is_text(asset.media_type) && asset.length >= compression::MIN_BYTES.into() {
        response.headers_mut().insert(VARY, HeaderValue::from_static("accept-encoding"));
        if response.status() == StatusCode::NOT_MODIFIED && has_weak_tag {
            compression::weaken_tag(response.headers_mut());
        }
    }
    response
}

async fn serve(asset: &Asset, request: http::Request<()>) -> Response {
    let files = ServeDir::with_backend("", asset.clone())
        .append_index_html_on_directories(false)
        .with_buf_chunk_size(asset.length.clamp(1, SMALL) as usize);
    let request = request.map(|()| Body::empty());
    let files = ServiceExt::<Request>::map_response(files, |response| response.map(Body::new));
    let Ok(mut response) = match request.headers().contains_key(ACCEPT_ENCODING) {
        true => compression::layer().layer(files).oneshot(request).await,
        false => files.oneshot(request).await,
    };
    if let Some(named) = response.headers_mut().get_mut(CONTENT_TYPE).filter(|_| asset.is_utf8) {
        *named = content_type(asset.media_type, true);
    }
    response
}
