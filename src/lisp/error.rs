//! Everything that unwinds evaluation: failures, `throw` and `exit`.

use std::fmt;

use super::scene::{Evidence, Scene};
use super::{Interp, Kind, List, Span, Sym, Value};

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// Boxed, so that a `Result` is no larger than its value.
pub(crate) struct Error(pub(crate) Box<Unwind>);

pub(crate) enum Unwind {
    Failure(Box<Failure>),
    /// With its place, in case nothing catches it.
    Throw(Value, Option<Span>),
    Exit(i32),
}

/// An error proper, which `catch` with a symbol can stop.
pub(crate) struct Failure {
    pub(crate) kind: Kind,
    pub(crate) detail: Detail,
    /// A limit was hit: no `catch` may swallow it.
    pub(crate) fatal: bool,
    pub(crate) span: Option<Span>,
    /// What newLISP's wording leaves out, shown beside the place.
    pub(crate) hint: Option<&'static str>,
    pub(super) evidence: Evidence,
    /// Filled in by the first evaluator frame that sees the failure.
    pub(crate) trace: Option<Trace>,
}

/// What follows the colon in a message.
pub(crate) enum Detail {
    None,
    Value(Value),
    Text(Vec<u8>),
}

pub(crate) struct Trace {
    pub(crate) builtin: Option<&'static str>,
    /// The context that was current, which decides how symbols are written.
    pub(crate) context: Sym,
    /// The calls of user functions that were under way, innermost first.
    pub(crate) calls: Vec<List>,
}

impl Error {
    #[cold]
    fn failure(kind: Kind, detail: Detail) -> Self {
        let failure = Failure {
            kind,
            detail,
            fatal: false,
            span: None,
            hint: None,
            evidence: Evidence::default(),
            trace: None,
        };
        Self(Box::new(Unwind::Failure(Box::new(failure))))
    }

    /// Reads `ERR: <kind> in function <name> : <culprit, printed as source>`.
    #[cold]
    pub(crate) fn with(kind: Kind, culprit: impl Into<Value>) -> Self {
        Self::failure(kind, Detail::Value(culprit.into()))
    }

    /// Reads `ERR: <kind> in function <name> : <text>`.
    #[cold]
    pub(crate) fn text(kind: Kind, text: impl Into<Vec<u8>>) -> Self {
        Self::failure(kind, Detail::Text(text.into()))
    }

    /// What `(throw-error text)` raises.
    #[cold]
    pub(crate) fn user(text: impl Into<Vec<u8>>) -> Self {
        Self::text(Kind::User, text)
    }

    pub(crate) fn throw(value: Value) -> Self {
        Self(Box::new(Unwind::Throw(value, None)))
    }

    pub(crate) fn exit(code: i32) -> Self {
        Self(Box::new(Unwind::Exit(code)))
    }

    pub(super) fn edit(mut self, change: impl FnOnce(&mut Failure)) -> Self {
        if let Unwind::Failure(failure) = &mut *self.0 {
            change(failure);
        }
        self
    }

    pub(crate) fn fatal(self) -> Self {
        self.edit(|failure| failure.fatal = true)
    }

    pub(crate) fn hint(self, hint: &'static str) -> Self {
        self.edit(|failure| failure.hint = Some(hint))
    }

    /// Places the failure, unless it has a place already. A file beats a mere string.
    pub(crate) fn at(mut self, span: Option<&Span>) -> Self {
        if let Unwind::Throw(_, place @ None) = &mut *self.0 {
            *place = span.cloned();
        }
        let in_file = |span: &Span| span.source.name.is_some();
        self.edit(|failure| match (&failure.span, span) {
            (None, _) => failure.span = span.cloned(),
            (Some(old), Some(new)) if !in_file(old) && in_file(new) => failure.span = span.cloned(),
            _ => {}
        })
    }

    pub(super) fn is_placed_throw(&self) -> bool {
        matches!(*self.0, Unwind::Throw(_, Some(_)))
    }

    pub(crate) fn is_exit(&self) -> bool {
        matches!(*self.0, Unwind::Exit(_))
    }

    pub(crate) fn exit_code(&self) -> Option<i32> {
        if let Unwind::Exit(code) = *self.0 { Some(code) } else { None }
    }

    /// The text that [`Self::user`] was given.
    pub(crate) fn user_text(&self) -> Option<String> {
        let Unwind::Failure(failure) = &*self.0 else { return None };
        match (failure.kind, &failure.detail) {
            (Kind::User, Detail::Text(text)) => Some(String::from_utf8_lossy(text).into_owned()),
            _ => None,
        }
    }

    /// Whether `catch` with a symbol stops this as an error.
    pub(crate) fn is_catchable(&self) -> bool {
        matches!(&*self.0, Unwind::Failure(failure) if !failure.fatal)
    }
}

impl From<Kind> for Error {
    /// Reads `ERR: <kind> in function <name>`.
    #[cold]
    fn from(kind: Kind) -> Self {
        Self::failure(kind, Detail::None)
    }
}

/// A failure as people read it. It holds no Lisp values, so it outlives the interpreter.
#[derive(Clone)]
pub(crate) struct Report {
    pub(crate) kind: Kind,
    /// newLISP's wording: `ERR: ...`, then a line for each call.
    pub(crate) message: Vec<u8>,
    pub(crate) span: Option<Span>,
    pub(crate) hint: Option<&'static str>,
    pub(crate) scene: Scene,
    /// What to write instead, in sentences, once [`Interp::explain`] has looked. They quote no value.
    pub(crate) help: Vec<String>,
}

impl Report {
    /// A report of something that went wrong outside any Lisp code.
    pub(crate) fn plain(kind: Kind, message: String) -> Self {
        let (span, hint, scene, help) = Default::default();
        Self { kind, message: message.into(), span, hint, scene, help }
    }

    /// One line: the place, the cause and the help.
    pub(crate) fn with_help(&self) -> String {
        match self.help.is_empty() {
            true => self.to_string(),
            false => format!("{self}. {}", self.help.join(" ")),
        }
    }

    /// The first line of the message, without `ERR: `.
    pub(crate) fn summary(&self) -> String {
        let message = String::from_utf8_lossy(&self.message);
        let first = message.split("\ncalled from ").next().unwrap_or_default();
        let first = first.strip_prefix("ERR: ").unwrap_or(first);
        // A list that is blamed has been broken into indented lines.
        let first = first.split(" \n").map(str::trim_start).collect::<Vec<_>>().join(" ");
        self.hint.map_or_else(|| first.clone(), |hint| format!("{first} ({hint})"))
    }
}

impl fmt::Display for Report {
    /// One line: the place, then the cause.
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match &self.span {
            Some(span) => write!(out, "{span}: {}", self.summary()),
            None => out.write_str(&self.summary()),
        }
    }
}

impl fmt::Debug for Report {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}

/// The setting behind `last-error`.
#[derive(Clone, Default)]
pub(crate) struct LastError(pub(crate) Option<Report>);

/// Of two names for one built-in, the one that newLISP's messages use.
fn main_name(builtin: &str) -> &str {
    match builtin {
        "setq" => "setf",
        "integer" => "int",
        "parse-date" => "date-parse",
        other => other,
    }
}

impl Interp {
    /// Words an error that has been stopped, and makes it the `last-error`.
    /// A stray `throw` is reported as one; an `exit` comes back as its code.
    pub(crate) fn report(&mut self, error: Error) -> Result<Report, i32> {
        let failure = match *self.traced(error).0 {
            Unwind::Failure(failure) => *failure,
            Unwind::Throw(_, span) => {
                return self.report(Error::from(Kind::ThrowWithoutCatch).at(span.as_ref()));
            }
            Unwind::Exit(code) => return Err(code),
        };
        let Failure { kind, detail, span, hint, evidence, trace, .. } = failure;
        let mut message = Vec::with_capacity(128);
        message.extend_from_slice(b"ERR: ");
        message.extend_from_slice(kind.text().as_bytes());
        let builtin = trace.as_ref().and_then(|trace| trace.builtin);
        if let Some(name) = builtin.filter(|_| kind != Kind::User) {
            message.extend(b" in function ".iter().chain(main_name(name).as_bytes()));
        }
        let context = trace.as_ref().map_or(self.context, |trace| trace.context);
        let scene = self.in_context(context, |lisp| lisp.scene(evidence, &detail));
        self.in_context(context, |lisp| {
            match detail {
                Detail::None => {}
                Detail::Text(text) => message.extend(b" : ".iter().chain(&text)),
                Detail::Value(culprit) => {
                    message.extend(b" : ");
                    lisp.write_result(&mut message, &culprit);
                }
            }
            for call in trace.into_iter().flat_map(|trace| trace.calls) {
                message.extend(b"\ncalled from user function ");
                if let Some(Value::Symbol(name)) = call.first()
                    && let home = lisp.symbols.context_of(*name)
                    && home != Sym::MAIN
                {
                    message.extend(lisp.symbols.name(home).iter().chain(b":"));
                }
                lisp.write_result(&mut message, &Value::List(call));
            }
        });
        let report = Report { kind, message, span, hint, scene, help: Vec::new() };
        self.setting_mut::<LastError>().0 = Some(report.clone());
        Ok(report)
    }

    /// Adds a call that has just failed to the trace. It is for calls that the program does not
    /// spell out, such as a FOOP method's, so that they cost nothing while they succeed.
    #[cold]
    pub(super) fn called_from(&self, error: Error, call: List) -> Error {
        error.edit(|failure| {
            if let Some(Trace { calls, .. }) = &mut failure.trace {
                calls.insert(calls.len().saturating_sub(self.named_calls().count()), call);
            }
        })
    }

    /// Notes which functions are running, unless the failure knows already.
    pub(super) fn traced(&self, error: Error) -> Error {
        error.edit(|failure| {
            if failure.trace.is_some() {
                return;
            }
            self.note_blamed_variable(failure);
            failure.trace = Some(Trace {
                builtin: self.running.map(|builtin| builtin.name),
                context: self.context,
                calls: self.named_calls().cloned().collect(),
            });
        })
    }
}
