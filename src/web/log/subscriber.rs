//! Writing `tracing` events out, each with the id of the request whose span it is in.

use std::collections::HashMap;
use std::fmt;
use std::fs::OpenOptions;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError, RwLock};

use tracing::field::{Field, Visit};
use tracing::span::{Attributes, Id};
use tracing::{Event, Level, Span};
use tracing_subscriber::filter::filter_fn;
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};
use tracing_subscriber::registry::{LookupSpan, Registry};

use super::{Format, PREFIXES, SCRIPT, one_line};

const LEVELS: [&str; 4] = ["debug", "info", "warning", "error"];
const MAX_CAPTURED: usize = 500;
/// The target of what dev mode shows in the terminal, wherever the log goes.
const WARNING: &str = "warning";

/// Where events go that name no file; standard error if unset.
static DEFAULT_FILE: RwLock<Option<PathBuf>> = RwLock::new(None);

pub(crate) fn set_default_file(file: Option<&Path>) {
    *DEFAULT_FILE.write().unwrap_or_else(PoisonError::into_inner) = file.map(Path::to_owned);
}

/// Starts logging. With `detailed`, routes, templates and SQL can be [`Captured`] too.
pub(crate) fn init_with(format: Format, detailed: bool) {
    let most = if detailed { Level::DEBUG } else { Level::INFO };
    // Our own events only: those of libraries may hold SQL or addresses.
    let ours = filter_fn(move |event| {
        *event.level() <= most && event.module_path().is_some_and(|it| it.starts_with("dragonfly"))
    });
    let subscriber = Registry::default().with(Lines(format)).with(ours.with_max_level_hint(most));
    // It fails only if logging has been started before.
    let _ = tracing::subscriber::set_global_default(subscriber);
}

/// Every line that is logged within this span carries `id`.
pub(crate) fn request_span(id: &str) -> Span {
    tracing::info_span!(parent: None, "request", id)
}

struct RequestId(String);

/// The first events of each kind within a span. The kind is `log`, or a debug event's target.
#[derive(Clone, Default)]
pub(crate) struct Captured(Arc<Mutex<HashMap<&'static str, Vec<String>>>>);

impl Captured {
    /// A span within the current one, and what it will capture.
    pub(crate) fn span() -> (Span, Self) {
        let (span, captured) = (tracing::info_span!("capture"), Self::default());
        span.with_subscriber(|(id, subscriber)| {
            let span = subscriber.downcast_ref::<Registry>().and_then(|spans| spans.span(id));
            span.iter().for_each(|span| span.extensions_mut().insert(captured.clone()));
        });
        (span, captured)
    }

    pub(crate) fn of_kind(&self, kind: &str) -> Vec<String> {
        let all = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        all.get(kind).cloned().unwrap_or_default()
    }

    /// Says whether it has been kept. A warning is kept once.
    fn add(&self, kind: &'static str, text: String) -> bool {
        let mut all = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let known = all.entry(kind).or_default();
        let is_kept = known.len() < MAX_CAPTURED && !(kind == WARNING && known.contains(&text));
        known.extend(is_kept.then_some(text));
        is_kept
    }
}

#[derive(Default)]
struct Fields {
    message: String,
    prefix: String,
    file: Option<PathBuf>,
    id: Option<String>,
}

impl Visit for Fields {
    fn record_str(&mut self, field: &Field, value: &str) {
        match field.name() {
            "file" => self.file = Some(value.into()),
            "id" => self.id = Some(value.into()),
            "prefix" => self.prefix = value.into(),
            _ => {}
        }
    }

    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        if field.name() == "message" {
            self.message = format!("{value:?}");
        }
    }
}

impl Fields {
    fn line(&self, format: Format) -> String {
        let (now, Self { prefix, message, id, .. }) = (jiff::Timestamp::now(), self);
        match format {
            Format::Text => {
                let id = id.as_ref().map(|id| format!(" (request {id})")).unwrap_or_default();
                let (prefix, message) = (one_line(prefix), one_line(message));
                format!("{} {prefix}{message}{id}\n", now.strftime("%b %d %H:%M:%S"))
            }
            Format::Json => {
                let (level, message) = match PREFIXES.iter().position(|known| known == prefix) {
                    Some(level) => (LEVELS[level], message.clone()),
                    None => ("info", format!("{prefix}{message}")),
                };
                let time = format!("{now:.3}");
                let entry = serde_json::json!({ "time": time, "level": level, "message": message, "id": id });
                format!("{entry}\n")
            }
        }
    }
}

/// tracing-subscriber's own writers cannot be chosen by an event's field, as `LOG_FILE_PATH` needs.
struct Lines(Format);

impl Layer<Registry> for Lines {
    fn on_new_span(&self, attributes: &Attributes, span: &Id, spans: Context<Registry>) {
        let mut fields = Fields::default();
        attributes.record(&mut fields);
        if let Some((id, span)) = fields.id.zip(spans.span(span)) {
            span.extensions_mut().insert(RequestId(id));
        }
    }

    fn on_event(&self, event: &Event, spans: Context<Registry>) {
        let (target, level) = (event.metadata().target(), *event.metadata().level());
        let prefix = match level {
            _ if target == SCRIPT || level > Level::INFO => "",
            Level::INFO => PREFIXES[1],
            Level::WARN => PREFIXES[2],
            _ => PREFIXES[3],
        };
        let mut fields = Fields { prefix: prefix.into(), ..Fields::default() };
        event.record(&mut fields);
        let mut is_new = true;
        for span in spans.event_scope(event).into_iter().flatten() {
            let known = span.extensions();
            if let Some(RequestId(id)) = known.get() {
                fields.id = Some(id.clone());
            }
            if let Some(captured) = known.get::<Captured>() {
                let kind = if level <= Level::INFO { "log" } else { target };
                is_new = captured.add(kind, format!("{}{}", fields.prefix, fields.message));
            }
        }
        if level <= Level::INFO {
            append(&fields.line(self.0), fields.file);
        } else if target == WARNING && is_new {
            // Nobody may be reading.
            let _ = writeln!(std::io::stdout(), "warning: {}", one_line(&fields.message));
        }
    }
}

/// Opens the file anew each time, so that it can be rotated. If it cannot be written, the line
/// goes to standard error; a log never fails a request.
fn append(line: &str, file: Option<PathBuf>) {
    let file = file.or_else(|| DEFAULT_FILE.read().unwrap_or_else(PoisonError::into_inner).clone());
    let to_file =
        |file| OpenOptions::new().create(true).append(true).open(file)?.write_all(line.as_bytes());
    if file.is_none_or(|file| to_file(file).is_err()) {
        // There is nowhere else to say so.
        let _ = std::io::stderr().write_all(line.as_bytes());
    }
}
