//! Receiving a request's body, within limits of size, time and total memory.

use std::time::Duration;

use axum::body::{Body, HttpBody};
use bytes::Bytes;
use http::header::{EXPECT, TRANSFER_ENCODING};
use http::{HeaderMap, StatusCode};
use http_body_util::BodyExt;
use tokio::time::{Instant, timeout, timeout_at};

use super::budget::Budget;
use super::responses::overloaded;
use crate::web::{Response, Settings};

/// All bodies together, unless `MAX_POST_LENGTH` allows a single one more than half of this.
const MAX_BUFFERED: usize = 256 << 20;
/// Each of these that arrives earns the client one more second.
const BYTES_PER_SECOND: usize = 4096;
/// How long a refused body is still read and dropped: closing at once would reset the
/// connection, and the client might never see the refusal.
const LINGER: Duration = Duration::from_secs(2);

/// The bytes count against `budget` until they are dropped, wherever that happens.
pub(super) async fn read(
    mut body: Body,
    headers: &HeaderMap,
    settings: &Settings,
    budget: &Budget,
) -> Result<Bytes, Box<Response>> {
    if body.is_end_stream() {
        return Ok(Bytes::new());
    }
    let is_announced_too_large = body.size_hint().lower() > settings.max_post_length as u64;
    let is_coded = headers
        .get_all(TRANSFER_ENCODING)
        .iter()
        .any(|it| !it.as_bytes().trim_ascii().eq_ignore_ascii_case(b"chunked"));
    let result = match is_announced_too_large {
        _ if is_coded => Err(Response::refusal(
            StatusCode::NOT_IMPLEMENTED,
            "the only transfer coding is chunked",
        )
        .into()),
        true => Err(Response::too_large(settings.max_post_length).into()),
        false => Box::pin(collect(&mut body, settings, budget)).await,
    };
    // Reading would tell a client that waits for permission to go ahead.
    if result.is_err() && !(is_announced_too_large && headers.contains_key(EXPECT)) {
        tokio::spawn(timeout(LINGER, async move { while let Some(Ok(_)) = body.frame().await {} }));
    }
    result
}

async fn collect(
    body: &mut Body,
    settings: &Settings,
    budget: &Budget,
) -> Result<Bytes, Box<Response>> {
    let (limit, began) = (settings.max_post_length, Instant::now());
    let longest = body.size_hint().upper().map_or(limit, |announced| announced as usize);
    let (mut received, mut share) = (Vec::new(), budget.share());
    loop {
        let earned = Duration::from_secs((received.len() / BYTES_PER_SECOND) as u64);
        let deadline = (began + earned).min(Instant::now()) + settings.body_timeout;
        let frame = match timeout_at(deadline, body.frame()).await {
            Ok(Some(Ok(frame))) => frame,
            Ok(None) => return Ok(share.holding(received)),
            Ok(Some(Err(_))) => {
                return Err(Response::refusal(
                    StatusCode::BAD_REQUEST,
                    "the body is malformed or incomplete",
                )
                .into());
            }
            Err(_) => {
                return Err(Response::refusal(
                    StatusCode::REQUEST_TIMEOUT,
                    "the body came too slowly for BODY_TIMEOUT",
                )
                .into());
            }
        };
        let Ok(data) = frame.into_data() else { continue };
        let length = received.len() + data.len();
        if length > limit {
            return Err(Response::too_large(limit).into());
        }
        if length > received.capacity() {
            // Room is what costs memory, so that is counted.
            let room = (2 * received.capacity()).min(longest).max(length);
            if !share.grow_to(room, MAX_BUFFERED.max(limit.saturating_mul(2))) {
                return Err(overloaded("too many large bodies are being received"));
            }
            received.reserve_exact(room - received.len());
        }
        received.extend_from_slice(&data);
    }
}
