//! The plugin `events`: telling listeners on every instance, and listening as server-sent events.

use http::header::{CACHE_CONTROL, CONTENT_TYPE};
use http::{HeaderValue, StatusCode};

use crate::db::events::{MAX_BYTES, MAX_TOPIC_BYTES};
use crate::lisp::{Args, Builtin, Result, Usage, Value};
use crate::web::app::background::{News, announce};
use crate::web::app::shared_database;
use crate::web::library::plugin::Plugin;
use crate::web::lifecycle::Current;
use crate::web::request::variables;
use crate::web::response::head::Head;
use crate::web::response::live::Live;
use crate::web::response::output::{self, Output};
use crate::web::{Body, Response};

pub(super) const PLUGIN: Plugin = Plugin::named("events")
    .provides(&["Events:"])
    .native(|lisp| _ = lisp.install_in("Events", BUILTINS));

static BUILTINS: &[Builtin] =
    &[Builtin::new("listen", listen).outside(), Builtin::new("publish", publish).outside()];

const MAX_TOPICS: usize = 64;

fn text_in(bytes: &[u8]) -> Option<&str> {
    std::str::from_utf8(bytes).ok().filter(|text| !text.contains('\0'))
}

fn topic(call: &mut Usage) -> Result<String> {
    call.get("topic", &format!("a string of 1 to {MAX_TOPIC_BYTES} bytes"), |_, it| {
        Some(
            text_in(it.as_str()?)
                .filter(|it| (1..=MAX_TOPIC_BYTES).contains(&it.len()))?
                .to_owned(),
        )
    })
}

/// The next operand as it is sent: a string as it is, and all else as JSON.
pub(super) fn payload(call: &mut Usage) -> Result<Vec<u8>> {
    match call.any("value")? {
        Value::Str(text) => Ok(text.to_vec()),
        other => super::json::encode(call, &other),
    }
}

fn publish(args: &mut Args) -> Result<Value> {
    let mut call = args.usage("(Events:publish topic value)");
    let (topic, payload) = (topic(&mut call)?, payload(&mut call)?);
    call.end()?;
    let text = text_in(&payload).ok_or_else(|| {
        call.misuse("an event is text in UTF-8; base64-enc can carry other bytes")
    })?;
    if text.len() > MAX_BYTES {
        let length = text.len();
        return Err(call.failure(format_args!(
            "the event has {length} bytes, and may have {MAX_BYTES}; send an id"
        )));
    }
    shared_database(&mut call)?.publish(&topic, text)?;
    announce(args.lisp, News::Event);
    Ok(Value::TRUE)
}

/// Fails where no connection can stay open.
pub(super) fn require_server(call: &mut Usage) -> Result<()> {
    output::require_unsent(call.lisp())?;
    let has_outlet = call.lisp().resource::<Output>().outlet.is_some();
    let Current { site, cgi_base, .. } = call.lisp().resource();
    let why = match site {
        Some(_) if cgi_base.is_some() => {
            "a connection cannot stay open under CGI; this needs dragonfly serve"
        }
        Some(site) if has_outlet || site.loader.scratch_database.is_some() => return Ok(()),
        _ => "there is no connection here to keep open; this needs a request to dragonfly serve",
    };
    Err(call.failure(why))
}

/// What follows the remaining operands' topics from now on.
pub(super) fn subscription(call: &mut Usage) -> Result<Live> {
    let mut topics = (0..call.args.remaining()).map(|_| topic(call)).collect::<Result<Vec<_>>>()?;
    topics.sort();
    topics.dedup();
    if topics.len() > MAX_TOPICS {
        return Err(call.misuse(format_args!("a listener may have {MAX_TOPICS} topics")));
    }
    let newest = if topics.is_empty() { 0 } else { shared_database(call)?.newest_event()? };
    Ok(Live { topics, newest, resumes_after: None, socket: None })
}

pub(super) fn response(call: &mut Usage, live: Live) -> Response {
    let head = Head::response(call.lisp());
    Response { status: StatusCode::OK, reason: None, body: Body::Live(live.into()), ..head }
}

fn listen(args: &mut Args) -> Result<Value> {
    let mut call = args.usage("(Events:listen topic...)");
    if call.args.is_empty() {
        return Err(call.misuse("topic is missing"));
    }
    require_server(&mut call)?;
    let mut live = subscription(&mut call)?;
    // One that we have not given out stands for events that are gone.
    live.resumes_after = variables::header(call.lisp(), "HTTP_LAST_EVENT_ID")
        .filter(|id| !id.is_empty())
        .map(|id| id.lossy().parse().ok().filter(|id| *id >= 0).unwrap_or(i64::MAX));
    let mut response = response(&mut call, live);
    response.headers.insert(CONTENT_TYPE, HeaderValue::from_static("text/event-stream"));
    response.headers.insert(CACHE_CONTROL, HeaderValue::from_static("no-store"));
    response.forbid_buffering();
    Err(output::answer_with(args.lisp, response))
}
