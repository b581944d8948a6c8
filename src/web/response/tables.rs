//! The lists that the original kept in the context `Response`, for classic sites.

use http::StatusCode;

use super::head::{self, TYPES};
use crate::lisp::{Interp, Str, Sym, Value};

#[derive(Clone, Default)]
struct Tables {
    headers: Sym,
    statuses: Sym,
    types: Sym,
}

pub(crate) fn install(lisp: &mut Interp) {
    let context = lisp.symbols.context_named(b"Response");
    let mut define = |name: &str, pairs: Vec<[Value; 2]>| {
        let symbol = lisp.symbols.intern(context, name.as_bytes());
        lisp.symbols.force(symbol, Value::list(pairs.into_iter().map(Value::list)));
        symbol
    };
    let statuses = (200..600).filter_map(|code| {
        let reason = StatusCode::from_u16(code).ok()?.canonical_reason()?;
        Some([i64::from(code).into(), reason.into()])
    });
    let types = TYPES.iter().flat_map(|(_, media_type, extensions)| {
        extensions.iter().map(|extension| [(*extension).into(), (*media_type).into()])
    });
    let tables = Tables {
        headers: define("headers", vec![["Content-Type".into(), head::HTML.into()]]),
        statuses: define("status-codes", statuses.collect()),
        types: define("extension-to-type-map", types.collect()),
    };
    *lisp.setting_mut() = tables;
}

/// Brings `Response:headers` up to date.
pub(super) fn show_headers(lisp: &mut Interp) {
    if let Some(symbol) = lisp.setting::<Tables>().map(|tables| tables.headers) {
        let pairs = head::header_pairs(lisp);
        lisp.symbols.force(symbol, pairs);
    }
}

/// The text for a key. It may be given as a variable's name, such as `html-type`.
fn look_up(lisp: &Interp, table: Sym, is_key: impl Fn(&Value) -> bool) -> Option<Str> {
    lisp.symbols.value(table).as_list()?.iter().find_map(|pair| match &pair.as_list()?[..] {
        [key, Value::Symbol(name)] if is_key(key) => lisp.symbols.value(*name).as_str().cloned(),
        [key, Value::Str(text)] if is_key(key) => Some(text.clone()),
        _ => None,
    })
}

pub(super) fn status_text(lisp: &Interp, code: i64) -> Option<Str> {
    look_up(lisp, lisp.setting::<Tables>()?.statuses, |key| key.as_int() == Some(code))
}

pub(super) fn media_type(lisp: &Interp, extension: &[u8]) -> Option<Str> {
    let is_key = |key: &Value| key.as_str().is_some_and(|key| **key == *extension);
    look_up(lisp, lisp.setting::<Tables>()?.types, is_key)
}
