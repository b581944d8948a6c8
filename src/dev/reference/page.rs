//! The reference in the preview, at `/_dragonfly/reference`.

use axum::Router;
use axum::routing::get;
use http::Uri;
use http::header::CONTENT_TYPE;
use serde_json::json;

use super::{look_up, subjects};
use crate::dev::Session;
use crate::dev::preview::{answer_json, parameter};

pub(in crate::dev) fn router() -> Router<Session> {
    let file = |media_type: &'static str, contents: &'static str| {
        get(async move || ([(CONTENT_TYPE, media_type)], contents))
    };
    let page = include_str!("../browser/reference.html");
    Router::new()
        .route("/reference", file("text/html; charset=utf-8", page))
        .route("/reference.css", file("text/css", include_str!("../browser/reference.css")))
        .route("/reference.js", file("text/javascript", include_str!("../browser/reference.js")))
        .route("/reference/subjects", get(async || answer_json(&json!(subjects()))))
        .route(
            "/reference/search",
            get(async |uri: Uri| answer_json(&json!(look_up(&parameter(&uri, "for"))))),
        )
}
