//! The plugin `json`: reading and writing JSON without loss.

use crate::lisp::builtins::Fidelity;
use crate::lisp::{Args, Builtin, Result, Usage, Value};
use crate::web::library::plugin::Plugin;
use crate::web::response::json::{self, Keys, Style};

pub(super) const PLUGIN: Plugin =
    Plugin::named("json").provides(&["Json:"]).native(|lisp| _ = lisp.install_in("Json", BUILTINS));

static BUILTINS: &[Builtin] = &[
    Builtin::new("array", array),
    Builtin::new("bool", boolean),
    Builtin::new("get", get),
    Builtin::new("object", object),
    Builtin::new("read", read),
    Builtin::new("time", time).outside(),
    Builtin::new("write", write),
];

/// The value of a text, or an error that says `what` the text is.
pub(crate) fn parse(call: &mut Usage, text: &[u8], what: &str) -> Result<Value> {
    let parsed = json::parse_strictly(call.lisp(), text, Fidelity::Whole);
    // A limit that cut the reading short is no fault of the text.
    call.lisp().poll()?;
    parsed.map_err(|why| call.failure(format_args!("{what} is not JSON: {why}")))
}

pub(crate) fn encode(call: &mut Usage, value: &Value) -> Result<Vec<u8>> {
    let text = json::encode(call.lisp(), value, Style::Exact);
    call.lisp().poll()?;
    text.map_err(|why| call.misuse(why.describe(call.args.lisp)))
}

fn read(args: &mut Args) -> Result<Value> {
    let mut call = args.usage("(Json:read text)");
    let text = call.string("text")?;
    call.end()?;
    parse(&mut call, &text, "the text")
}

fn write(args: &mut Args) -> Result<Value> {
    let mut call = args.usage("(Json:write value)");
    let value = call.any("value")?;
    call.end()?;
    encode(&mut call, &value).map(Value::string)
}

fn get(args: &mut Args) -> Result<Value> {
    let mut call = args.usage("(Json:get value key...)");
    let (value, Keys(keys)) = (call.any("value")?, Keys::read(&mut call)?);
    let found = json::descend(args.lisp, value, &keys);
    Ok(found.map(|found| json::without_literals(args.lisp, &found)).into())
}

fn object(args: &mut Args) -> Result<Value> {
    let mut call = args.usage("(Json:object key value ...)");
    let mut pairs = Vec::with_capacity(call.args.remaining() / 2);
    while !call.args.is_empty() {
        let key = call.name("a key")?;
        let value = call.args.optional()?;
        let lacking = || call.misuse(format_args!("the key {:?} has no value", key.lossy()));
        let value = value.ok_or_else(lacking)?;
        pairs.push(Value::pair(key, value));
    }
    Ok(Value::object(pairs))
}

fn array(args: &mut Args) -> Result<Value> {
    let mut call = args.usage("(Json:array list)");
    let items = call.list("list")?;
    call.end()?;
    Ok(Value::json_array(items.to_vec()))
}

/// As JavaScript writes a time: in UTC, to the millisecond.
fn time(args: &mut Args) -> Result<Value> {
    let mut call = args.usage("(Json:time [seconds])");
    let instant = |_: &_, seconds: &Value| {
        let milliseconds = Some(seconds.as_float()? * 1e3).filter(|it| it.is_finite())?;
        jiff::Timestamp::from_millisecond(milliseconds.round() as i64).ok()
    };
    // nil is a time that is missing, and must not pass for now.
    let time = match call.args.is_empty() {
        true => jiff::Timestamp::now(),
        false => call.get("seconds", "a time as date-value gives it", instant)?,
    };
    call.end()?;
    Ok(format!("{time:.3}").into())
}

/// A database's false is 0.
fn boolean(args: &mut Args) -> Result<Value> {
    let mut call = args.usage("(Json:bool value)");
    let value = call.any("value")?;
    call.end()?;
    let is_literal = ["false", "null"].iter().any(|name| json::is_literal(args.lisp, &value, name));
    Ok(json::boolean(args.lisp, value.is_true() && !is_literal && value.as_float() != Some(0.0)))
}
