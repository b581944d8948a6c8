//! Integer and floating-point arithmetic, and counting in place.

use std::marker::PhantomData;

use num_bigint::BigInt;
use num_traits::Zero;

use crate::lisp::eval::{Compiler, Form, Node, OrRaise};
use crate::lisp::forms::fast_paths::{Operator, accumulate, folding};
use crate::lisp::{Args, Builtin, Error, Interp, Kind, List, Place, Result, Value, memory};

pub(super) static BUILTINS: &[Builtin] = &[
    integer::<Plus>("+"),
    integer::<Minus>("-"),
    integer::<Times>("*"),
    integer::<Quotient>("/"),
    integer::<Remainder>("%"),
    integer::<And>("&"),
    integer::<Or>("|"),
    integer::<Xor>("^"),
    integer::<ShiftLeft>("<<"),
    integer::<ShiftRight>(">>"),
    Builtin::new("~", |args| Ok(Value::Int(!args.int()?))),
    float::<Plus>("add"),
    float::<Minus>("sub"),
    float::<Times>("mul"),
    float::<Quotient>("div"),
    float::<Remainder>("mod"),
    counter::<Integer<Plus>>("++"),
    counter::<Integer<Minus>>("--"),
    counter::<Real<Plus>>("inc"),
    counter::<Real<Minus>>("dec"),
];

/// An operation on integers, which wraps around as C's do.
trait IntegerOp: 'static {
    /// The result of no operands, if that is allowed.
    const EMPTY: Option<i64> = None;
    const BIG: Option<fn(&BigInt, &BigInt) -> Result<BigInt>> = None;

    /// `None` means division by zero.
    fn int(left: i64, right: i64) -> Option<i64>;

    fn single(only: i64) -> i64 {
        only
    }

    fn single_big(only: BigInt) -> BigInt {
        only
    }
}

trait FloatOp: 'static {
    const EMPTY: Option<f64> = None;

    fn float(left: f64, right: f64) -> f64;

    fn single(only: f64) -> f64 {
        only
    }
}

macro_rules! operations {
    ($($name:ident($left:ident, $right:ident) = $int:expr $(, { $($more:item)* })?;)*) => {$(
        struct $name;

        impl IntegerOp for $name {
            #[inline(always)]
            fn int($left: i64, $right: i64) -> Option<i64> {
                $int
            }
            $($($more)*)?
        }
    )*};
}

type BigOp = Option<fn(&BigInt, &BigInt) -> Result<BigInt>>;

operations! {
    Plus(left, right) = Some(left.wrapping_add(right)), {
        const EMPTY: Option<i64> = Some(0);
        const BIG: BigOp = Some(|left, right| Ok(left + right));
    };
    Minus(left, right) = Some(left.wrapping_sub(right)), {
        const BIG: BigOp = Some(|left, right| Ok(left - right));
        fn single(only: i64) -> i64 { only.wrapping_neg() }
        fn single_big(only: BigInt) -> BigInt { -only }
    };
    Times(left, right) = Some(left.wrapping_mul(right)), {
        const EMPTY: Option<i64> = Some(1);
        const BIG: BigOp = Some(|left, right| {
            memory::afford_bits(left.bits() + right.bits())?;
            Ok(left * right)
        });
    };
    Quotient(left, right) = (right != 0).then(|| left.wrapping_div(right)), {
        const BIG: BigOp = Some(|left, right| Ok(left / divisor(right)?));
    };
    Remainder(left, right) = (right != 0).then(|| left.wrapping_rem(right)), {
        const BIG: BigOp = Some(|left, right| Ok(left % divisor(right)?));
    };
    And(left, right) = Some(left & right);
    Or(left, right) = Some(left | right);
    Xor(left, right) = Some(left ^ right);
    ShiftLeft(left, right) = Some(left.wrapping_shl(right as u32)), {
        fn single(only: i64) -> i64 { only << 1 }
    };
    ShiftRight(left, right) = Some(left.wrapping_shr(right as u32)), {
        fn single(only: i64) -> i64 { only >> 1 }
    };
}

fn divisor(big: &BigInt) -> Result<&BigInt> {
    if big.is_zero() { Err(Kind::DivisionByZero.into()) } else { Ok(big) }
}

impl FloatOp for Plus {
    const EMPTY: Option<f64> = Some(0.0);

    fn float(left: f64, right: f64) -> f64 {
        left + right
    }
}

impl FloatOp for Minus {
    fn float(left: f64, right: f64) -> f64 {
        left - right
    }

    fn single(only: f64) -> f64 {
        -only
    }
}

impl FloatOp for Times {
    const EMPTY: Option<f64> = Some(1.0);

    fn float(left: f64, right: f64) -> f64 {
        left * right
    }
}

impl FloatOp for Quotient {
    fn float(left: f64, right: f64) -> f64 {
        left / right
    }

    fn single(only: f64) -> f64 {
        1.0 / only
    }
}

impl FloatOp for Remainder {
    fn float(left: f64, right: f64) -> f64 {
        left % right
    }

    fn single(only: f64) -> f64 {
        only % 1.0
    }
}

impl Value {
    /// Any number as a big integer, truncated.
    pub(crate) fn to_big(&self) -> Result<BigInt> {
        match self {
            Self::Big(big) => Ok(BigInt::clone(big)),
            Self::Float(float) => super::integers::big_of_float(float.get())
                .ok_or_else(|| Error::with(Kind::NotFinite, self.clone())),
            other => other.to_int().map(BigInt::from),
        }
    }
}

fn expect_number(value: &Value, culprit: &Value) -> Result<()> {
    if value.is_number() { Ok(()) } else { Err(Error::with(Kind::ValueExpected, culprit.clone())) }
}

/// The first operand decides whether the arithmetic is big.
struct Integer<O>(PhantomData<O>);

impl<O: IntegerOp> Operator for Integer<O> {
    fn check_first(first: &Value, _: &Value) -> Result<()> {
        expect_number(first, first)
    }

    #[inline(always)]
    fn fast(left: &Value, right: &Value) -> Option<Value> {
        match (left, right) {
            (Value::Int(left), Value::Int(right)) => O::int(*left, *right).map(Value::Int),
            _ => None,
        }
    }

    fn slow(_: &mut Interp, left: Value, right: Value, written: &[Value]) -> Result<Value> {
        // newLISP blames the first operand by its value, and later ones as they are written.
        if let Some(operand) = written.last().filter(|_| left.is_number() && !right.is_number()) {
            return Err(Error::with(Kind::ValueExpected, operand.clone()));
        }
        Ok(match (&left, &right, O::BIG) {
            (Value::Big(left), Value::Big(right), Some(big)) => big(left, right)?.into(),
            (Value::Big(left), _, Some(big)) => big(left, &right.to_big()?)?.into(),
            _ => O::int(left.to_int()?, right.to_int()?).ok_or(Kind::DivisionByZero)?.into(),
        })
    }
}

const fn integer<O: IntegerOp>(name: &'static str) -> Builtin {
    Builtin::new(name, fold_integers::<O>).fast_path(folding::<Integer<O>>)
}

fn fold_integers<O: IntegerOp>(args: &mut Args) -> Result<Value> {
    let Some(mut result) = args.optional()? else {
        return Ok(O::EMPTY.ok_or(Kind::MissingArgument)?.into());
    };
    if args.is_empty() {
        return Ok(match result {
            Value::Big(_) if O::BIG.is_some() => O::single_big(result.to_big()?).into(),
            _ => O::single(result.to_int()?).into(),
        });
    }
    expect_number(&result, &result)?;
    while let Some(operand) = args.optional()? {
        result = match Integer::<O>::fast(&result, &operand) {
            Some(fast) => fast,
            None => Integer::<O>::slow(args.lisp, result, operand, args.last_written())?,
        };
    }
    Ok(result)
}

struct Real<O>(PhantomData<O>);

impl<O: FloatOp> Operator for Real<O> {
    fn check_first(first: &Value, written: &Value) -> Result<()> {
        expect_number(first, written)
    }

    #[inline(always)]
    fn fast(left: &Value, right: &Value) -> Option<Value> {
        let small = |value: &Value| match value {
            Value::Float(float) => Some(float.get()),
            Value::Int(int) => Some(*int as f64),
            _ => None,
        };
        Some(O::float(small(left)?, small(right)?).into())
    }

    fn slow(_: &mut Interp, left: Value, right: Value, written: &[Value]) -> Result<Value> {
        let float = |value: Value, at: usize| {
            let culprit = || written.get(at).cloned().unwrap_or_else(|| value.clone());
            value.as_float().ok_or_else(|| Error::with(Kind::ValueExpected, culprit()))
        };
        Ok(O::float(float(left, 0)?, float(right, 1)?).into())
    }
}

const fn float<O: FloatOp>(name: &'static str) -> Builtin {
    Builtin::new(name, fold_floats::<O>).fast_path(folding::<Real<O>>)
}

fn fold_floats<O: FloatOp>(args: &mut Args) -> Result<Value> {
    let Some(mut result) = args.maybe(Args::float)? else {
        return Ok(O::EMPTY.ok_or(Kind::MissingArgument)?.into());
    };
    if args.is_empty() {
        result = O::single(result);
    }
    while let Some(operand) = args.maybe(Args::float)? {
        result = O::float(result, operand);
    }
    Ok(result.into())
}

/// An operator for which nil on the left counts as zero.
struct Counting<O>(PhantomData<O>);

impl<O: Operator> Operator for Counting<O> {
    fn check_first(held: &Value, _: &Value) -> Result<()> {
        if held.is_nil() { Ok(()) } else { expect_number(held, held) }
    }

    #[inline(always)]
    fn fast(left: &Value, right: &Value) -> Option<Value> {
        O::fast(left, right)
    }

    fn slow(lisp: &mut Interp, left: Value, right: Value, written: &[Value]) -> Result<Value> {
        if let Some(amount) = written.last().filter(|_| !right.is_number()) {
            return Err(Error::with(Kind::ValueExpected, amount.clone()));
        }
        O::slow(lisp, if left.is_nil() { Value::Int(0) } else { left }, right, &[])
    }
}

const fn counter<O: Operator>(name: &'static str) -> Builtin {
    Builtin::new(name, count::<Counting<O>>).changes(0).fast_path(|compiler, form| {
        accumulate::<Counting<O>>(compiler, form)
            .or_else(|| count_in_field::<Counting<O>>(compiler, form))
    })
}

/// `(++ (self 1) amount)` and its kin.
fn count_in_field<O: Operator>(compiler: &mut Compiler, form: &Form) -> Option<Node> {
    let [Value::Int(index)] = *compiler.operands_of("self", form.operands().first()?)? else {
        return None;
    };
    let written = List::from(form.operands_from(1));
    Some(compiler.with_fast_call(form, move |lisp, operands| {
        if lisp.symbols.inlines_doubtful {
            return None;
        }
        let plain = operands.get(1).map_or(Some(Value::Int(1)), |it| it.peek(lisp)?.as_scalar());
        let field = lisp.own_field_mut(index)?;
        if let Some(result) = plain.and_then(|amount| O::fast(field, &amount)) {
            field.overwrite_plain(result);
            return field.as_scalar().map(Ok);
        }
        let held = field.as_scalar().filter(Value::is_number)?;
        let amount = operands.get(1)?;
        // `(self ...)` has returned by now.
        lisp.hide_running_builtin();
        let amount = match amount.eval(lisp) {
            Ok(amount) => amount,
            raised => return Some(raised),
        };
        let store = |result: Value, lisp: &mut Interp| {
            let field = lisp.own_field_mut(index).ok_or(Kind::ListReferenceChanged)?;
            std::mem::replace(field, result.clone()).discard();
            Ok(result)
        };
        let result = combine::<O>(lisp, held, amount, &written);
        Some(result.and_then(|result| store(result, lisp)).or_raise(lisp))
    }))
}

#[inline(always)]
fn combine<O: Operator>(
    lisp: &mut Interp,
    held: Value,
    amount: Value,
    written: &[Value],
) -> Result<Value> {
    match O::fast(&held, &amount) {
        Some(fast) => {
            std::mem::forget((held, amount));
            Ok(fast)
        }
        None => O::slow(lisp, held, amount, written),
    }
}

fn count<O: Operator>(args: &mut Args) -> Result<Value> {
    let mut place = args.place()?;
    let mut held = place.get(args.lisp);
    // `(inc 'x)` is how old versions spelt it.
    if let (None, Value::Symbol(symbol)) = (place.as_symbol(), &held) {
        place = Place::symbol(*symbol);
        held = place.get(args.lisp);
    }
    O::check_first(&held, &held)?;
    let amount = args.optional()?.unwrap_or(Value::Int(1));
    if place.is_missing() {
        return Err(Kind::InvalidParameter.into());
    }
    let result = combine::<O>(args.lisp, held, amount, args.last_written())?;
    place.update(args.lisp, |stored| {
        std::mem::replace(stored, result.clone()).discard();
        Ok(result)
    })
}
