//! The newLISP language. It knows nothing of the framework, HTTP serving or SQL:
//! higher layers register built-ins with it.

mod builtin;
pub(crate) mod builtins;
mod error;
mod error_kind;
mod eval;
mod events;
mod ffi;
mod files;
mod forms;
mod host;
mod interp;
pub(crate) mod limits;
pub(crate) mod memory;
pub(crate) mod modules;
mod net;
mod os;
mod printer;
#[cfg(any(test, fuzzing))]
pub(crate) mod properties;
pub(crate) mod reader;
pub(crate) mod regex;
mod scene;
mod script;
mod source;
pub(crate) mod suggest;
mod symbols;
mod value;
mod watchdog;

pub(crate) use builtin::Builtin;
pub(crate) use error::{Error, LastError, Report, Result, Unwind};
pub(crate) use error_kind::Kind;
pub(crate) use eval::version9::KnowsName;
pub(crate) use eval::{Args, Place, Usage};
pub(crate) use events::Event;
pub(crate) use files::{CodeStore, Freshness, Stamp, read_file};
pub(crate) use interp::{Image, Interp};
pub(crate) use limits::deep;
pub(crate) use net::client::{HttpRequest, HttpResponse};
pub(crate) use scene::{Explainer, Frame, Sighting};
pub(crate) use script::Script;
pub(crate) use source::{Source, Span, line_at};
pub(crate) use symbols::{Sym, Symbols, flag};
pub(crate) use value::{Foreign, List, Member, Str, Value};
