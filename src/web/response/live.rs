//! A response that stays open after its page has ended, and the messages that come back on a socket.

use std::cell::Cell;
use std::rc::Rc;

use bytes::Bytes;
use http::StatusCode;

use super::failure::Failure;
use super::output::Output;
use super::stream::Writer;
use crate::lisp::{Error, Interp, Result, Str, Sym, Value};
use crate::web::{Request, Worker, lifecycle};

/// What the server is to keep open.
#[derive(Clone)]
pub(crate) struct Live {
    pub(crate) topics: Vec<String>,
    /// The last event that there was when the page ended.
    pub(crate) newest: i64,
    /// The last one that the client has had.
    pub(crate) resumes_after: Option<i64>,
    /// For a WebSocket, its first messages.
    pub(crate) socket: Option<Vec<Bytes>>,
}

/// A request that stands for a socket's message.
pub(crate) struct Exchange {
    /// Until its function has been given it.
    text: Option<Str>,
    pub(crate) replies: Rc<Writer>,
    stage: Rc<Cell<Stage>>,
}

#[derive(Clone, Copy)]
enum Stage {
    Guards,
    Unhandled,
    Function,
}

/// How a message has fared.
pub(crate) enum Outcome {
    Done,
    /// Its function has failed, as this RFC 9457 JSON says.
    Failed(Vec<u8>),
    /// The request has ended with this status before it came to that function.
    Refused(StatusCode),
    /// There is no such function.
    Unhandled,
}

/// The message, if the request stands for one that has not yet been handled.
pub(crate) fn take_message(lisp: &mut Interp) -> Option<Str> {
    lisp.resource::<Output>().exchange.as_mut()?.text.take()
}

/// The function `MESSAGE` of a context. The request ends if there is none.
pub(crate) fn handler_in(lisp: &mut Interp, context: Sym) -> Result<Sym> {
    let found = lisp.symbols.find_function(context, b"MESSAGE");
    let stage = if found.is_some() { Stage::Function } else { Stage::Unhandled };
    lisp.resource::<Output>().exchange.iter().for_each(|exchange| exchange.stage.set(stage));
    found.ok_or_else(|| Error::exit(0))
}

impl Worker {
    /// Runs a socket's message as a request like the one that opened it.
    pub(crate) fn answer_message(
        &mut self,
        request: &Request,
        text: &[u8],
        replies: Writer,
    ) -> Outcome {
        let stage = Rc::new(Cell::new(Stage::Guards));
        let response = self.run(request, |lisp| -> Result<Value> {
            let exchange = Exchange {
                text: Some(text.into()),
                replies: replies.into(),
                stage: Rc::clone(&stage),
            };
            lisp.resource::<Output>().exchange = Some(Box::new(exchange));
            lifecycle::route(lisp)
        });
        let (status, body) = (response.status, response.body.bytes());
        let is_problem = response
            .headers
            .get(http::header::CONTENT_TYPE)
            .is_some_and(|it| it == super::failure::PROBLEM_TYPE);
        let url = String::from_utf8_lossy(crate::web::request::target::split(&request.target).0);
        match stage.get() {
            Stage::Guards => Outcome::Refused(status),
            Stage::Unhandled => {
                tracing::warn!("a message has come on {url}, whose file defines no MESSAGE");
                Outcome::Unhandled
            }
            Stage::Function if is_problem => Outcome::Failed(body.to_vec()),
            Stage::Function if status.as_u16() >= 400 => {
                Outcome::Failed(Failure::from(status).to_json())
            }
            Stage::Function => {
                let has_cookie = response.headers.contains_key(http::header::SET_COOKIE);
                let has_file = matches!(response.body, super::Body::File { .. });
                if has_cookie
                    || has_file
                    || status.is_redirection()
                    || !body.trim_ascii().is_empty()
                {
                    tracing::warn!(
                        "what MESSAGE of {url} prints or sets reaches nobody; only Socket:send does"
                    );
                }
                Outcome::Done
            }
        }
    }
}
