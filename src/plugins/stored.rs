//! Lisp values as JSON that gives them back exactly, for sessions and tokens. Browsers keep this
//! form, so it must be read for good.

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use serde_json::{Value as Json, json};

use crate::lisp::{Error, Interp, Kind, Result, Sym, Value};

const MAX_DEPTH: usize = 32;

pub(super) fn encode(lisp: &Interp, value: &Value) -> Result<Json> {
    encode_within(lisp, value, 0)
}

/// What JSON cannot say exactly is an object with one field, named for the type.
fn encode_within(lisp: &Interp, value: &Value, depth: usize) -> Result<Json> {
    let name = |symbol| String::from_utf8_lossy(lisp.symbols.name(symbol));
    Ok(match value {
        Value::Nil => Json::Null,
        Value::True => true.into(),
        Value::Int(int) => (*int).into(),
        Value::Float(float) => json!({ "float": float.get().to_string() }),
        Value::Big(big) => json!({ "big": big.to_string() }),
        Value::Str(text) => std::str::from_utf8(text)
            .map_or_else(|_| json!({ "bytes": BASE64.encode(&**text) }), Json::from),
        Value::Symbol(symbol) => {
            json!({ "symbol": [name(lisp.symbols.context_of(*symbol)), name(*symbol)] })
        }
        Value::List(_) if depth == MAX_DEPTH || crate::lisp::limits::is_halting() => {
            return Err(Kind::NestingTooDeep.into());
        }
        Value::List(items) => {
            items.iter().map(|item| encode_within(lisp, item, depth + 1)).collect::<Result<_>>()?
        }
        other => {
            return Err(Error::with(Kind::IllegalType, other.clone())
                .hint("a session or a token holds numbers, strings, symbols and lists"));
        }
    })
}

pub(super) fn decode(lisp: &mut Interp, stored: &Json) -> Value {
    let field = |name| stored.get(name)?.as_str();
    match stored {
        Json::Bool(truth) => (*truth).into(),
        Json::Number(int) => int.as_i64().into(),
        Json::String(text) => text.as_str().into(),
        Json::Array(items) => Value::list(items.iter().map(|item| decode(lisp, item))),
        _ if let Some(float) = field("float") => float.parse::<f64>().ok().into(),
        _ if let Some(big) = field("big") => big.parse::<num_bigint::BigInt>().ok().into(),
        _ if let Some(bytes) = field("bytes") => {
            BASE64.decode(bytes).ok().map(Value::string).into()
        }
        _ if let [Some(context), Some(name)] = [0, 1].map(|at| stored["symbol"][at].as_str()) => {
            let context = lisp.symbols.intern(Sym::MAIN, context.as_bytes());
            lisp.promote(context)
                .ok()
                .map(|context| Value::Symbol(lisp.symbols.intern(context, name.as_bytes())))
                .into()
        }
        _ => Value::Nil,
    }
}
