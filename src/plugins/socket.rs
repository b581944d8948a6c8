//! The plugin `socket`: WebSockets, whose every message is a request.

use bytes::Bytes;
use http::StatusCode;

use super::events;
use crate::lisp::{Args, Builtin, Error, Interp, Result, Value};
use crate::web::library::plugin::Plugin;
use crate::web::lifecycle::Current;
use crate::web::request::{origin, variables};
use crate::web::response::failure::{self, Failure};
use crate::web::response::output::{Output, answer_with};
use crate::web::response::{cors, live};

pub(super) const PLUGIN: Plugin = Plugin::named("socket")
    .provides(&["Socket:"])
    .native(|lisp| _ = lisp.install_in("Socket", BUILTINS));

static BUILTINS: &[Builtin] =
    &[Builtin::new("accept", accept).outside(), Builtin::new("send", send).outside()];

/// What is sent before `Socket:accept`.
#[derive(Default)]
struct Greetings(Vec<Bytes>);

fn is_upgrade(lisp: &Interp) -> bool {
    variables::header(lisp, "HTTP_UPGRADE").is_some_and(|it| it.eq_ignore_ascii_case(b"websocket"))
}

/// As for a POST. An origin that `Response:cors` lets in has lost its cookies.
fn is_allowed(lisp: &mut Interp) -> bool {
    let site = lisp.resource::<Current>().site.clone();
    let [fetch_site, from, host] = ["HTTP_SEC_FETCH_SITE", "HTTP_ORIGIN", "HTTP_HOST"]
        .map(|name| variables::header(lisp, name));
    site.is_some_and(|it| origin::is_trusted(from.as_deref(), &it.settings.trusted_origins))
        || !origin::is_foreign(fetch_site.as_deref(), from.as_deref(), host.as_deref())
        || cors::is_anonymous(lisp)
}

fn accept(args: &mut Args) -> Result<Value> {
    let mut call = args.usage("(Socket:accept topic...)");
    // Where the route is no file of methods, a message comes by the way that the upgrade took.
    if let Some(text) = live::take_message(call.lisp()) {
        let context = call.lisp().context;
        let handler = live::handler_in(call.lisp(), context)?;
        return call.lisp().call_named(handler, &[text.into()]).and(Err(Error::exit(0)));
    }
    events::require_server(&mut call)?;
    let refusal = match (is_upgrade(call.lisp()), is_allowed(call.lisp())) {
        (false, _) => Some((StatusCode::UPGRADE_REQUIRED, "this URL is a WebSocket")),
        (_, false) => Some((StatusCode::FORBIDDEN, origin::REFUSAL)),
        _ => None,
    };
    if let Some((status, why)) = refusal {
        return Err(failure::fail(call.lisp(), Failure::new(status, why.to_owned())));
    }
    let mut live = events::subscription(&mut call)?;
    live.socket = Some(std::mem::take(&mut call.lisp().resource::<Greetings>().0));
    let response = events::response(&mut call, live);
    Err(answer_with(args.lisp, response))
}

fn send(args: &mut Args) -> Result<Value> {
    let mut call = args.usage("(Socket:send value)");
    let message = Bytes::from(events::payload(&mut call)?);
    call.end()?;
    match call.lisp().resource::<Output>().exchange.as_ref().map(|it| it.replies.clone()) {
        Some(replies) => replies.write_whole(call.lisp(), message)?,
        None if is_upgrade(call.lisp()) => call.lisp().resource::<Greetings>().0.push(message),
        // Then it is most likely a greeting, and the client has come by the wrong protocol.
        None if variables::header(call.lisp(), "REQUEST_METHOD")
            .is_some_and(|it| *it == *b"GET")
            && call.lisp().resource::<Output>().is_for_programs =>
        {
            let why = "this URL is a WebSocket, since it calls Socket:send".to_owned();
            return Err(failure::fail(
                call.lisp(),
                Failure::new(StatusCode::UPGRADE_REQUIRED, why),
            ));
        }
        None => {
            return Err(call.failure(
                "there is no socket here; from elsewhere, reach one with Events:publish",
            ));
        }
    }
    Ok(Value::TRUE)
}
