//! Logging. Scripts and Rust code both emit `tracing` events; one subscriber writes them out.

use std::cell::RefCell;
use std::fmt::{self, Write as _};
use std::fs::OpenOptions;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::{PoisonError, RwLock};

use tracing::field::{Field, Visit};
use tracing::level_filters::LevelFilter;
use tracing::span::{Attributes, Id, Record};
use tracing::{Event, Level, Metadata, Subscriber};

use crate::lisp::{Args, Builtin, Interp, Result, Value};

const PREFIXES: [&str; 4] = ["[DEBUG]: ", "[INFO]: ", "[WARNING]: ", "[ERROR]: "];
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
        return Ok(Value::Nil);
    }
    let message = args.concatenated()?;
    args.lisp.call_framework(|it| it.log_func, &[PREFIXES[LEVEL].into(), message.into()])
}

fn log_func(args: &mut Args) -> Result<Value> {
    let (prefix, message) = (args.string()?, args.concatenated()?);
    write(args.lisp, &prefix, &message);
    Ok(Value::True)
}

pub(crate) fn write(lisp: &Interp, prefix: &[u8], message: &[u8]) {
    let file =
        lisp.named(|it| it.log_file).as_str().map(|file| lisp.path(file).display().to_string());
    let (prefix, message) = (String::from_utf8_lossy(prefix), String::from_utf8_lossy(message));
    tracing::info!(target: SCRIPT, file, "{prefix}{message}");
}

/// Where events go that name no file; standard error if unset.
static DEFAULT_FILE: RwLock<Option<PathBuf>> = RwLock::new(None);

pub(crate) fn set_default_file(file: Option<&Path>) {
    *DEFAULT_FILE.write().unwrap_or_else(PoisonError::into_inner) = file.map(Path::to_owned);
}

/// Starts logging. With `detailed`, routes, templates and SQL can be [`captured`] too.
pub(crate) fn init(detailed: bool) {
    // It fails only if logging has been started before.
    let _ = tracing::subscriber::set_global_default(Logger(if detailed {
        Level::DEBUG
    } else {
        Level::INFO
    }));
}

/// An event: `route`, `template`, `sql` or `log`, and its text.
pub(crate) type Captured = (&'static str, String);

thread_local! {
    static CAPTURE: RefCell<Option<Vec<Captured>>> = const { RefCell::new(None) };
}

/// Runs `work`, and also gives the events that it emitted on this thread.
pub(crate) fn captured<T>(work: impl FnOnce() -> T) -> (T, Vec<Captured>) {
    CAPTURE.set(Some(Vec::new()));
    (work(), CAPTURE.take().unwrap_or_default())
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

#[derive(Default)]
struct Fields {
    message: String,
    file: Option<PathBuf>,
}

impl Visit for Fields {
    fn record_str(&mut self, field: &Field, value: &str) {
        if field.name() == "file" {
            self.file = Some(value.into());
        }
    }

    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        if field.name() == "message" {
            let _ = write!(self.message, "{value:?}");
        }
    }
}

struct Logger(Level);

impl Subscriber for Logger {
    /// Our own events only: those of libraries may hold SQL or addresses.
    fn enabled(&self, event: &Metadata) -> bool {
        event.is_event()
            && *event.level() <= self.0
            && event.module_path().is_some_and(|path| path.starts_with("dragonfly"))
    }

    fn max_level_hint(&self) -> Option<LevelFilter> {
        Some(self.0.into())
    }

    fn event(&self, event: &Event) {
        const MAX_CAPTURED: usize = 500;
        let (target, level) = (event.metadata().target(), *event.metadata().level());
        let prefix = match level {
            _ if target == SCRIPT || level > Level::INFO => "",
            Level::INFO => PREFIXES[1],
            Level::WARN => PREFIXES[2],
            _ => PREFIXES[3],
        };
        let mut fields = Fields { message: prefix.to_owned(), file: None };
        event.record(&mut fields);
        if level <= Level::INFO {
            append(fields.file, &fields.message);
        }
        CAPTURE.with_borrow_mut(|capture| {
            let kind = if level <= Level::INFO { "log" } else { target };
            capture
                .iter_mut()
                .filter(|all| all.len() < MAX_CAPTURED)
                .for_each(|all| all.push((kind, fields.message.clone())));
        });
    }

    fn new_span(&self, _: &Attributes) -> Id {
        Id::from_u64(1)
    }

    fn record(&self, _: &Id, _: &Record) {}

    fn record_follows_from(&self, _: &Id, _: &Id) {}

    fn enter(&self, _: &Id) {}

    fn exit(&self, _: &Id) {}
}

/// Opens the file anew each time, so that it can be rotated. If it cannot be written, the line
/// goes to standard error; a log never fails a request.
fn append(file: Option<PathBuf>, message: &str) {
    let line =
        format!("{} {}\n", jiff::Timestamp::now().strftime("%b %d %H:%M:%S"), one_line(message));
    let file = file.or_else(|| DEFAULT_FILE.read().ok()?.clone());
    let to_file =
        |file| OpenOptions::new().create(true).append(true).open(file)?.write_all(line.as_bytes());
    if file.is_none_or(|file| to_file(file).is_err()) {
        let _ = std::io::stderr().write_all(line.as_bytes());
    }
}
