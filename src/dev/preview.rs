//! The pages under `/_dragonfly/`.

use axum::Router;
use axum::extract::State;
use axum::extract::ws::{WebSocket, WebSocketUpgrade};
use axum::middleware::{Next, from_fn};
use axum::response::{Html, IntoResponse, Redirect};
use axum::routing::{any, get};
use http::header::{
    ACCEPT, CACHE_CONTROL, CONTENT_TYPE, COOKIE, HOST, LOCATION, SET_COOKIE, X_FRAME_OPTIONS,
};
use http::{HeaderMap, HeaderValue, Method, StatusCode, Uri};
use serde_json::{Value as Json, json};

use super::layer::Viewer;
use super::{PREFIX, Session, header, highlight, is_foreign, is_local, markup};
use crate::server::{Request, Response, convert};
use crate::web::request::target;
use crate::web::{self, Worker};

type Shared = State<Session>;

pub(super) fn router(session: Session) -> Router {
    let file = |media_type: &'static str, contents: &'static str| {
        get(async move || ([(CONTENT_TYPE, media_type)], contents))
    };
    let routes = Router::new()
        .route("/style.css", file("text/css", include_str!("browser/style.css")))
        .route("/preview.css", file("text/css", include_str!("browser/preview.css")))
        .route("/reload.js", file("text/javascript", include_str!("browser/reload.js")))
        .route("/badge.js", file("text/javascript", include_str!("browser/badge.js")))
        .route("/changes.js", file("text/javascript", include_str!("browser/changes.js")))
        .route("/background.js", file("text/javascript", include_str!("browser/background.js")))
        .route("/dom.js", file("text/javascript", include_str!("browser/dom.js")))
        .route("/endpoint.js", file("text/javascript", include_str!("browser/endpoint.js")))
        .route("/preview.js", file("text/javascript", include_str!("browser/preview.js")))
        .route("/requests.js", file("text/javascript", include_str!("browser/requests.js")))
        .route(
            "/changes",
            get(async |State(session): Shared, upgrade: WebSocketUpgrade| {
                upgrade.on_upgrade(|socket| tell(socket, session))
            }),
        )
        .route("/inventory", get(inventory))
        .route(
            "/requests",
            get(async |State(session): Shared| answer_json(&json!(*session.dev.requests.borrow()))),
        )
        .merge(super::reference::page::router())
        .route("/mail", get(mail))
        .route("/jobs", get(jobs))
        .route("/source", get(source))
        .route("/render", get(render))
        .route(
            "/{*rest}",
            any(async || refuse(StatusCode::NOT_FOUND, "dev mode has no such page")),
        );
    Router::new()
        .route(PREFIX, get(async || Redirect::to(&format!("{PREFIX}/"))))
        .route(
            &format!("{PREFIX}/"),
            file("text/html; charset=utf-8", include_str!("browser/preview.html")),
        )
        .nest(PREFIX, routes)
        .route_layer(from_fn(guard))
        .with_state(session)
}

async fn guard(request: Request, next: Next) -> Response {
    if !is_local(&request) || is_foreign(&request) {
        let why = "dev mode answers only to this machine, and only to its own pages";
        return refuse(StatusCode::FORBIDDEN, why);
    }
    let mut response = next.run(request).await;
    response.headers_mut().insert(CACHE_CONTROL, HeaderValue::from_static("no-store"));
    response.headers_mut().insert(X_FRAME_OPTIONS, HeaderValue::from_static("SAMEORIGIN"));
    response
}

fn refuse(status: StatusCode, why: &str) -> Response {
    convert(web::Response::refusal(status, why))
}

pub(super) fn answer_json(value: &Json) -> Response {
    ([(CONTENT_TYPE, "application/json")], value.to_string()).into_response()
}

/// Sends the version at once, and again after each edit and each request.
async fn tell(mut socket: WebSocket, session: Session) {
    let (mut version, mut requests) =
        (session.dev.version.subscribe(), session.dev.requests.subscribe());
    loop {
        let current = version.borrow_and_update().to_string();
        let is_open = socket.send(current.into()).await.is_ok()
            && tokio::select! {
                _ = version.changed() => true,
                _ = requests.changed() => true,
                message = socket.recv() => matches!(message, Some(Ok(_))),
            };
        if !is_open {
            return;
        }
    }
}

async fn inventory(State(session): Shared) -> Response {
    session
        .serving
        .on_worker(Worker::inventory)
        .await
        .map_or_else(|refusal| convert(*refusal), |all| answer_json(&all))
}

/// Newest first, with each attachment's size for its data.
async fn mail(State(session): Shared) -> Response {
    let mut mails = session
        .serving
        .app
        .site
        .loader
        .background
        .mailbox
        .as_ref()
        .map_or(Vec::new(), |it| it.all());
    for file in mails.iter_mut().filter_map(|mail| mail["attachments"].as_array_mut()).flatten() {
        file["bytes"] =
            file["base64"].take().as_str().map(|it| it.trim_end_matches('=').len() * 3 / 4).into();
    }
    answer_json(&mails.into_iter().rev().collect())
}

async fn jobs(State(session): Shared) -> Response {
    const MAX_LISTED: usize = 200;
    const SHOWN_CHARACTERS: usize = 1000;
    answer_json(&match session
        .serving
        .with_database(|it| it.list_jobs(MAX_LISTED, SHOWN_CHARACTERS))
        .await
    {
        Ok((jobs, count)) => json!({ "jobs": jobs, "count": count }),
        Err(why) => json!({ "jobs": [], "count": 0, "failure": why }),
    })
}

pub(super) fn parameter(uri: &Uri, name: &str) -> String {
    let found = target::pairs(uri.query().unwrap_or_default().as_bytes())
        .find(|(known, _)| known == name.as_bytes());
    found.map(|(_, value)| String::from_utf8_lossy(&value).into_owned()).unwrap_or_default()
}

fn named_file(session: &Session, uri: &Uri) -> Option<std::path::PathBuf> {
    session.serving.app.site.file_named(&parameter(uri, "kind"), &parameter(uri, "name"))
}

async fn source(State(session): Shared, uri: Uri) -> Response {
    let Some((text, file)) =
        named_file(&session, &uri).and_then(|file| Some((std::fs::read(&file).ok()?, file)))
    else {
        return refuse(StatusCode::NOT_FOUND, "there is no such file");
    };
    answer_json(
        &highlight::lines(&text, session.serving.app.site.tags_for(&file).as_ref(), None, None)
            .into(),
    )
}

/// One template, for a request that the parameters `query`, `form`, `cookies` and `variables` describe.
async fn render(State(session): Shared, uri: Uri, headers: HeaderMap) -> Response {
    // A link from outside the browser could otherwise submit a form.
    if header(&headers, "sec-fetch-site") == Some("none") && !parameter(&uri, "form").is_empty() {
        return refuse(StatusCode::FORBIDDEN, "a form is sent only from the preview itself");
    }
    let Some(file) = named_file(&session, &uri) else {
        return refuse(StatusCode::NOT_FOUND, "there is no such template");
    };
    let pairs = |name| {
        let lossy = |bytes: Vec<u8>| String::from_utf8_lossy(&bytes).into_owned();
        target::pairs(parameter(&uri, name).as_bytes())
            .map(|(name, value)| (lossy(name), lossy(value)))
            .collect::<Vec<_>>()
    };
    let (name, form, variables) =
        (parameter(&uri, "name"), parameter(&uri, "form"), pairs("variables"));
    let page = percent_encoding::utf8_percent_encode(
        name.strip_suffix(".html").unwrap_or(&name),
        target::PATH,
    );
    let mut request = web::Request {
        target: format!("/{page}?{}", parameter(&uri, "query")).into(),
        ..Default::default()
    };
    // The browser's own cookies come last, so that a page behind a login can be previewed.
    let typed = pairs("cookies")
        .into_iter()
        .filter_map(|(name, value)| HeaderValue::try_from(format!("{name}={value}")).ok());
    for cookie in typed.chain(headers.get_all(COOKIE).iter().cloned()) {
        request.headers.append(COOKIE, cookie);
    }
    request.headers.extend(
        [HOST, ACCEPT]
            .into_iter()
            .filter_map(|name| Some((name.clone(), headers.get(name)?.clone()))),
    );
    if !form.is_empty() {
        request
            .headers
            .insert(CONTENT_TYPE, HeaderValue::from_static("application/x-www-form-urlencoded"));
        (request.method, request.body) = (Method::POST, form.into());
    }
    let seen = request.clone();
    let page = async {
        let preview = move |worker: &mut Worker| worker.preview(&request, &file, &variables);
        convert(session.serving.on_worker(preview).await.unwrap_or_else(|refusal| *refusal))
    };
    let page = async {
        let response = page.await;
        header(response.headers(), LOCATION)
            .filter(|_| response.status().is_redirection())
            .map(|to| redirection(&response, to))
            .unwrap_or(response)
    };
    session.answer(seen, Viewer { is_local: true, is_foreign: false }, page).await
}

/// Says where a template redirects to, since its frame would show that page as the template's own.
fn redirection(response: &Response, to: &str) -> Response {
    let (status, to) = (response.status(), markup::text(to));
    let page = format!(
        r#"<!DOCTYPE html><link rel="stylesheet" href="{PREFIX}/style.css"><p style="padding: 1rem">{status}: this redirects to <a href="{to}">{to}</a></p>"#
    );
    let mut shown = Html(page).into_response();
    for cookie in response.headers().get_all(SET_COOKIE) {
        shown.headers_mut().append(SET_COOKIE, cookie.clone());
    }
    shown
}
