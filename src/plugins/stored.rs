//! Lisp values as JSON that gives them back exactly, for sessions, tokens, jobs and the cache.
//! Browsers and databases keep this form, so it must be read for good.

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use serde_json::{Value as Json, json};

use crate::lisp::{Error, Interp, Kind, List, Result, Sym, Usage, Value, flag};

const MAX_DEPTH: usize = 32;

pub(super) fn encode(lisp: &Interp, value: &Value) -> Result<Json> {
    encode_within(lisp, value, |_, _| false, 0)
}

/// Whether a symbol is one that the running code has written without a prefix. JSON's own two must
/// stay in MAIN.
fn is_plain(lisp: &Interp, symbol: Sym) -> bool {
    let (symbols, home) = (&lisp.symbols, lisp.symbols.context_of(symbol));
    let is_of_json = home == Sym::MAIN && matches!(symbols.name(symbol), b"false" | b"null");
    (home == lisp.context || symbols.name(home).contains(&b'/'))
        && !symbols.has(symbol, flag::GLOBAL)
        && !is_of_json
}

/// As the text of that JSON, for an operand that other code is to get. Each file has its own
/// context, so a symbol without a prefix becomes that code's own.
pub(super) fn to_text(call: &mut Usage, operand: &str, value: &Value) -> Result<String> {
    let encoded = encode_within(call.lisp(), value, is_plain, 0);
    call.lisp().poll()?;
    let wanted = format!("made of numbers, strings, symbols and lists, at most {MAX_DEPTH} deep");
    encoded.map(|it| it.to_string()).map_err(|_| call.wrong(operand, &wanted, value))
}

pub(crate) fn from_text(lisp: &mut Interp, text: &str) -> Result<Value> {
    let damaged = |why| Error::user(format!("a stored value is damaged: {why}"));
    Ok(decode(lisp, &serde_json::from_str(text).map_err(damaged)?))
}

/// What JSON cannot say exactly is an object with one field, named for the type.
fn encode_within(
    lisp: &Interp,
    value: &Value,
    goes_by_name: fn(&Interp, Sym) -> bool,
    depth: usize,
) -> Result<Json> {
    let name = |symbol| String::from_utf8_lossy(lisp.symbols.name(symbol));
    Ok(match value {
        Value::Nil(_) => Json::Null,
        Value::True(_) => true.into(),
        Value::Int(int) => (*int).into(),
        Value::Float(float) => json!({ "float": float.get().to_string() }),
        Value::Big(big) => json!({ "big": big.to_string() }),
        Value::Str(text) => std::str::from_utf8(text)
            .map_or_else(|_| json!({ "bytes": BASE64.encode(&**text) }), Json::from),
        Value::Symbol(symbol) if goes_by_name(lisp, *symbol) => json!({ "name": name(*symbol) }),
        Value::Symbol(symbol) => {
            json!({ "symbol": [name(lisp.symbols.context_of(*symbol)), name(*symbol)] })
        }
        Value::List(_) | Value::Array(_)
            if depth == MAX_DEPTH || crate::lisp::limits::is_halting() =>
        {
            return Err(Kind::NestingTooDeep.into());
        }
        Value::List(items) if items.is_empty_object() => json!({ "object": [] }),
        Value::List(pair) if pair.is_false_pair() => {
            json!({ "false": encode_within(lisp, &pair[0], goes_by_name, depth + 1)? })
        }
        Value::List(items) | Value::Array(items) => {
            let is_false = items.falses();
            let each = |(at, item)| match is_false(at) {
                true => Ok(false.into()),
                false => encode_within(lisp, item, goes_by_name, depth + 1),
            };
            let items = items.iter().enumerate().map(each).collect::<Result<Json>>()?;
            if matches!(value, Value::Array(_)) { json!({ "array": items }) } else { items }
        }
        other => {
            return Err(Error::with(Kind::IllegalType, other.clone())
                .hint("a session or a token holds numbers, strings, symbols and lists"));
        }
    })
}

fn decode_items(lisp: &mut Interp, items: &[Json]) -> List {
    List::with_falses(items.iter().map(|item| decode(lisp, item)).collect(), |at| {
        items[at] == false
    })
}

pub(super) fn decode(lisp: &mut Interp, stored: &Json) -> Value {
    let field = |name| stored.get(name)?.as_str();
    match stored {
        Json::Bool(truth) => (*truth).into(),
        Json::Number(int) => int.as_i64().into(),
        Json::String(text) => text.as_str().into(),
        Json::Array(items) => Value::List(decode_items(lisp, items)),
        _ if let Some(Json::Array(items)) = stored.get("array") => {
            Value::Array(decode_items(lisp, items))
        }
        _ if let Some(key) = stored.get("false") => Value::false_pair(decode(lisp, key)),
        _ if stored.get("object").is_some() => Value::object(Vec::new()),
        _ if let Some(float) = field("float") => float.parse::<f64>().ok().into(),
        _ if let Some(big) = field("big") => big.parse::<num_bigint::BigInt>().ok().into(),
        _ if let Some(bytes) = field("bytes") => {
            BASE64.decode(bytes).ok().map(Value::string).into()
        }
        _ if let Some(name) = field("name") => {
            Value::Symbol(lisp.symbols.intern(lisp.context, name.as_bytes()))
        }
        _ if let [Some(context), Some(name)] = [0, 1].map(|at| stored["symbol"][at].as_str()) => {
            let context = lisp.symbols.intern(Sym::MAIN, context.as_bytes());
            lisp.promote(context)
                .ok()
                .map(|context| Value::Symbol(lisp.symbols.intern(context, name.as_bytes())))
                .into()
        }
        _ => Value::NIL,
    }
}
