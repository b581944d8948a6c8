//! A WebSocket: its events, and its messages, each of which goes to a worker once the last has ended.

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use axum::extract::ws::{CloseFrame, Message, Utf8Bytes, WebSocket, WebSocketUpgrade, close_code};
use bytes::Bytes;
use futures_util::stream::{self, BoxStream};
use futures_util::{StreamExt, future};
use http::StatusCode;
use http::header::{CONTENT_TYPE, SEC_WEBSOCKET_PROTOCOL};
use tokio::time::timeout;
use tracing::Instrument;

use super::feed::{Feed, Item};
use crate::server::responses::convert;
use crate::server::router::{Response, Serving};
use crate::web::response::live::Outcome;
use crate::web::response::stream::pipe;
use crate::web::{self, Worker};

const MAX_MESSAGE_BYTES: usize = 1 << 20;
/// How many are still handled once a socket is closing.
const MAX_LAST_MESSAGES: usize = 1000;
/// Each idle socket has one.
const READ_BUFFER_BYTES: usize = 2 << 10;
/// How long a client has to take note of why it is closed.
const FAREWELL: Duration = Duration::from_secs(1);

pub(super) fn accept(
    feed: Feed,
    page: Response,
    greetings: Vec<Bytes>,
    upgrade: Option<(WebSocketUpgrade, web::Request)>,
) -> Response {
    let Some((mut upgrade, request)) = upgrade else {
        return convert(web::Response::refusal(
            StatusCode::BAD_REQUEST,
            "this is no valid WebSocket handshake",
        ));
    };
    let mut headers = page.into_parts().0.headers;
    headers.remove(CONTENT_TYPE);
    headers
        .remove(SEC_WEBSOCKET_PROTOCOL)
        .into_iter()
        .for_each(|chosen| upgrade.set_selected_protocol(chosen));
    let span = tracing::Span::current();
    let mut response = upgrade
        .read_buffer_size(READ_BUFFER_BYTES)
        .write_buffer_size(0)
        .max_message_size(MAX_MESSAGE_BYTES)
        .max_frame_size(MAX_MESSAGE_BYTES)
        .on_upgrade(|socket| converse(socket, feed, greetings, request.into()).instrument(span));
    headers.extend(std::mem::take(response.headers_mut()));
    *response.headers_mut() = headers;
    response
}

fn close(code: u16, reason: &str) -> Message {
    Message::Close(Some(CloseFrame { code, reason: reason.into() }))
}

fn message(bytes: Bytes) -> Message {
    Utf8Bytes::try_from(bytes.clone()).map_or(Message::Binary(bytes), Message::Text)
}

/// What goes out in answer to a message. It is handled to its end even if the client goes.
fn answer(
    serving: &Arc<Serving>,
    request: &Arc<web::Request>,
    text: Bytes,
) -> BoxStream<'static, Message> {
    let (serving, request, (writer, mut replies)) =
        (Arc::clone(serving), Arc::clone(request), pipe());
    let work = move |worker: &mut Worker| worker.answer_message(&request, &text, writer);
    let handled = tokio::spawn(
        async move { serving.on_worker(work).await.map_err(|it| it.status) }.in_current_span(),
    );
    let last = async {
        match handled.await.unwrap_or(Err(StatusCode::INTERNAL_SERVER_ERROR)) {
            Ok(Outcome::Done) => None,
            Ok(Outcome::Failed(problem)) => Some(message(problem.into())),
            Ok(Outcome::Unhandled) => {
                Some(close(close_code::UNSUPPORTED, "this socket takes no messages"))
            }
            Err(StatusCode::SERVICE_UNAVAILABLE) => {
                Some(close(close_code::AGAIN, "too many requests are waiting"))
            }
            Ok(Outcome::Refused(status)) | Err(status) => {
                let code =
                    if status.is_server_error() { close_code::ERROR } else { close_code::POLICY };
                Some(close(code, &status.to_string()))
            }
        }
    };
    // The pipe is never finished: its writer just goes with the request.
    let replies =
        stream::poll_fn(move |task| replies.poll_chunk(task).map(|it| it?.ok().map(message)));
    replies.chain(stream::once(last).filter_map(future::ready)).boxed()
}

fn refusal(error: axum::Error, request: &web::Request) -> Option<Message> {
    use tungstenite::Error;
    match *error.into_inner().downcast().ok()? {
        Error::Capacity(_) => {
            let why = format!("a message may have {MAX_MESSAGE_BYTES} bytes");
            let url = String::from_utf8_lossy(web::request::target::split(&request.target).0);
            tracing::warn!("a socket on {url} is closed: {why}");
            Some(close(close_code::SIZE, &why))
        }
        Error::Utf8(_) => Some(close(close_code::INVALID, "text must be UTF-8")),
        Error::Protocol(_) => Some(close(close_code::PROTOCOL, "")),
        _ => None,
    }
}

async fn converse(
    mut socket: WebSocket,
    feed: Feed,
    greetings: Vec<Bytes>,
    request: Arc<web::Request>,
) {
    let (serving, _counted) = (Arc::clone(&feed.serving), feed.keep_counted());
    let mut events = pin!(feed.into_stream());
    let mut answering = Some(stream::iter(greetings).map(message).boxed());
    // Why it is to be closed, once the message in hand has been answered.
    let mut ending = None;
    loop {
        let outgoing = tokio::select! {
            biased;
            reply = async { answering.as_mut()?.next().await }, if answering.is_some() => {
                answering.take_if(|_| reply.is_none());
                reply
            }
            () = future::ready(()), if ending.is_some() && answering.is_none() => ending.take(),
            incoming = socket.recv(), if answering.is_none() => match incoming {
                Some(Ok(data @ (Message::Text(_) | Message::Binary(_)))) => {
                    answering = Some(answer(&serving, &request, data.into_data()));
                    None
                }
                // The library answers pings, and a client's close on the next reading.
                Some(Ok(_)) => None,
                Some(Err(error)) => match refusal(error, &request) {
                    None => return,
                    why => why,
                },
                None => return,
            },
            item = events.next(), if ending.is_none() => match item {
                Some(Item::Event(event)) => Some(message(event.text.clone())),
                Some(Item::Silence(_)) => Some(Message::Ping(Bytes::new())),
                Some(Item::Gap) | None => {
                    ending = Some(match serving.hub.is_closed() {
                        true => close(close_code::RESTART, "the server restarts"),
                        false => close(close_code::AGAIN, "events have been missed"),
                    });
                    None
                }
            },
        };
        let Some(outgoing) = outgoing else { continue };
        let is_last = matches!(outgoing, Message::Close(_));
        let is_passing = matches!(&outgoing, Message::Close(Some(it)) if [close_code::RESTART, close_code::AGAIN].contains(&it.code));
        let is_gone = socket.send(outgoing).await.is_err();
        if is_gone || is_passing {
            return finish(socket, answering, &serving, &request).await;
        }
        if is_last {
            // Closing with input unread would reset the connection, and lose what has just been sent.
            let agreed = async {
                while !matches!(socket.recv().await, Some(Ok(Message::Close(_)))) {
                    tokio::time::sleep(FAREWELL / 20).await;
                }
            };
            return drop(timeout(FAREWELL, agreed).await);
        }
    }
}

/// Handles what the client has sent before it went or was told to go. The answers reach nobody.
async fn finish(
    mut socket: WebSocket,
    in_hand: Option<BoxStream<'static, Message>>,
    serving: &Arc<Serving>,
    request: &Arc<web::Request>,
) {
    let mut answering = in_hand;
    for _ in 0..MAX_LAST_MESSAGES {
        if let Some(replies) = answering.take()
            && replies.filter(|it| future::ready(matches!(it, Message::Close(_)))).count().await > 0
        {
            break;
        }
        match timeout(FAREWELL, socket.recv()).await {
            Ok(Some(Ok(data @ (Message::Text(_) | Message::Binary(_))))) => {
                answering = Some(answer(serving, request, data.into_data()))
            }
            Ok(Some(Ok(Message::Ping(_) | Message::Pong(_)))) => {}
            _ => return,
        }
    }
    let url = String::from_utf8_lossy(web::request::target::split(&request.target).0);
    tracing::warn!("a socket on {url} has closed, and its last messages may not have been handled");
}
