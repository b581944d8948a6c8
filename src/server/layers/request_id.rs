//! Giving each request an id, and a span through which its log lines carry that id.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering};

use axum::middleware::Next;
use http::{HeaderName, HeaderValue};
use tracing::Instrument;

use crate::server::router::{Caller, Request, Response};
use crate::web::log;

pub(in crate::server) const HEADER: HeaderName = HeaderName::from_static("x-request-id");

fn next_id() -> String {
    // It starts at random, so that instances' ids differ. Failing that, they are still unique here.
    static NEXT: LazyLock<AtomicU64> =
        LazyLock::new(|| getrandom::u64().unwrap_or_default().into());
    format!("{:016x}", NEXT.fetch_add(1, Ordering::Relaxed))
}

/// A trusted proxy's id is kept.
pub(in crate::server) async fn identify(mut request: Request, next: Next) -> Response {
    let given = request.headers().get(HEADER).filter(|_| Caller::of(&request).is_proxied);
    let given = given.and_then(|id| id.to_str().ok()).filter(|id| log::is_request_id(id));
    let id = given.map_or_else(next_id, str::to_owned);
    let span = log::request_span(&id);
    let id = HeaderValue::try_from(id).expect("an id is a valid header");
    Caller::of_mut(&mut request).id = Some(id.clone());
    let mut response = next.run(request).instrument(span).await;
    response.headers_mut().insert(HEADER, id);
    response
}
