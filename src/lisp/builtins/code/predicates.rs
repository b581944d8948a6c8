//! Questions about a value's type.

use num_traits::Zero;

use crate::lisp::{Args, Builtin, Error, Kind, Result, Value, flag};

macro_rules! is {
    ($name:literal, $pattern:pat) => {
        Builtin::new($name, |args| Ok(matches!(args.value()?, $pattern).into()))
    };
}

pub(super) static BUILTINS: &[Builtin] = &[
    is!("array?", Value::Array(_)),
    is!("bigint?", Value::Big(_)),
    is!("float?", Value::Float(_)),
    is!("integer?", Value::Int(_) | Value::Big(_)),
    is!("lambda?", Value::Lambda(_)),
    is!("list?", Value::List(_) | Value::Lambda(_) | Value::Fexpr(_)),
    is!("number?", Value::Int(_) | Value::Float(_) | Value::Big(_)),
    is!("primitive?", Value::Builtin(_) | Value::Foreign(_)),
    is!("quote?", Value::Quote(_)),
    is!("string?", Value::Str(_)),
    Builtin::new("atom?", |args| Ok(args.value()?.children().is_none().into())),
    Builtin::new("empty?", is_empty),
    Builtin::new("global?", has_flag::<{ flag::GLOBAL }>),
    Builtin::new("macro?", is_macro),
    Builtin::new("nil?", is_nil),
    Builtin::new("null?", is_null),
    Builtin::new("protected?", has_flag::<{ flag::PROTECTED }>),
    Builtin::new("symbol?", is_symbol),
    Builtin::new("true?", |args| Ok(args.value()?.is_true().into())),
    Builtin::new("zero?", |args| Ok(is_zero(&args.value()?).into())),
];

fn is_zero(value: &Value) -> bool {
    match value {
        Value::Int(int) => *int == 0,
        Value::Float(float) => float.get() == 0.0,
        Value::Big(big) => big.is_zero(),
        _ => false,
    }
}

fn is_nil(args: &mut Args) -> Result<Value> {
    let value = args.value()?;
    Ok((value.is_nil() || args.lisp.symbols.is_dangling(&value)).into())
}

fn is_symbol(args: &mut Args) -> Result<Value> {
    // Asking whether a context has a symbol must not make one.
    if let [Value::Quote(quoted)] = args.written()
        && let [member @ Value::Member(_)] = &quoted[..]
    {
        return Ok(args.lisp.variable_in(member).is_some().into());
    }
    Ok(args.maybe(Args::if_symbol)?.flatten().is_some().into())
}

fn is_null(args: &mut Args) -> Result<Value> {
    Ok(Value::from(match args.value()? {
        Value::Str(text) => text.is_empty(),
        Value::Float(float) if float.get().is_nan() => true,
        other => {
            is_zero(&other) || other.is_nil() || other.as_list().is_some_and(|list| list.is_empty())
        }
    }))
}

fn is_empty(args: &mut Args) -> Result<Value> {
    Ok(Value::from(match args.data()? {
        Value::Str(text) => text.is_empty(),
        other => other
            .as_list()
            .ok_or_else(|| Error::with(Kind::ListOrStringExpected, other.clone()))?
            .is_empty(),
    }))
}

fn is_macro(args: &mut Args) -> Result<Value> {
    Ok(Value::from(match args.value()? {
        Value::Symbol(symbol) => args.lisp.symbols.has(symbol, flag::MACRO),
        other => matches!(other, Value::Fexpr(_)),
    }))
}

fn has_flag<const FLAG: u16>(args: &mut Args) -> Result<Value> {
    Ok(args.if_symbol()?.is_some_and(|symbol| args.lisp.symbols.has(symbol, FLAG)).into())
}
