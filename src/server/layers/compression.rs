//! gzip for text, to clients that ask for it.

use axum::body::Body;
use http::header::{ACCEPT_ENCODING, CONTENT_ENCODING, CONTENT_TYPE, ETAG};
use http::{Extensions, HeaderMap, HeaderValue, StatusCode, Version};
use tower::util::{MapRequestLayer, MapResponseLayer};
use tower_http::CompressionLevel;
use tower_http::compression::predicate::{Predicate, SizeAbove};
use tower_http::compression::{CompressionBody, CompressionLayer};

use crate::server::router::{Request, Response};

pub(in crate::server) const MIN_BYTES: u16 = 512;

/// Marks a response that has been through this layer, so that it is not looked at twice.
#[derive(Clone)]
struct Settled;

type Start = fn(Request) -> Request;
type Finish = fn(http::Response<CompressionBody<Body>>) -> Response;

pub(in crate::server) fn layer()
-> (MapRequestLayer<Start>, MapResponseLayer<Finish>, CompressionLayer<impl Predicate>) {
    let is_wanted = |_: StatusCode, _: Version, headers: &HeaderMap, marks: &Extensions| {
        let media_type = headers.get(CONTENT_TYPE).and_then(|value| value.to_str().ok());
        marks.get::<Settled>().is_none() && media_type.is_some_and(is_text)
    };
    let compression = CompressionLayer::new().quality(CompressionLevel::Fastest);
    (
        MapRequestLayer::new(start),
        MapResponseLayer::new(finish),
        compression.compress_when(SizeAbove::new(MIN_BYTES.into()).and(is_wanted)),
    )
}

pub(in crate::server) fn is_text(content_type: &str) -> bool {
    let media_type = content_type.split(';').next().unwrap_or_default().trim();
    media_type.starts_with("text/") && media_type != "text/event-stream"
        || ["json", "xml", "javascript", "wasm"].iter().any(|it| media_type.ends_with(it))
}

/// To a client that refuses both gzip and plain text, tower-http answers 406 after the page has run.
fn start(mut request: Request) -> Request {
    let codings = || {
        let lists =
            request.headers().get_all(ACCEPT_ENCODING).iter().filter_map(|it| it.to_str().ok());
        lists.flat_map(|list| list.split(',')).map(|coding| {
            let (name, weight) = coding.split_once(';').unwrap_or((coding, ""));
            let weight = weight.split_once('=').and_then(|(_, number)| number.trim().parse().ok());
            (name.trim(), weight != Some(0.0))
        })
    };
    let takes_gzip =
        || codings().any(|(name, is_taken)| is_taken && name.eq_ignore_ascii_case("gzip"));
    if codings().any(|(_, is_taken)| !is_taken) && !takes_gzip() {
        request.headers_mut().remove(ACCEPT_ENCODING);
    }
    request
}

fn finish(response: http::Response<CompressionBody<Body>>) -> Response {
    let mut response = response.map(Body::new);
    if response.headers().contains_key(CONTENT_ENCODING) {
        weaken_tag(response.headers_mut());
    }
    response.extensions_mut().insert(Settled);
    response
}

/// A strong ETag promises the very same bytes, which the compressed form has not.
pub(in crate::server) fn weaken_tag(headers: &mut HeaderMap) {
    if let Some(tag) = headers.get_mut(ETAG).filter(|tag| tag.as_bytes().starts_with(b"\"")) {
        *tag = HeaderValue::from_bytes(&[b"W/", tag.as_bytes()].concat())
            .expect("it was valid before");
    }
}
