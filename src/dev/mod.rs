//! `serve --dev`: live reload, error pages and the preview. All of it is for this machine only.

mod check;
mod error_page;
mod highlight;
mod inventory;
mod preview;
mod watcher;

use std::collections::VecDeque;
use std::io::Write;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use axum::body::Body;
use http::header::{ACCEPT, CACHE_CONTROL, CONTENT_TYPE, HOST, ORIGIN};
use http::{HeaderMap, HeaderValue, StatusCode};
use serde_json::{Value as Json, json};
use tokio::sync::watch;

use crate::server::Server;
use crate::server::site::{Response, on_worker};
use crate::web;
use crate::web::{App, BootError, Connection, Worker, log};
pub(crate) use check::check;
pub(crate) use preview::serve as serve_preview;
pub(crate) use watcher::start as watch_files;

pub(crate) const PREFIX: &str = "/_dragonfly";
const KEPT_REQUESTS: usize = 100;

pub(crate) struct Dev {
    /// Changes with each edit, and differs between runs.
    version: watch::Sender<u32>,
    /// Why the application does not start, while it does not.
    broken: Mutex<Option<Arc<BootError>>>,
    /// Newest first.
    requests: watch::Sender<VecDeque<Json>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn header(headers: &HeaderMap, name: impl http::header::AsHeaderName) -> Option<&str> {
    headers.get(name).map(|value| value.to_str().unwrap_or("?"))
}

/// Whether the client is on this machine and knows it. A page elsewhere can point a name of its
/// own at loopback, and a proxy here can speak for anyone.
fn is_local(headers: &HeaderMap, connection: &Connection) -> bool {
    let host = web::host_name(header(headers, HOST).unwrap_or_default().as_bytes());
    let host = String::from_utf8_lossy(host).to_ascii_lowercase();
    let is_loopback = |address: std::net::IpAddr| address.to_canonical().is_loopback();
    let names_loopback = host == "localhost"
        || host.ends_with(".localhost")
        || host.trim_matches(['[', ']']).parse().is_ok_and(is_loopback);
    let is_forwarded = ["forwarded", "x-forwarded-for", "x-real-ip"]
        .iter()
        .any(|name| headers.contains_key(*name));
    is_loopback(connection.client.ip()) && names_loopback && !is_forwarded
}

/// Whether a page of another origin has made the request.
fn is_foreign(headers: &HeaderMap) -> bool {
    let other_origin =
        |origin: &str| origin.split_once("://").map(|(_, host)| host) != header(headers, HOST);
    header(headers, "sec-fetch-site").is_some_and(|site| !matches!(site, "same-origin" | "none"))
        || header(headers, ORIGIN).is_some_and(other_origin)
}

impl Dev {
    pub(crate) fn new(broken: Option<BootError>) -> Self {
        let version = watch::Sender::new(getrandom::u32().unwrap_or_default());
        Self {
            version,
            broken: Mutex::new(broken.map(Arc::new)),
            requests: watch::Sender::default(),
        }
    }

    /// Answers a request by `work`, with the error page in place of a failure, and live reload added.
    pub(crate) async fn answer(
        &self,
        server: &Server,
        app: Arc<App>,
        request: web::Request,
        work: impl FnOnce(&mut Worker, &web::Request) -> web::Response + Send + 'static,
    ) -> web::Response {
        let (began, version, request) = (Instant::now(), *self.version.borrow(), Arc::new(request));
        let broken = lock(&self.broken).clone();
        let (mut response, events) = match &broken {
            Some(error) => (error_page::for_start(error), Vec::new()),
            None => {
                let request = Arc::clone(&request);
                let answered = on_worker(server, Arc::clone(&app), move |worker| {
                    log::captured(|| work(worker, &request))
                })
                .await;
                answered.unwrap_or_else(|refusal| (*refusal, Vec::new()))
            }
        };
        self.record(&app, &request, &response, &events, began.elapsed());
        if !is_local(&request.headers, &request.connection) {
            return response;
        }
        let is_page = header(&request.headers, "sec-fetch-dest").map_or_else(
            || {
                header(&request.headers, ACCEPT)
                    .is_some_and(|accepted| accepted.contains("text/html"))
            },
            |destination| matches!(destination, "document" | "iframe"),
        );
        if let Some(report) = response.error.take().filter(|_| !is_foreign(&request.headers)) {
            response = error_page::render(&app.site, &report, &request, is_page);
        }
        if is_page
            && header(&response.headers, CONTENT_TYPE).is_some_and(|it| it.starts_with("text/html"))
        {
            let script = format!(
                r#"<script type="module" src="{PREFIX}/reload.js?version={version}"></script>"#
            );
            let end =
                memchr::memmem::rfind(&response.body, b"</body>").unwrap_or(response.body.len());
            response.body.splice(end..end, script.bytes());
            response.headers.insert(CACHE_CONTROL, HeaderValue::from_static("no-store"));
        }
        response
    }

    fn record(
        &self,
        app: &App,
        request: &web::Request,
        response: &web::Response,
        events: &[log::Captured],
        taken: Duration,
    ) {
        let root = format!("{}/", app.site.layout.root.display());
        let of = |kind: &str| {
            events
                .iter()
                .filter(|event| event.0 == kind)
                .map(|event| event.1.replace(&root, ""))
                .collect::<Vec<_>>()
        };
        let entry = json!({
            "method": request.method.as_str(), "url": String::from_utf8_lossy(&request.target), "status": response.status.as_u16(),
            "milliseconds": taken.as_secs_f64() * 1e3, "at": jiff::Timestamp::now().as_millisecond(),
            "route": of("route").pop(), "templates": of("template"), "sql": of("sql"), "log": of("log"),
        });
        self.requests.send_modify(|requests| {
            requests.truncate(KEPT_REQUESTS - 1);
            requests.push_front(entry);
        });
    }
}

/// What the terminal shows of a request.
pub(crate) struct Line(String);

impl Line {
    pub(crate) fn begin(request: &http::Request<Body>) -> Option<Self> {
        let is_ours = request.uri().path().starts_with(PREFIX);
        (!is_ours).then(|| {
            Self(format!(
                "{} {}",
                request.method(),
                request.uri().path_and_query().map_or("/", |it| it.as_str())
            ))
        })
    }

    pub(crate) fn finish(self, response: &mut Response, taken: Duration) {
        // Or a reload would show an asset as it was.
        if let Ok(entry) = response.headers_mut().try_entry(CACHE_CONTROL) {
            entry.or_insert(HeaderValue::from_static("no-cache"));
        }
        let status: StatusCode = response.status();
        let _ = writeln!(
            std::io::stdout(),
            "{} {:>7.1} ms  {}",
            status.as_str(),
            taken.as_secs_f64() * 1e3,
            log::one_line(&self.0)
        );
    }
}
