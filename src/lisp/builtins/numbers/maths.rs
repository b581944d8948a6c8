//! Elementary functions of floats.

use crate::lisp::{Args, Builtin, Kind, Result, Sym, Value, memory};

/// The C library's, since Rust has no `erf` and computes the others less exactly.
#[allow(unsafe_code)]
pub(in crate::lisp) mod c {
    unsafe extern "C" {
        pub(super) safe fn acosh(x: f64) -> f64;
        pub(super) safe fn asinh(x: f64) -> f64;
        pub(super) safe fn atanh(x: f64) -> f64;
        pub(crate) safe fn erf(x: f64) -> f64;
    }
}

macro_rules! unary {
    ($name:literal, $function:expr) => {
        Builtin::new($name, |args| Ok($function(args.float()?).into()))
    };
}

pub(super) static BUILTINS: &[Builtin] = &[
    unary!("acos", f64::acos),
    unary!("acosh", c::acosh),
    unary!("asin", f64::asin),
    unary!("asinh", c::asinh),
    unary!("atan", f64::atan),
    unary!("atanh", c::atanh),
    unary!("cos", f64::cos),
    unary!("cosh", f64::cosh),
    unary!("erf", c::erf),
    unary!("exp", f64::exp),
    unary!("flt", |float| i64::from((float as f32).to_bits())),
    unary!("inf?", f64::is_infinite),
    unary!("NaN?", f64::is_nan),
    unary!("sin", f64::sin),
    unary!("sinh", f64::sinh),
    unary!("sqrt", f64::sqrt),
    unary!("tan", f64::tan),
    unary!("tanh", f64::tanh),
    Builtin::new("atan2", |args| Ok(args.float()?.atan2(args.float()?).into())),
    Builtin::new("log", log),
    Builtin::new("pow", pow),
    Builtin::new("series", series),
    Builtin::new("sgn", sgn),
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

fn sgn(args: &mut Args) -> Result<Value> {
    let number = args.float()?;
    let sign = i64::from(number > 0.0) - i64::from(number < 0.0);
    if args.is_empty() {
        return Ok(sign.into());
    }
    for _ in -1..sign {
        args.defer();
    }
    args.value()
}

fn series(args: &mut Args) -> Result<Value> {
    let (start, step) = (args.required()?, args.required()?);
    let count = args.int()?.max(0) as usize;
    memory::afford::<Value>(count)?;
    if let Some(factor) = step.as_float() {
        let start = Args::of_values(args.lisp, &[start]).float()?;
        if start.is_nan() || factor.is_nan() {
            return Err(Kind::InvalidParameterNan.into());
        }
        let terms = std::iter::successors(Some(start), |term| Some(term * factor));
        return Ok(Value::list(terms.take(count).map(Value::from)));
    }
    args.lisp.with_system(Sym::IDX, Value::Int(0), |lisp| {
        let mut terms = Vec::from_iter((count > 0).then_some(start));
        for index in 0..count.saturating_sub(1) {
            lisp.symbols.force(Sym::IDX, index.into());
            terms.push(lisp.call(&step, &terms[index..])?);
        }
        Ok(terms.into())
    })
}
