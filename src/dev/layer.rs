//! What dev mode does to each request: the error page in place of a failure, live reload added to
//! a page, a record for the preview, and a line in the terminal.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::extract::State;
use axum::middleware::Next;
use http::header::{
    ACCEPT, CACHE_CONTROL, CONTENT_DISPOSITION, CONTENT_ENCODING, CONTENT_RANGE, CONTENT_TYPE,
};
use http::{HeaderValue, StatusCode};
use serde_json::json;
use tracing::Instrument;

use super::diagnosis::shapes;
use super::error_page::{self, ErrorPage};
use super::not_found::{self, NotFound};
use super::syntax::{self, islands, outline::Outline};
use super::{Session, header, is_foreign, is_local, live_reload, lock, markup};
use crate::lisp::{Source, Span};
use crate::server::{FailedBody, Failure, IsAsset, Request, Response, convert};
use crate::web::log::{self, Captured};
use crate::web::response::failure::{self, PROBLEM_TYPE};
use crate::web::{self, Site, Worker};

const KEPT_REQUESTS: usize = 100;
const MAX_CARRIED: usize = 100;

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
            None => work.instrument(span.clone()).await,
        };
        if response.extensions().get::<IsAsset>().is_some() {
            return response;
        }
        let (site, taken) = (&self.serving.app.site, began.elapsed());
        span.in_scope(|| warn_of_files(site, &events, response.status()));
        self.record(&request, &response, &events, taken);
        if !viewer.is_local {
            return response;
        }
        let is_page = match header(&request.headers, "sec-fetch-dest") {
            Some(destination) => matches!(destination, "document" | "iframe"),
            None => header(&request.headers, ACCEPT).is_some_and(|it| it.contains("text/html")),
        };
        let failure = response.extensions_mut().remove().filter(|_| !viewer.is_foreign);
        if let Some(Failure(report)) = &failure {
            if let Some(FailedBody(body)) = response.extensions_mut().remove() {
                request.body = body;
            }
            let page = ErrorPage::new(site, report, &request, &events);
            let shown = if is_page { page.as_html(&self.dev.editor) } else { page.as_text() };
            response = in_place_of(&response, shown, page.summary());
        } else if response.status() == StatusCode::NOT_FOUND
            && !viewer.is_foreign
            && let Some(page) = self.not_found(&request, &events).await
        {
            let shown = if is_page { page.as_html() } else { page.as_text() };
            response = in_place_of(&response, shown, page.summary());
        }
        let is_html =
            header(response.headers(), CONTENT_TYPE).is_some_and(|it| it.starts_with("text/html"));
        let is_plain = [CONTENT_ENCODING, CONTENT_DISPOSITION, CONTENT_RANGE]
            .iter()
            .all(|it| !response.headers().contains_key(it));
        let has_content = !matches!(response.status().as_u16(), 204 | 205 | 304);
        if !is_page || viewer.is_foreign && response.status().is_redirection() {
            return response;
        }
        let carried = std::mem::take(&mut *lock(&self.dev.carried));
        if response.status().is_redirection() {
            let all = carried.into_iter().chain(events.of_kind("warning"));
            *lock(&self.dev.carried) = all.take(MAX_CARRIED).collect();
            return response;
        }
        if !(is_html && is_plain && has_content) {
            return response;
        }
        let (site, has_failed) = (Arc::clone(site), failure.is_some());
        let facts = move || {
            // The error page lists them itself, with secrets masked.
            let warnings = carried
                .into_iter()
                .chain(events.of_kind("warning"))
                .filter(|_| !has_failed && !viewer.is_foreign);
            let files = [events.of_kind("template"), events.of_kind("included")].concat();
            json!({
                "version": version.to_string(), "method": request.method.as_str(), "hasFailed": has_failed,
                "hasInlineStyles": files.iter().any(|it| it.ends_with(".css")),
                "warnings": Vec::from_iter(warnings.map(|it| markup::within(&site, &it))),
            })
        };
        live_reload::add_script(response, facts).await
    }

    /// Unless the site itself has said that there is nothing.
    async fn not_found(&self, request: &web::Request, events: &Captured) -> Option<NotFound> {
        let resource = events
            .of_kind("unanswered")
            .pop()
            .filter(|_| !request.target.ends_with(not_found::AS_VISITOR.as_bytes()))?;
        let resource = (!resource.is_empty()).then(|| PathBuf::from(resource));
        let (method, url, tried) =
            (request.method.clone(), request.target.clone(), events.of_kind("tried"));
        let page = move |worker: &mut Worker| {
            NotFound::new(&worker.app().site, method.as_str(), &url, &tried, resource.as_deref())
        };
        // If the workers are busy, the site's own page will do.
        self.serving.on_worker(page).await.ok()
    }

    fn record(
        &self,
        request: &web::Request,
        response: &Response,
        events: &Captured,
        taken: Duration,
    ) {
        let of = |kind| {
            Vec::from_iter(
                events.of_kind(kind).iter().map(|it| markup::within(&self.serving.app.site, it)),
            )
        };
        let entry = json!({
            "method": request.method.as_str(), "url": String::from_utf8_lossy(&request.target),
            "status": response.status().as_u16(), "milliseconds": taken.as_secs_f64() * 1e3,
            "at": jiff::Timestamp::now().as_millisecond(),
            "route": of("route").pop(), "templates": of("template"), "sql": of("sql"), "log": of("log"),
            "warnings": of("warning"),
        });
        self.dev.requests.send_modify(|requests| {
            requests.truncate(KEPT_REQUESTS - 1);
            requests.push_front(entry);
        });
    }
}

/// `shown`, in the form of the response that it replaces and for the same origins.
fn in_place_of(response: &Response, mut shown: web::Response, summary: String) -> Response {
    if header(response.headers(), CONTENT_TYPE) == Some(PROBLEM_TYPE) {
        shown.body = failure::Failure::new(shown.status, summary).to_json().into();
        shown.headers.insert(CONTENT_TYPE, HeaderValue::from_static(PROBLEM_TYPE));
    }
    let for_other_origins =
        response.headers().iter().filter(|(name, _)| name.as_str().starts_with("access-control-"));
    shown.headers.extend(for_other_origins.map(|(name, value)| (name.clone(), value.clone())));
    convert(shown)
}

/// Warns of what shows in the text of the files that a request has run.
fn warn_of_files(site: &Site, events: &Captured, status: StatusCode) {
    let of_template = |name: &String| {
        // A file that is gone by now has no mistakes.
        let (source, tags) =
            (Source::verbatim(name, &std::fs::read(name).ok()?), site.tags_for(Path::new(name))?);
        let forms = syntax::parse(&source.text, Some(&tags));
        let outline = Outline::of(&forms, "Dragonfly");
        let doubt = || {
            outline
                .calls
                .iter()
                .find_map(|call| Some((call.start, shapes::doubtful_if(call, &outline)?)))
        };
        let (offset, why) = islands::left_open(&source.text, &tags).or_else(doubt)?;
        Some(format!("{}: {why}", Span { source, offset }))
    };
    let templates = std::collections::BTreeSet::from_iter(events.of_kind("template"));
    let refusing =
        events.of_kind("unanswered").pop().filter(|_| status == StatusCode::METHOD_NOT_ALLOWED);
    let of_resource = refusing.and_then(|file| not_found::resource_mistake(site, Path::new(&file)));
    let of_templates =
        templates.iter().filter(|_| !status.is_server_error()).filter_map(of_template);
    of_templates
        .chain(of_resource)
        .for_each(|warning| tracing::debug!(target: "warning", "{warning}"));
}
