//! Logging. Scripts and Rust code both emit `tracing` events; one subscriber writes them out.

mod subscriber;

pub(crate) use subscriber::{Captured, init_with, request_span, set_default_file};

use crate::lisp::{Args, Builtin, Interp, Result, Value};

const PREFIXES: [&str; 4] = ["[DEBUG]: ", "[INFO]: ", "[WARNING]: ", "[ERROR]: "];
const MAX_MESSAGE_BYTES: usize = 1 << 20;
/// The target of what scripts log. Their lines carry their own prefix.
const SCRIPT: &str = "script";

pub(crate) static BUILTINS: &[Builtin] = &[
    Builtin::new("log-debug", log::<0>).outside(),
    Builtin::new("log-info", log::<1>).outside(),
    Builtin::new("log-warn", log::<2>).outside(),
    Builtin::new("log-err", log::<3>).outside(),
    Builtin::new("log-func", log_func).outside(),
];

/// `LOG_LEVEL` as a number, whether it is one or a symbol that holds one.
pub(crate) fn threshold(lisp: &Interp) -> Option<i64> {
    match lisp.named(|it| it.log_level) {
        Value::Symbol(level) => {
            lisp.symbols.get(lisp.symbols.find(lisp.names().dragonfly, lisp.symbols.name(level))?)
        }
        level => level,
    }
    .as_int()
}

fn log<const LEVEL: usize>(args: &mut Args) -> Result<Value> {
    if threshold(args.lisp).is_some_and(|threshold| threshold > LEVEL as i64) {
        return Ok(Value::NIL);
    }
    let message = args.concatenated()?;
    args.lisp.call_framework(|it| it.log_func, &[PREFIXES[LEVEL].into(), message.into()])
}

fn log_func(args: &mut Args) -> Result<Value> {
    let (prefix, message) = (args.string()?, args.concatenated()?);
    write(args.lisp, &prefix, &message);
    Ok(Value::TRUE)
}

pub(crate) fn write(lisp: &Interp, prefix: &[u8], message: &[u8]) {
    let file =
        lisp.named(|it| it.log_file).as_str().map(|file| lisp.path(file).display().to_string());
    let (prefix, message) = (abridged(prefix), abridged(message));
    tracing::info!(target: SCRIPT, file, prefix = &*prefix, "{message}");
}

/// Tells, in dev mode alone, of a likely mistake in a call that a file makes.
pub(crate) fn warn_developer(call: &Args, text: impl std::fmt::Display) {
    let place = call.site().and_then(|call| call.span()).filter(|span| span.source.name.is_some());
    place.iter().for_each(|place| tracing::debug!(target: "warning", "{place}: {text}"));
}

fn abridged(text: &[u8]) -> String {
    let (kept, rest) = text.split_at(text.len().min(MAX_MESSAGE_BYTES));
    let note = (!rest.is_empty()).then(|| format!("... and {} more bytes", rest.len()));
    String::from_utf8_lossy(kept).into_owned() + &note.unwrap_or_default()
}

/// The form of a log's lines.
#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub(crate) enum Format {
    /// Lines of text
    Text,
    /// One object on each line
    Json,
}

impl Format {
    /// What `DRAGONFLY_LOG_FORMAT` says.
    pub(crate) fn of_environment() -> Result<Self, String> {
        let Some(name) = std::env::var_os("DRAGONFLY_LOG_FORMAT") else { return Ok(Self::Text) };
        clap::ValueEnum::from_str(&name.to_string_lossy(), true)
            .map_err(|_| format!("DRAGONFLY_LOG_FORMAT must be text or json, not {name:?}"))
    }
}

/// Starts logging, in the form that the environment asks for.
pub(crate) fn init() {
    let format = Format::of_environment();
    init_with(*format.as_ref().unwrap_or(&Format::Text), false);
    format.err().iter().for_each(|why| tracing::warn!("{why}"));
}

/// Whether text that another program has chosen can serve as a request's id.
pub(crate) fn is_request_id(text: &str) -> bool {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-_@".contains(&byte);
    (1..=128).contains(&text.len()) && text.bytes().all(is_plain)
}

/// Text on one line, so that no value can forge an entry or steer a terminal.
pub(crate) fn one_line(text: &str) -> String {
    let mut line = String::with_capacity(text.len());
    for character in text.chars() {
        if character.is_control() || matches!(character, '\u{2028}' | '\u{2029}') {
            line.extend(character.escape_default());
        } else {
            line.push(character);
        }
    }
    line
}
