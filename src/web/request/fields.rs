//! `Request:get` and its kin: what was sent, wherever in the request it came.

use std::time::Duration;

use http::StatusCode;
use http::header::RETRY_AFTER;

use super::{forms, tables, variables};
use crate::lisp::builtins::Fidelity;
use crate::lisp::{Args, Builtin, Interp, Result, Str, Sym, Usage, Value};
use crate::web::app::database;
use crate::web::response::failure::{self, Failure};
use crate::web::response::head::Head;
use crate::web::response::json::{Keys, descend, field, without_literals};

pub(super) static BUILTINS: &[Builtin] = &[
    Builtin::new("all", all).outside(),
    Builtin::new("get", get).outside(),
    Builtin::new("has?", has).outside(),
    Builtin::new("throttle", throttle).outside(),
    Builtin::new("value", value).outside(),
];

/// What the request's tables do not hold.
#[derive(Default)]
pub(super) struct Fields {
    parameters: Vec<(Str, Value)>,
    /// The JSON body, once it has been read.
    json: Option<Value>,
    /// Each value that a later one of its name has replaced, with its table.
    pub(super) replaced: Vec<(Sym, Str, Value)>,
    pub(super) uploads: Vec<(Str, Value)>,
    /// Those of `Request:value`.
    values: foldhash::HashMap<Vec<u8>, Value>,
}

pub(crate) fn set_parameters(lisp: &mut Interp, parameters: Vec<(Str, Value)>) {
    if !parameters.is_empty() {
        lisp.resource::<Fields>().parameters = parameters;
    }
}

/// The body, if it is JSON. One that is malformed ends the request.
pub(crate) fn json_body(lisp: &mut Interp) -> Result<Option<Value>> {
    let is_json = |content_type: Str| forms::is_json(&forms::media_type(&content_type));
    if !variables::header(lisp, "CONTENT_TYPE").is_some_and(is_json)
        || tables::raw_body(lisp).is_empty()
    {
        return Ok(None);
    }
    if lisp.resource::<Fields>().json.is_none() {
        lisp.resource::<Fields>().json = Some(tables::read_json(lisp, Fidelity::Whole)?);
    }
    Ok(lisp.resource::<Fields>().json.clone())
}

/// A value as it was sent, with JSON's `null` and `false` as their symbols.
pub(crate) enum Sent {
    One(Value),
    /// Those of a form's field or of an upload, which may be repeated.
    Each(Vec<Value>),
    /// As `Each`, for a name that ends in `[]`.
    List(Vec<Value>),
}

impl Sent {
    /// Of a repeated field, the last counts.
    pub(crate) fn into_value(self) -> Value {
        match self {
            Self::One(value) => value,
            Self::Each(mut values) => values.pop().into(),
            Self::List(values) => values.into(),
        }
    }
}

fn in_table(lisp: &mut Interp, table: Sym, name: &[u8]) -> Option<Vec<Value>> {
    let slot = lisp.symbols.find(table, &[b"_", name].concat())?;
    let last = match lisp.symbols.get(slot) {
        Value::Nil => return None,
        Value::List(values) if name.ends_with(b"[]") => return Some(values.to_vec()),
        last => last,
    };
    let replaced = lisp.resource::<Fields>().replaced.iter();
    let earlier = replaced.filter(|(known, named, _)| *known == table && **named == *name);
    Some(earlier.map(|(.., value)| value.clone()).chain([last]).collect())
}

fn uploaded(lisp: &mut Interp, name: &[u8]) -> Option<Vec<Value>> {
    let uploads = lisp.resource::<Fields>().uploads.iter().filter(|(field, _)| **field == *name);
    Some(uploads.map(|(_, file)| file.clone()).collect::<Vec<_>>()).filter(|all| !all.is_empty())
}

/// `tags` also finds `tags[]`.
fn in_form(name: &[u8], mut values: impl FnMut(&[u8]) -> Option<Vec<Value>>) -> Option<Sent> {
    let plain = values(name).map(if name.ends_with(b"[]") { Sent::List } else { Sent::Each });
    plain.or_else(|| values(&[name, b"[]"].concat()).map(Sent::List))
}

/// From the path, else the body, else the query.
pub(crate) fn sent(lisp: &mut Interp, key: &Value) -> Result<Option<Sent>> {
    let name = key.as_str();
    let mut parameters = lisp.resource::<Fields>().parameters.iter();
    if let Some((_, value)) =
        parameters.find(|(known, _)| name.is_some_and(|name| **known == **name))
    {
        return Ok(Some(Sent::One(value.clone())));
    }
    if let Some(value) = json_body(lisp)?.and_then(|body| field(lisp, &body, key)) {
        return Ok(Some(Sent::One(value)));
    }
    let (Some(name), post, get) = (name, lisp.names().post, lisp.names().get) else {
        return Ok(None);
    };
    let in_body = in_form(name, |name| uploaded(lisp, name).or_else(|| in_table(lisp, post, name)));
    Ok(in_body.or_else(|| in_form(name, |name| in_table(lisp, get, name))))
}

fn look_up(call: &mut Usage) -> Result<Option<Sent>> {
    let Keys(keys) = Keys::read(call)?;
    let Some((first, deeper)) = keys.split_first() else {
        return Err(call.misuse("key is missing"));
    };
    let (found, lisp) = (sent(call.lisp(), first)?, call.lisp());
    Ok(match deeper {
        [] => found,
        _ => found.and_then(|found| descend(lisp, found.into_value(), deeper)).map(Sent::One),
    })
}

fn get(args: &mut Args) -> Result<Value> {
    let found = look_up(&mut args.usage("(Request:get key...)"))?;
    Ok(found.map(|found| without_literals(args.lisp, &found.into_value())).into())
}

fn has(args: &mut Args) -> Result<Value> {
    Ok(look_up(&mut args.usage("(Request:has? key...)"))?.is_some().into())
}

fn all(args: &mut Args) -> Result<Value> {
    Ok(match look_up(&mut args.usage("(Request:all key...)"))? {
        None => Value::list([]),
        Some(Sent::Each(values) | Sent::List(values)) => values.into(),
        Some(Sent::One(value)) => match without_literals(args.lisp, &value) {
            Value::Nil => Value::list([]),
            one if one.as_object().is_some() => Value::list([one]),
            Value::List(items) | Value::Array(items) => items.into(),
            one => Value::list([one]),
        },
    })
}

fn value(args: &mut Args) -> Result<Value> {
    let mut call = args.usage("(Request:value name [value])");
    let (name, given) = (call.name("name")?, call.args.optional()?);
    call.end()?;
    let values = &mut args.lisp.resource::<Fields>().values;
    if let Some(given) = given {
        values.insert(name.to_vec(), given);
    }
    Ok(values.get(&*name).cloned().into())
}

fn throttle(args: &mut Args) -> Result<Value> {
    const TEN_YEARS: f64 = 3.2e8;
    let mut call = args.usage("(Request:throttle key count seconds)");
    let key = call.get("key", "a string, a number or a list of them", |lisp, key| {
        let is_fit = key.as_str().is_some() || key.is_number() || key.as_data_list().is_some();
        is_fit.then(|| lisp.plain(key))
    })?;
    let count = call.get("count", "an integer of 1 or more", |_, count| match count {
        Value::Int(count @ 1..) => Some(*count),
        _ => None,
    })?;
    let window = call.get("seconds", "a positive number", |_, seconds| {
        seconds.as_float().filter(|it| (1e-3..TEN_YEARS).contains(it)).map(Duration::from_secs_f64)
    })?;
    call.end()?;
    let Some(wait) = database(&mut call)?.throttle(&key, count, window)? else {
        return Ok(Value::True);
    };
    let seconds = wait.as_secs_f64().ceil() as u64;
    Head::open(args.lisp)?.set(RETRY_AFTER.as_str().into(), Some(seconds.into()));
    let why = format!(
        "too many requests; try again in {seconds} second{}",
        if seconds == 1 { "" } else { "s" }
    );
    Err(failure::fail(args.lisp, Failure::new(StatusCode::TOO_MANY_REQUESTS, why)))
}
