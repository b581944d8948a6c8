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
        Value::Nil(_) => return None,
        Value::List(values) if name.ends_with(b"[]") => return Some(values.to_vec()),
        last => last,
    };
    let replaced = lisp.resource::<Fields>().replaced.iter();
    let earlier = replaced.filter(|(known, named, _)| *known == table && **named == *name);
    Some(earlier.map(|(.., value)| value.clone()).chain([last]).collect())
}

fn uploaded(lisp: &mut Interp, name: &[u8]) -> Option<Vec<Value>> {
    let uploads = lisp.resource::<Fields>().uploads.iter().filter(|(field, _)| **field == *name);
    let uploads: Vec<_> = uploads.map(|(_, file)| file.clone()).collect();
    // Under strings too, as all else that these functions give. JSON cannot pose as the symbols.
    let with_strings = |file: &Value| {
        let pairs = file.as_list().map_or(&[][..], |it| it);
        let named = pairs.iter().filter_map(Value::as_list).filter_map(|pair| {
            Some(Value::pair(lisp.name_in(pair.first()?)?, pair.last()?.clone()))
        });
        Value::list(pairs.iter().cloned().chain(named))
    };
    Some(uploads.iter().map(with_strings).collect::<Vec<_>>()).filter(|all| !all.is_empty())
}

/// `tags` also finds `tags[]`.
fn in_form(name: &[u8], mut values: impl FnMut(&[u8]) -> Option<Vec<Value>>) -> Option<Sent> {
    let plain = values(name).map(if name.ends_with(b"[]") { Sent::List } else { Sent::Each });
    plain.or_else(|| values(&[name, b"[]"].concat()).map(Sent::List))
}

fn in_path(lisp: &mut Interp, key: &Value) -> Option<Sent> {
    let (name, parameters) = (key.as_str()?, &lisp.resource::<Fields>().parameters);
    parameters
        .iter()
        .find(|(known, _)| **known == **name)
        .map(|(_, value)| Sent::One(value.clone()))
}

pub(crate) fn in_body(lisp: &mut Interp, key: &Value) -> Result<Option<Sent>> {
    if let Some(value) = json_body(lisp)?.and_then(|body| field(lisp, &body, key)) {
        return Ok(Some(Sent::One(value)));
    }
    let (Some(name), post) = (key.as_str(), lisp.names().post) else { return Ok(None) };
    Ok(in_form(name, |name| uploaded(lisp, name).or_else(|| in_table(lisp, post, name))))
}

/// From the path, else the body, else the query.
pub(crate) fn sent(lisp: &mut Interp, key: &Value) -> Result<Option<Sent>> {
    if let Some(sent) = in_path(lisp, key) {
        return Ok(Some(sent));
    }
    let (sent, get) = (in_body(lisp, key)?, lisp.names().get);
    Ok(sent.or_else(|| in_form(key.as_str()?, |name| in_table(lisp, get, name))))
}

/// Ends a request whose body has fields that would go unnoticed, since it is not labelled as it should be.
pub(crate) fn require_readable_body(lisp: &mut Interp) -> Result<()> {
    let body = tables::raw_body(lisp);
    let label = forms::media_type(&variables::header(lisp, "CONTENT_TYPE").unwrap_or_default());
    let is_readable = match &label[..] {
        b"" | b"application/x-www-form-urlencoded" => {
            !forms::is_json(forms::likely_type(&body).as_bytes())
        }
        other => other == b"multipart/form-data" || forms::is_json(other),
    };
    if is_readable || body.is_empty() {
        return Ok(());
    }
    let why = "the body must be a form, or JSON with the header Content-Type: application/json";
    Err(failure::fail(lisp, Failure::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, why.to_owned())))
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
            Value::Nil(_) => Value::list([]),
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
        return Ok(Value::TRUE);
    };
    let seconds = wait.as_secs_f64().ceil() as u64;
    Head::open(args.lisp)?.set(RETRY_AFTER.as_str().into(), Some(seconds.into()));
    let why = format!(
        "too many requests; try again in {seconds} second{}",
        if seconds == 1 { "" } else { "s" }
    );
    Err(failure::fail(args.lisp, Failure::new(StatusCode::TOO_MANY_REQUESTS, why)))
}
