//! Serving the page on loopback, to whoever knows the token.

use std::io;
use std::net::{Ipv4Addr, TcpListener};
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::extract::ws::{Message, WebSocket, WebSocketUpgrade};
use axum::extract::{Path, Request, State};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::serve::ListenerExt;
use base64::prelude::*;
use http::header::{self, HeaderMap, HeaderValue};
use http::{StatusCode, uri::Authority};
use serde_json::json;
use tokio::sync::watch;
use tokio::time::{Instant, sleep};
use tower::ServiceExt;
use tower_http::services::ServeFile;

use super::link::Link;

pub(super) const ICONS: &str = include_str!("page/icons.svg");

macro_rules! page_files {
    ($($name:literal)*) => { &[("icons.svg", ICONS), $(($name, include_str!(concat!("page/", $name)))),*] };
}

static PAGE_FILES: &[(&str, &str)] = page_files!(
    "index.html" "desktop.css" "widgets.css"
    "audio-files.js" "canvas.js" "containers.js" "controls.js" "dom.js" "fonts.js" "html-pane.js"
    "keys.js" "layouts.js" "link.js" "listeners.js" "lists.js" "main.js" "menus.js" "pictures.js" "prompts.js"
    "shapes.js" "shared-text.js" "sound.js" "syntax.js" "table.js" "text.js" "view.js" "voices.js"
    "windows.js"
);

/// Only our own scripts run, and nothing is fetched from elsewhere. HTML panes inherit this.
const PAGE_POLICY: &str = "default-src 'none'; script-src 'self'; connect-src 'self'; \
    style-src 'self' 'unsafe-inline'; img-src 'self' data:; base-uri 'none'; form-action 'none'; \
    frame-ancestors 'none'";
/// An image may be SVG, which can hold scripts.
const FILE_POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; sandbox";

/// A page that has been gone this long was closed.
const GRACE: Duration = Duration::from_secs(2);
/// How long a page that has been fetched again may take to connect.
const RELOAD_GRACE: Duration = Duration::from_secs(30);
/// Changes within this time travel together.
const BATCHING: Duration = Duration::from_millis(4);
/// Room for a large exported image or pasted text.
const MAX_MESSAGE: usize = 256 << 20;

struct Site {
    link: Arc<Link>,
    prefix: String,
    /// Counts connections. Only the latest is served.
    connections: watch::Sender<u64>,
    page_fetched: watch::Sender<Instant>,
}

/// Serves the desktop from a thread of its own, and gives its URL. Port 0 is any free one.
pub(super) fn start(link: Arc<Link>, port: u16) -> io::Result<String> {
    let mut token = [0; 18];
    getrandom::fill(&mut token).map_err(|error| io::Error::other(error.to_string()))?;
    let prefix = format!("/{}/", BASE64_URL_SAFE_NO_PAD.encode(token));
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port))?;
    listener.set_nonblocking(true)?;
    let url = format!("http://{}{prefix}", listener.local_addr()?);
    let site = Arc::new(Site {
        link,
        prefix,
        connections: watch::Sender::new(0),
        page_fetched: watch::Sender::new(Instant::now()),
    });
    let router = Router::new()
        .route("/{token}/", get(page))
        .route("/{token}/socket", get(socket))
        .route("/{token}/files/{number}", get(published_file))
        .route(
            "/{token}/{name}",
            get(async |Path((_, name)): Path<(String, String)>| page_file(&name)),
        )
        .layer(middleware::from_fn_with_state(Arc::clone(&site), guard))
        .with_state(site);
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let listener = runtime.block_on(async { tokio::net::TcpListener::from_std(listener) })?;
    let serving = axum::serve(listener.tap_io(|stream| _ = stream.set_nodelay(true)), router);
    std::thread::Builder::new()
        .name("gui".into())
        .spawn(move || runtime.block_on(serving.into_future()))?;
    Ok(url)
}

/// Whether a request is addressed to loopback by name, and is not made by another site's page.
fn is_from_our_origin(headers: &HeaderMap) -> bool {
    let host = headers.get(header::HOST).and_then(|host| Authority::try_from(host.as_bytes()).ok());
    host.is_some_and(|host| {
        matches!(host.host(), "127.0.0.1" | "localhost")
            && headers.get(header::ORIGIN).is_none_or(|origin| *origin == format!("http://{host}"))
    })
}

/// Takes as long however much of the token is right.
fn starts_with_secret(path: &str, secret: &str) -> bool {
    let differences = path.bytes().zip(secret.bytes()).fold(0, |all, (a, b)| all | (a ^ b));
    path.len() >= secret.len() && differences == 0
}

async fn guard(State(site): State<Arc<Site>>, request: Request, next: Next) -> Response {
    if !starts_with_secret(request.uri().path(), &site.prefix)
        || !is_from_our_origin(request.headers())
    {
        return StatusCode::FORBIDDEN.into_response();
    }
    let mut response = next.run(request).await;
    for (name, value) in [
        (header::CONTENT_SECURITY_POLICY, PAGE_POLICY),
        (header::REFERRER_POLICY, "no-referrer"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    ] {
        response.headers_mut().entry(name).or_insert(HeaderValue::from_static(value));
    }
    response
}

async fn page(State(site): State<Arc<Site>>) -> impl IntoResponse {
    site.page_fetched.send_replace(Instant::now());
    ([(header::CACHE_CONTROL, "no-store")], page_file("index.html"))
}

fn page_file(name: &str) -> Response {
    let Some((_, contents)) = PAGE_FILES.iter().find(|(known, _)| *known == name) else {
        return StatusCode::NOT_FOUND.into_response();
    };
    let media_type =
        format!("{}; charset=utf-8", mime_guess::from_path(name).first_or_text_plain());
    // The token is new in each run, so what a URL names never changes.
    let headers =
        [(header::CONTENT_TYPE, &*media_type), (header::CACHE_CONTROL, "private, max-age=86400")];
    (headers, *contents).into_response()
}

async fn published_file(
    State(site): State<Arc<Site>>,
    Path((_, number)): Path<(String, usize)>,
    request: Request,
) -> Response {
    let Some(path) = site.link.lock().published(number) else {
        return StatusCode::NOT_FOUND.into_response();
    };
    let file = ServeFile::new(path).oneshot(request).await;
    ([(header::CONTENT_SECURITY_POLICY, FILE_POLICY)], file).into_response()
}

async fn socket(State(site): State<Arc<Site>>, upgrade: WebSocketUpgrade) -> Response {
    upgrade.max_message_size(MAX_MESSAGE).max_frame_size(MAX_MESSAGE).on_upgrade(
        async move |socket| {
            site.connections.send_modify(|count| *count += 1);
            let mut successor = site.connections.subscribe();
            let connected = Instant::now();
            let mut socket = socket;
            tokio::select! {
                biased;
                _ = successor.changed() => drop(socket.send(json!({"replaced": true}).to_string().into()).await),
                () = attend(&site, &mut socket, connected) => {}
            }
        },
    )
}

/// Serves one page, and waits for the next after it has gone.
async fn attend(site: &Site, socket: &mut WebSocket, connected: Instant) {
    converse(&site.link, socket).await;
    site.link.report(|desktop| desktop.is_connected = false);
    sleep(GRACE).await;
    if *site.page_fetched.borrow() > connected {
        sleep(RELOAD_GRACE).await;
    }
    site.link.report(|desktop| desktop.close_tab());
}

/// One patch is under way at a time, so a slow page skips states rather than falling behind.
async fn converse(link: &Link, socket: &mut WebSocket) {
    let mut patch = Some(link.report(|desktop| desktop.connect()));
    loop {
        if let Some(patch) = patch.take()
            && socket.send(patch.to_string().into()).await.is_err()
        {
            return;
        }
        let is_in_transit = link.lock().is_patch_in_transit();
        tokio::select! {
            message = socket.recv() => match message {
                Some(Ok(Message::Text(text))) => {
                    if let Ok(message) = serde_json::from_str(&text) {
                        link.report(|desktop| desktop.receive(message));
                    }
                }
                Some(Ok(Message::Close(_)) | Err(_)) | None => return,
                Some(Ok(_)) => {}
            },
            () = link.changed.notified(), if !is_in_transit => {
                if link.lock().has_changes() {
                    sleep(BATCHING).await;
                    patch = Some(link.lock().patch());
                }
            }
        }
    }
}
