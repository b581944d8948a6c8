//! `serve --dev`: live reload, error pages and the preview. All of it is for this machine only.

mod check;
mod diagnosis;
mod editor;
mod error_page;
mod highlight;
mod inventory;
mod layer;
mod live_reload;
mod markup;
mod not_found;
mod preview;
pub(crate) mod reference;
pub(crate) mod routes;
mod secrets;
mod syntax;
pub(crate) mod testing;
mod upgrade;
mod watcher;

use std::collections::VecDeque;
use std::io;
use std::sync::mpsc::SyncSender;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use axum::Router;
use axum::middleware::from_fn_with_state;
use http::HeaderMap;
use http::header::{HOST, ORIGIN};
use serde_json::Value as Json;
use tokio::sync::watch;

use crate::server::{Caller, Demand, Extension, Request, Serving};
use crate::web::{self, BootError, Site};
pub(crate) use check::{Finding, Findings, check, check_file};
pub(crate) use diagnosis::{explain, usage};
use live_reload::Version;

const PREFIX: &str = "/_dragonfly";

pub(crate) struct Dev {
    version: watch::Sender<Version>,
    editor: editor::Editor,
    /// The warnings of a request that has redirected, for the page that comes next.
    carried: Mutex<Vec<String>>,
    /// Why the application does not start, while it does not.
    broken: Mutex<Option<Arc<BootError>>>,
    /// Newest first.
    requests: watch::Sender<VecDeque<Json>>,
    watcher: Mutex<Option<watcher::Watcher>>,
}

/// Dev mode with one version of the application.
#[derive(Clone)]
struct Session {
    dev: Arc<Dev>,
    serving: Arc<Serving>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn header(headers: &HeaderMap, name: impl http::header::AsHeaderName) -> Option<&str> {
    headers.get(name).map(|value| value.to_str().unwrap_or("?"))
}

fn host(request: &Request) -> Option<&str> {
    request.uri().authority().map(|host| host.as_str()).or_else(|| header(request.headers(), HOST))
}

/// Whether the client is on this machine and knows it. A page elsewhere can point a name of its
/// own at loopback, and a proxy here can speak for anyone.
fn is_local(request: &Request) -> bool {
    let (headers, connection) = (request.headers(), &Caller::of(request).connection);
    let host = web::host_name(host(request).unwrap_or_default().as_bytes());
    let host = String::from_utf8_lossy(host).to_ascii_lowercase();
    let is_loopback = |address: std::net::IpAddr| address.to_canonical().is_loopback();
    let names_loopback = host == "localhost"
        || host.ends_with(".localhost")
        || host.trim_matches(['[', ']']).parse().is_ok_and(is_loopback);
    let is_forwarded = ["forwarded", "x-forwarded-for", "x-forwarded-host", "x-real-ip"]
        .iter()
        .any(|name| headers.contains_key(*name));
    is_loopback(connection.client.ip()) && names_loopback && !is_forwarded
}

/// Whether a page of another origin has made the request.
fn is_foreign(request: &Request) -> bool {
    let headers = request.headers();
    let other_origin =
        |origin: &str| origin.split_once("://").map(|(_, host)| host) != host(request);
    header(headers, "sec-fetch-site").is_some_and(|site| !matches!(site, "same-origin" | "none"))
        || header(headers, ORIGIN).is_some_and(other_origin)
}

impl Dev {
    pub(crate) fn new() -> Result<Self, String> {
        Ok(Self {
            version: watch::Sender::new(Version::first()),
            editor: editor::Editor::of_environment()?,
            carried: Mutex::default(),
            broken: Mutex::default(),
            requests: watch::Sender::default(),
            watcher: Mutex::default(),
        })
    }
}

impl Extension for Dev {
    fn mount(self: Arc<Self>, router: Router, serving: &Arc<Serving>) -> Router {
        let session = Session { dev: self, serving: Arc::clone(serving) };
        router
            .layer(from_fn_with_state(session.clone(), layer::observe))
            .merge(preview::router(session))
    }

    fn start(
        self: Arc<Self>,
        site: &Arc<Site>,
        origin: &str,
        reloads: SyncSender<Demand>,
    ) -> io::Result<String> {
        *lock(&self.watcher) = Some(watcher::start(site, reloads)?);
        Ok(format!("Preview at {origin}{PREFIX}/\n"))
    }

    fn reloaded(&self, site: &Arc<Site>, failure: Option<BootError>) {
        failure.iter().for_each(|error| tracing::error!("{error}"));
        *lock(&self.broken) = failure.map(Arc::new);
        let only_styles = lock(&self.watcher).as_ref().is_some_and(|watcher| watcher.follow(site));
        self.version.send_modify(|version| version.advance(only_styles));
    }
}
