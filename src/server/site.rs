//! One HTTP request: an asset, or a page from a worker.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Instant;

use axum::body::Body;
use axum::extract::State;
use axum::handler::Handler;
use http::header::{HOST, RETRY_AFTER, X_CONTENT_TYPE_OPTIONS};
use http::{HeaderMap, HeaderValue, StatusCode};
use hyper::body::Incoming;
use hyper::ext::ReasonPhrase;
use tower::Service;

use super::{Server, assets, body, proxy};
use crate::web::{App, Connection, Worker};
use crate::{dev, web};

/// The URL and all headers together.
pub(super) const MAX_HEADER_BYTES: usize = 64 << 10;

pub(super) const MAX_HEADERS: usize = 100;

pub(crate) type Response = http::Response<Body>;

pub(super) fn service(
    server: Arc<Server>,
    connection: Connection,
) -> impl Service<http::Request<Incoming>, Response = Response, Error = Infallible, Future: Send> + Clone
{
    handle.with_state(Arc::new((server, connection)))
}

async fn handle(
    State(shared): State<Arc<(Arc<Server>, Connection)>>,
    mut request: http::Request<Body>,
) -> Response {
    let (server, began) = (&shared.0, Instant::now());
    let app = server.app();
    let mut connection = Connection { version: request.version(), ..shared.1.clone() };
    // HTTP/2 names the host in the URL.
    if let Some(host) =
        request.uri().authority().and_then(|host| HeaderValue::from_str(host.as_str()).ok())
    {
        request.headers_mut().insert(HOST, host);
    }
    let is_proxied =
        proxy::apply(&app.site.settings.trusted_proxies, request.headers_mut(), &mut connection);
    let entry =
        server.access_log.as_ref().map(|log| log.begin(&mut request, &connection, is_proxied));
    let line = server.dev.as_ref().and_then(|_| dev::Line::begin(&request));
    let mut response = respond(server, app, request, connection, began).await;
    if let Ok(entry) = response.headers_mut().try_entry(X_CONTENT_TYPE_OPTIONS) {
        entry.or_insert(const { HeaderValue::from_static("nosniff") });
    }
    if let Some((log, entry)) = server.access_log.as_ref().zip(entry) {
        log.finish(entry, &mut response, began.elapsed());
    }
    if let Some(line) = line {
        line.finish(&mut response, began.elapsed());
    }
    if let Some(metrics) = &server.metrics {
        metrics.count(response.status(), began.elapsed());
    }
    response
}

async fn respond(
    server: &Arc<Server>,
    app: Arc<App>,
    request: http::Request<Body>,
    connection: Connection,
    now: Instant,
) -> Response {
    let target = request.uri().path_and_query().map_or("/", |target| target.as_str());
    if let Some(why) = excess_in_head(target, request.headers()) {
        return convert(web::Response::refusal(StatusCode::REQUEST_HEADER_FIELDS_TOO_LARGE, &why));
    }
    if server.dev.is_some() && target.starts_with(dev::PREFIX) {
        return Box::pin(dev::serve_preview(server, request, &connection)).await;
    }
    let target = target.as_bytes().to_vec();
    if let Some(asset) = assets::find(&app, request.uri().path(), now) {
        return Box::pin(assets::send(asset, request)).await;
    }
    let (head, incoming) = request.into_parts();
    let (body, share) =
        match body::read(incoming, &head.headers, &app.site.settings, &server.bodies).await {
            Ok(read) => read,
            Err(refusal) => return convert(*refusal),
        };
    let request =
        web::Request { method: head.method, target, headers: head.headers, body, connection };
    if let Some(dev) = &server.dev {
        return convert(Box::pin(dev.answer(server, app, request, Worker::handle)).await);
    }
    let response = on_worker(server, app, move |worker| {
        // No script is known to cause a panic, so a debug build can be asked for one.
        debug_assert!(
            std::env::var_os("DRAGONFLY_PANIC_AT")
                .is_none_or(|it| it.as_encoded_bytes() != request.target)
        );
        worker.handle(&request)
    })
    .await;
    drop(share);
    convert(response.unwrap_or_else(|refusal| *refusal))
}

fn excess_in_head(target: &str, headers: &HeaderMap) -> Option<String> {
    if headers.len() > MAX_HEADERS {
        return Some(format!("there are more than {MAX_HEADERS} headers"));
    }
    let bytes: usize = headers.iter().map(|(name, value)| name.as_str().len() + value.len()).sum();
    (target.len() + bytes > MAX_HEADER_BYTES)
        .then(|| format!("the URL and headers are longer than {MAX_HEADER_BYTES} bytes"))
}

/// Runs `work` in the pool. If this future is dropped first, because the client has gone, it is skipped.
pub(crate) async fn on_worker<T: Send + 'static>(
    server: &Server,
    app: Arc<App>,
    work: impl FnOnce(&mut Worker) -> T + Send + 'static,
) -> Result<T, Box<web::Response>> {
    let result =
        server.pool.submit(app, work).ok_or_else(|| overloaded("too many requests are waiting"))?;
    let crashed = |_| {
        web::Response::refusal(
            StatusCode::INTERNAL_SERVER_ERROR,
            "the page failed; the log says why",
        )
    };
    Ok(result.await.map_err(crashed)?)
}

pub(super) fn overloaded(why: &str) -> Box<web::Response> {
    let mut response = web::Response::refusal(StatusCode::SERVICE_UNAVAILABLE, why);
    response.headers.insert(RETRY_AFTER, HeaderValue::from_static("1"));
    Box::new(response)
}

pub(crate) fn convert(page: web::Response) -> Response {
    let mut response = Response::new(page.body.into());
    (*response.status_mut(), *response.headers_mut()) = (page.status, page.headers);
    if let Some(reason) = page.reason.and_then(|reason| ReasonPhrase::try_from(reason).ok()) {
        response.extensions_mut().insert(reason);
    }
    response
}
