//! What dev mode does to each request: the error page in place of a failure, live reload added to
//! a page, a record for the preview, and a line in the terminal.

use std::io::Write;
use std::time::{Duration, Instant};

use axum::body::{Body, HttpBody};
use axum::extract::State;
use axum::middleware::Next;
use bytes::Bytes;
use futures_util::{StreamExt, stream};
use http::HeaderValue;
use http::header::{
    ACCEPT, CACHE_CONTROL, CONTENT_DISPOSITION, CONTENT_ENCODING, CONTENT_LENGTH, CONTENT_RANGE,
    CONTENT_TYPE,
};
use serde_json::json;
use tracing::Instrument;

use super::{PREFIX, Session, error_page, header, is_foreign, is_local, lock};
use crate::server::{FailedBody, Failure, IsAsset, Request, Response, convert};
use crate::web::response::failure::{self, PROBLEM_TYPE};
use crate::web::{
    self,
    log::{self, Captured},
};

const KEPT_REQUESTS: usize = 100;

pub(super) async fn observe(
    State(session): State<Session>,
    request: Request,
    next: Next,
) -> Response {
    let began = Instant::now();
    let target = request.uri().path_and_query().map_or("/", |target| target.as_str());
    let line = log::one_line(&format!("{} {target}", request.method()));
    let seen = web::Request {
        method: request.method().clone(),
        target: target.into(),
        headers: request.headers().clone(),
        ..web::Request::default()
    };
    let viewer = Viewer { is_local: is_local(&request), is_foreign: is_foreign(&request) };
    let mut response = session.answer(seen, viewer, next.run(request)).await;
    // Or a reload would show an asset as it was.
    if let Ok(entry) = response.headers_mut().try_entry(CACHE_CONTROL) {
        entry.or_insert(HeaderValue::from_static("no-cache"));
    }
    let (status, taken) = (response.status(), began.elapsed().as_secs_f64() * 1e3);
    // Nobody may be reading.
    let _ = writeln!(std::io::stdout(), "{} {taken:>7.1} ms  {line}", status.as_str());
    response
}

#[derive(Clone, Copy)]
pub(super) struct Viewer {
    pub(super) is_local: bool,
    pub(super) is_foreign: bool,
}

impl Session {
    /// Answers `request` by `work`, unless the application does not start.
    pub(super) async fn answer(
        &self,
        mut request: web::Request,
        viewer: Viewer,
        work: impl Future<Output = Response>,
    ) -> Response {
        let (began, version) = (Instant::now(), *self.dev.version.borrow());
        let ((span, events), broken) = (Captured::span(), lock(&self.dev.broken).clone());
        let mut response = match broken {
            Some(error) => convert(error_page::for_start(&error)),
            None => work.instrument(span).await,
        };
        if response.extensions().get::<IsAsset>().is_some() {
            return response;
        }
        self.record(&request, &response, &events, began.elapsed());
        if !viewer.is_local {
            return response;
        }
        let is_page = match header(&request.headers, "sec-fetch-dest") {
            Some(destination) => matches!(destination, "document" | "iframe"),
            None => header(&request.headers, ACCEPT).is_some_and(|it| it.contains("text/html")),
        };
        if let Some(Failure(report)) =
            response.extensions_mut().remove().filter(|_| !viewer.is_foreign)
        {
            if let Some(FailedBody(body)) = response.extensions_mut().remove() {
                request.body = body;
            }
            let mut shown = error_page::render(&self.serving.app.site, &report, &request, is_page);
            if header(response.headers(), CONTENT_TYPE) == Some(PROBLEM_TYPE) {
                shown.body = failure::Failure::new(shown.status, shown.why()).to_json().into();
                shown.headers.insert(CONTENT_TYPE, HeaderValue::from_static(PROBLEM_TYPE));
            }
            let for_other_origins = response
                .headers()
                .iter()
                .filter(|(name, _)| name.as_str().starts_with("access-control-"));
            shown
                .headers
                .extend(for_other_origins.map(|(name, value)| (name.clone(), value.clone())));
            response = convert(shown);
        }
        let is_html =
            header(response.headers(), CONTENT_TYPE).is_some_and(|it| it.starts_with("text/html"));
        let is_plain = [CONTENT_ENCODING, CONTENT_DISPOSITION, CONTENT_RANGE]
            .iter()
            .all(|it| !response.headers().contains_key(it));
        let has_content = !matches!(response.status().as_u16(), 204 | 205 | 304);
        if is_page && is_html && is_plain && has_content {
            with_live_reload(response, version).await
        } else {
            response
        }
    }

    fn record(
        &self,
        request: &web::Request,
        response: &Response,
        events: &Captured,
        taken: Duration,
    ) {
        let root = format!("{}/", self.serving.app.site.layout.root.display());
        let of =
            |kind| events.of_kind(kind).iter().map(|it| it.replace(&root, "")).collect::<Vec<_>>();
        let entry = json!({
            "method": request.method.as_str(), "url": String::from_utf8_lossy(&request.target),
            "status": response.status().as_u16(), "milliseconds": taken.as_secs_f64() * 1e3,
            "at": jiff::Timestamp::now().as_millisecond(),
            "route": of("route").pop(), "templates": of("template"), "sql": of("sql"), "log": of("log"),
        });
        self.dev.requests.send_modify(|requests| {
            requests.truncate(KEPT_REQUESTS - 1);
            requests.push_front(entry);
        });
    }
}

async fn with_live_reload(response: Response, version: u32) -> Response {
    let script =
        format!(r#"<script type="module" src="{PREFIX}/reload.js?version={version}"></script>"#);
    let (mut head, body) = response.into_parts();
    head.headers.remove(CONTENT_LENGTH);
    head.headers.insert(CACHE_CONTROL, HeaderValue::from_static("no-store"));
    if body.size_hint().exact().is_none() {
        let script = stream::once(async { Ok(Bytes::from(script)) });
        return Response::from_parts(
            head,
            Body::from_stream(body.into_data_stream().chain(script)),
        );
    }
    let page = axum::body::to_bytes(body, usize::MAX).await.expect("a body in memory can be read");
    let (before, after) =
        page.split_at(memchr::memmem::rfind(&page, b"</body>").unwrap_or(page.len()));
    Response::from_parts(head, [before, script.as_bytes(), after].concat().into())
}
