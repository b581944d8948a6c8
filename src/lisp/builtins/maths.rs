//! Elementary functions of floats.

use crate::lisp::{Args, Builtin, Result, Value};

macro_rules! unary {
    ($name:literal, $function:expr) => {
        Builtin::new($name, |args| Ok($function(args.float()?).into()))
    };
}

pub(super) static BUILTINS: &[Builtin] = &[
    unary!("acos", f64::acos),
    unary!("asin", f64::asin),
    unary!("atan", f64::atan),
    unary!("cos", f64::cos),
    unary!("cosh", f64::cosh),
    unary!("exp", f64::exp),
    unary!("sin", f64::sin),
    unary!("sinh", f64::sinh),
    unary!("sqrt", f64::sqrt),
    unary!("tan", f64::tan),
    unary!("tanh", f64::tanh),
    Builtin::new("atan2", |args| Ok(args.float()?.atan2(args.float()?).into())),
    Builtin::new("log", log),
    Builtin::new("pow", pow),
];

fn log(args: &mut Args) -> Result<Value> {
    let mut result = args.float()?.ln();
    if let Some(base) = args.maybe(Args::float)? {
        result /= base.ln();
    }
    Ok(result.into())
}

fn pow(args: &mut Args) -> Result<Value> {
    let mut result = args.float()?;
    if args.is_empty() {
        result *= result;
    }
    while let Some(exponent) = args.maybe(Args::float)? {
        result = result.powf(exponent);
    }
    Ok(result.into())
}
