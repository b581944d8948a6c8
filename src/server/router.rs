//! The layers that a request passes, on its way to an asset or a page.

use std::sync::Arc;
use std::time::Instant;

use axum::Router;
use axum::body::Body;
use axum::middleware::{from_fn, from_fn_with_state, map_request_with_state};
use http::HeaderValue;

use super::layers::{access_log, compression, limits, metrics, proxy, request_id};
use super::wire::Queued;
use super::{Services, pages};
use crate::web::{App, Connection};

pub(crate) type Request = http::Request<Body>;
pub(crate) type Response = http::Response<Body>;

/// One version of the application, with what all versions share.
pub(crate) struct Serving {
    pub(crate) app: Arc<App>,
    pub(super) services: Arc<Services>,
    pub(super) hub: super::live::Hub,
}

/// Who is calling. Every request has one among its extensions.
#[derive(Clone)]
pub(crate) struct Caller {
    pub(crate) connection: Connection,
    pub(super) began: Instant,
    /// Whether a trusted proxy has described the connection.
    pub(super) is_proxied: bool,
    /// The host that the client has asked for, where the `Host` header does not say so.
    pub(super) host: Option<HeaderValue>,
    pub(super) id: Option<HeaderValue>,
    pub(super) queued: Option<Queued>,
}

impl Caller {
    pub(crate) fn of(request: &Request) -> &Self {
        request.extensions().get().expect("a connection gives each request its caller")
    }

    pub(super) fn of_mut(request: &mut Request) -> &mut Self {
        request.extensions_mut().get_mut().expect("a connection gives each request its caller")
    }
}

/// Each layer wraps those above it, so a request meets them from the bottom up.
pub(super) fn build(serving: &Arc<Serving>) -> Router {
    let services = &serving.services;
    let answered = Arc::clone(serving);
    let mut router = Router::new().fallback(move |request| pages::answer(answered, request));
    if let Some(extension) = &services.extension {
        router = Arc::clone(extension).mount(router, serving);
    }
    if services.compresses {
        router = router.layer(compression::layer());
    }
    router = router.layer(limits::layer());
    if let Some(metrics) = &services.metrics {
        router = router.layer(from_fn_with_state(Arc::clone(metrics), metrics::count));
    }
    if let Some(log) = &services.access_log {
        router = router.layer(from_fn_with_state(Arc::clone(log), access_log::record));
    }
    if services.identifies {
        router = router.layer(from_fn(request_id::identify));
    }
    if !serving.app.site.settings.trusted_proxies.is_empty() {
        router = router.layer(map_request_with_state(Arc::clone(serving), proxy::believe));
    }
    router
}
