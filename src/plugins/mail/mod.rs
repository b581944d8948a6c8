//! The plugin `mail`.

mod headers;
mod letter;
pub(super) mod smtp;
mod transport;

use std::time::Duration;

use crate::lisp::{Args, Builtin, Error, Interp, Result, Value};
use crate::web::app::background::Background;
use crate::web::library::plugin::Plugin;
use letter::Letter;
use transport::Transport;

pub(super) const PLUGIN: Plugin =
    Plugin::named("mail").provides(&["Mail:"]).native(|lisp| _ = lisp.install_in("Mail", BUILTINS));

static BUILTINS: &[Builtin] = &[
    Builtin::new("address", letter::address),
    Builtin::new("later", later).outside(),
    Builtin::new("send", send).outside(),
];

/// The name of `Mail:later`'s job, which no file can have. Its arguments are a [`Letter`].
pub(super) const JOB: &str = "_mail";

fn has_mailbox(lisp: &mut Interp) -> bool {
    Background::of(lisp).is_some_and(|it| it.mailbox.is_some())
}

fn deliver(lisp: &mut Interp, letter: &Letter) -> Result<Result<(), String>> {
    deliver_through(lisp, letter, Transport::of)
}

fn deliver_through(
    lisp: &mut Interp,
    letter: &Letter,
    transport: impl FnOnce(&Interp) -> Result<Transport, String>,
) -> Result<Result<(), String>> {
    if let Some(mailbox) = Background::of(lisp).as_ref().and_then(|it| it.mailbox.as_ref()) {
        mailbox.add(letter.to_json());
        return Ok(Ok(()));
    }
    match transport(lisp).and_then(|transport| Ok((transport, letter.to_message()?))) {
        Ok((transport, message)) => transport.send(lisp, message),
        Err(why) => Ok(Err(why)),
    }
}

pub(super) fn deliver_stored(lisp: &mut Interp, stored: &str) -> Result<Value> {
    let damaged = |why| Error::user(format!("the stored mail is damaged: {why}"));
    let mut letter: Letter = serde_json::from_str(stored).map_err(damaged)?;
    // Two processes may share a queue, and only one of them be in development.
    match (std::mem::take(&mut letter.is_for_mailbox), has_mailbox(lisp)) {
        (true, false) => Err(Error::user("this mail was stored under --dev, so it is not sent")),
        (false, true) => {
            Err(Error::user("this mail was stored to be sent, which --dev does not do"))
        }
        _ => deliver(lisp, &letter)?.map(|()| Value::TRUE).map_err(Error::user),
    }
}

fn send(args: &mut Args) -> Result<Value> {
    let mut call = args.usage("(Mail:send pairs)");
    let letter = Letter::read(&mut call)?;
    deliver(call.lisp(), &letter)?.map(|()| Value::TRUE).map_err(|why| call.failure(why))
}

fn later(args: &mut Args) -> Result<Value> {
    let mut call = args.usage("(Mail:later pairs)");
    let mut letter = Letter::read(&mut call)?;
    letter.is_for_mailbox = has_mailbox(call.lisp());
    if !letter.is_for_mailbox {
        Transport::of(call.lisp()).map_err(|why| call.failure(why))?;
    }
    let stored = serde_json::to_string(&letter).expect("strings make JSON");
    super::job::enqueue(&mut call, JOB, &stored, Duration::ZERO)
}
