//! The comparison operators.

use std::cmp::Ordering;

use crate::lisp::forms::fast_paths::{Operator, binary};
use crate::lisp::{Args, Builtin, Interp, Result, Value};

const LESS: u8 = 1;
const EQUAL: u8 = 2;
const GREATER: u8 = 4;
/// A NaN is involved.
const UNORDERED: u8 = 8;

pub(super) static BUILTINS: &[Builtin] = &[
    comparison::<EQUAL>("="),
    comparison::<{ LESS | GREATER | UNORDERED }>("!="),
    comparison::<LESS>("<"),
    comparison::<{ LESS | EQUAL }>("<="),
    comparison::<GREATER>(">"),
    comparison::<{ GREATER | EQUAL }>(">="),
];

/// An operator that is true of the orders in `ACCEPTED`.
struct Comparison<const ACCEPTED: u8>;

impl<const ACCEPTED: u8> Comparison<ACCEPTED> {
    #[inline(always)]
    fn accepts(order: Option<Ordering>) -> bool {
        match order {
            Some(Ordering::Less) => ACCEPTED & LESS != 0,
            Some(Ordering::Equal) => ACCEPTED & EQUAL != 0,
            Some(Ordering::Greater) => ACCEPTED & GREATER != 0,
            None => ACCEPTED & UNORDERED != 0,
        }
    }

    #[inline]
    fn holds(lisp: &Interp, left: &Value, right: &Value) -> bool {
        match (left, right) {
            (Value::Int(left), Value::Int(right)) => Self::accepts(left.partial_cmp(right)),
            _ if ACCEPTED == EQUAL => lisp.equal(left, right),
            (Value::Str(left), Value::Str(right)) => Self::accepts((**left).partial_cmp(&**right)),
            _ => Self::accepts(lisp.partial_compare(left, right)),
        }
    }
}

impl<const ACCEPTED: u8> Operator for Comparison<ACCEPTED> {
    #[inline(always)]
    fn fast(left: &Value, right: &Value) -> Option<Value> {
        let accepted = match (left, right) {
            (Value::Int(left), Value::Int(right)) => Self::accepts(left.partial_cmp(right)),
            (Value::Float(left), Value::Float(right)) => {
                Self::accepts(left.get().partial_cmp(&right.get()))
            }
            (Value::Float(left), Value::Int(right)) => {
                Self::accepts(left.get().partial_cmp(&(*right as f64)))
            }
            _ => return None,
        };
        Some(accepted.into())
    }

    fn slow(lisp: &mut Interp, left: Value, right: Value, _: &[Value]) -> Result<Value> {
        Ok(Self::holds(lisp, &left, &right).into())
    }
}

const fn comparison<const ACCEPTED: u8>(name: &'static str) -> Builtin {
    Builtin::new(name, chain::<ACCEPTED>).fast_path(binary::<Comparison<ACCEPTED>>)
}

fn chain<const ACCEPTED: u8>(args: &mut Args) -> Result<Value> {
    let mut left = args.value()?;
    if args.is_empty() {
        // A single operand is compared with the zero of its type, if that has one.
        let zero = match left {
            Value::Str(_) => "".into(),
            Value::List(_) | Value::Lambda(_) | Value::Fexpr(_) => Value::list([]),
            _ if left.is_number() => Value::Int(0),
            _ => return Ok(Value::TRUE),
        };
        return Ok(Comparison::<ACCEPTED>::holds(args.lisp, &left, &zero).into());
    }
    while let Some(right) = args.optional()? {
        if !Comparison::<ACCEPTED>::holds(args.lisp, &left, &right) {
            return Ok(Value::NIL);
        }
        left = right;
    }
    Ok(Value::TRUE)
}
