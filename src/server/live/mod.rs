//! Responses that stay open: server-sent events and WebSockets. None holds a thread or a connection
//! to the database.
//!
//! The [`relay`] reads new events for the whole process, the [`hub`] puts them into the inboxes of
//! their topics, and each listener's [`feed`] takes them from there, or from the database while it is behind.

mod feed;
mod hub;
mod relay;
mod socket;

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use axum::body::Body;
use axum::extract::FromRequestParts;
use axum::extract::ws::WebSocketUpgrade;
use bytes::Bytes;
use futures_util::{StreamExt, stream};
use http::request::Parts;
use tokio::sync::watch;

use super::router::{Response, Serving};
use super::wire::Queued;
use crate::web::{self, response::live::Live};
use feed::{Feed, Item};
pub(super) use hub::Hub;

/// Less than the minute after which proxies give up on a silent connection.
const HEARTBEAT: Duration = Duration::from_secs(25);

/// The open streams, each of which holds a receiver.
#[derive(Default)]
pub(super) struct Streams(watch::Sender<()>);

impl Streams {
    pub(super) fn count(&self) -> usize {
        self.0.receiver_count()
    }

    pub(super) async fn ended(&self) {
        self.0.closed().await;
    }
}

/// What a request needs to become a WebSocket, if it asks for one as it should.
pub(super) async fn upgrade_of(head: &mut Parts) -> Option<WebSocketUpgrade> {
    WebSocketUpgrade::from_request_parts(head, &()).await.ok()
}

/// Gives a page's response the body that stays open.
pub(super) fn keep_open(
    serving: Arc<Serving>,
    response: Response,
    live: Live,
    upgrade: Option<(WebSocketUpgrade, web::Request)>,
    queued: Option<Queued>,
) -> Response {
    let feed = Feed::open(serving, &live);
    if let Some(greetings) = live.socket {
        return socket::accept(feed, response, greetings, upgrade);
    }
    // With an id from the start, even a client that has had no event misses none when it comes back.
    let start = Bytes::from(format!("retry: 1000\nid: {}\n\n", feed.position()));
    let watch = queued.map(Queued::listen);
    let frames = feed.into_stream().map(move |item| {
        let _kept_until_the_end = &watch;
        match item {
            Item::Event(event) => event.frame.clone(),
            Item::Silence(position) => format!(":\nid: {position}\n\n").into(),
            Item::Gap => {
                Bytes::from_static(b"event: gap\ndata: some events are no longer kept\n\n")
            }
        }
    });
    response.map(|_| {
        Body::from_stream(stream::iter([start]).chain(frames).map(Ok::<_, Infallible>).fuse())
    })
}
