//! The script that dev mode adds to each page: it reloads the page, and shows its warnings.

use std::fmt;

use axum::body::{Body, HttpBody};
use bytes::Bytes;
use futures_util::{StreamExt, stream};
use http::HeaderValue;
use http::header::{CACHE_CONTROL, CONTENT_LENGTH};
use serde_json::Value as Json;

use super::PREFIX;
use super::markup::text;
use crate::server::Response;

/// Changes with each edit, and differs between runs. It is sent as `pages.styles`.
#[derive(Clone, Copy)]
pub(super) struct Version {
    pages: u32,
    styles: u32,
}

impl Version {
    pub(super) fn first() -> Self {
        // Without chance, a page may miss one reload after a restart.
        Self { pages: getrandom::u32().unwrap_or_default(), styles: 0 }
    }

    pub(super) fn advance(&mut self, only_styles: bool) {
        let counter = if only_styles { &mut self.styles } else { &mut self.pages };
        *counter = counter.wrapping_add(1);
    }
}

impl fmt::Display for Version {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}.{}", self.pages, self.styles)
    }
}

/// `facts` gives what `reload.js` needs to know of the page, once all of that has been made.
pub(super) async fn add_script(
    response: Response,
    facts: impl FnOnce() -> Json + Send + 'static,
) -> Response {
    let script = || {
        format!(
            r#"<script type="module" src="{PREFIX}/reload.js" data-dragonfly="{}"></script>"#,
            text(facts().to_string())
        )
    };
    let (mut head, body) = response.into_parts();
    head.headers.remove(CONTENT_LENGTH);
    head.headers.insert(CACHE_CONTROL, HeaderValue::from_static("no-store"));
    if body.size_hint().exact().is_none() {
        let script = stream::once(async { Ok(Bytes::from(script())) });
        return Response::from_parts(
            head,
            Body::from_stream(body.into_data_stream().chain(script)),
        );
    }
    let page = axum::body::to_bytes(body, usize::MAX).await.expect("a body in memory can be read");
    let (before, after) =
        page.split_at(memchr::memmem::rfind(&page, b"</body>").unwrap_or(page.len()));
    Response::from_parts(head, [before, script().as_bytes(), after].concat().into())
}
