//! Starting, listening for events, and ending.

use std::sync::Arc;
use std::time::{Duration, Instant};

use serde_json::json;

use super::{ask, sources, to_lisp};
use crate::gui::call::Call;
use crate::gui::link::Link;
use crate::gui::model::Event;
use crate::gui::{opener, server};
use crate::lisp::{Error, Result, Sym, Value};

/// The version of newLISP-GS whose functions these are.
const VERSION: f64 = 1.71;

family! {
    edits {}
    others {
        "init" => init,
        "listen" => listen,
        "check-event" => check_event,
        "no-action" => |_| Ok(Value::NIL),
        "set-trace" => set_trace,
        "set-utf8" => set_utf8,
        "get-version" => |call| Ok(call.remember("version", VERSION)),
        "get-screen" => |call| ask(call, "screen", json!({"do": "screen"})),
        "get-fonts" => |call| ask(call, "fonts", json!({"do": "fonts"})),
        // The page has one look, and there is no Java to show a splash screen while it starts.
        "set-look-and-feel" => |call| call.text().map(drop),
        "dispose-splash" => |_| Ok(()),
    }
}

fn init(call: &mut Call) -> Result<()> {
    call.lisp.require_own_process()?;
    let port = call.maybe(|call| call.int_in("a port", 0, 65535))?.unwrap_or(0);
    let (_host, is_manual) = (call.maybe(Call::text)?, call.flag());
    if call.session().link.is_some() {
        return Ok(());
    }
    let link = Arc::<Link>::default();
    let url = server::start(Arc::clone(&link), port as u16)
        .map_err(|error| call.fail(format!("cannot listen on port {port}: {error}")))?;
    call.session().link = Some(link);
    call.lisp.write_stdout(format!("newLISP-GS is at {url}\n").as_bytes())?;
    if !is_manual {
        opener::open(call.lisp, &url);
    }
    Ok(())
}

fn set_trace(call: &mut Call) -> Result<()> {
    call.session().traces = call.flag();
    Ok(())
}

fn set_utf8(call: &mut Call) -> Result<()> {
    call.session().latin1_files = !call.flag();
    Ok(())
}

/// Waits for an event and handles it. Gives false once the windows are gone and no event is left.
fn step(call: &mut Call, link: &Link, until: Option<Instant>) -> Result<bool> {
    let next = link.wait(call.lisp, until, |desktop| match desktop.events.pop_front() {
        None if !desktop.is_deserted() => None,
        event => Some(event),
    })?;
    match next {
        Some(Some(event)) => dispatch(call, &event).map(|()| true),
        Some(None) => Ok(false),
        None => Ok(true),
    }
}

fn dispatch(call: &mut Call, Event { handler, arguments }: &Event) -> Result<()> {
    let symbols = &call.lisp.symbols;
    let (context, name) = handler.split_once(':').unwrap_or(("MAIN", handler));
    let symbol = symbols.find(Sym::MAIN, context.as_bytes());
    let symbol = symbol.and_then(|context| symbols.find(context, name.as_bytes()));
    let arguments: Vec<_> = arguments.as_array().into_iter().flatten().map(to_lisp).collect();
    let source = [b"(", handler.as_bytes(), &sources(call.lisp, &arguments), b")"].concat();
    let Some(symbol) = symbol.filter(|symbol| !symbols.get(*symbol).is_nil()) else {
        let event = String::from_utf8_lossy(&source);
        return Err(call.error(format!("the handler {handler} is not defined, for {event}")));
    };
    call.remember("event", Value::string(source));
    let before = std::mem::replace(&mut call.session().outlives_windows, true);
    let result = call.lisp.call_named(symbol, &arguments);
    call.session().outlives_windows = before;
    result.map(drop)
}

fn listen(call: &mut Call) -> Result<Value> {
    let (link, returns) = (call.link()?, call.flag());
    while step(call, &link, None)? {}
    call.session().outlives_windows = true;
    if returns { Ok(Value::NIL) } else { Err(Error::exit(0)) }
}

fn check_event(call: &mut Call) -> Result<()> {
    let link = call.link()?;
    let wait = Duration::from_micros(call.float()? as u64);
    if step(call, &link, Instant::now().checked_add(wait))? { Ok(()) } else { Err(Error::exit(0)) }
}

/// Ends a program that goes on drawing, without listening, after the user has closed its windows.
pub(super) fn end_if_closed(call: &mut Call, link: &Link) -> Result<()> {
    while !call.session().outlives_windows && link.lock().has_user_left() {
        if !step(call, link, Some(Instant::now()))? {
            return Err(Error::exit(0));
        }
    }
    Ok(())
}
