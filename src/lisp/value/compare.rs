//! The one order over all values, behind `=`, `<`, `sort` and `find`.

use std::cmp::Ordering;
use std::rc::Rc;

use num_bigint::BigInt;

use super::{List, Value};
use crate::lisp::{Interp, Sym, deep, limits};

impl Interp {
    #[inline]
    pub(crate) fn equal(&self, left: &Value, right: &Value) -> bool {
        match (left, right) {
            (Value::Int(left), Value::Int(right)) => left == right,
            (Value::Str(left), Value::Str(right)) => **left == **right,
            (Value::Symbol(left), Value::Symbol(right)) => left == right,
            (Value::List(left), Value::List(right)) if left.len() != right.len() => false,
            _ => self.partial_compare(left, right) == Some(Ordering::Equal),
        }
    }

    /// A total order, for sorting: NaN comes after every other number.
    #[inline]
    pub(crate) fn compare(&self, left: &Value, right: &Value) -> Ordering {
        match (left, right) {
            (Value::Int(left), Value::Int(right)) => left.cmp(right),
            _ => self.order(left, right, true).unwrap_or(Ordering::Equal),
        }
    }

    /// The order that the comparison operators see: `None` where a NaN decides.
    pub(crate) fn partial_compare(&self, left: &Value, right: &Value) -> Option<Ordering> {
        self.order(left, right, false)
    }

    fn order(&self, left: &Value, right: &Value, total: bool) -> Option<Ordering> {
        use Value::{Big, Builtin, Context, Foreign, Int, Member, Str, Symbol};
        let (left_rank, right_rank) = (self.rank(left), self.rank(right));
        if left_rank != right_rank || left_rank <= 1 {
            return Some(left_rank.cmp(&right_rank));
        }
        Some(match (left, right) {
            (Int(left), Int(right)) => left.cmp(right),
            (Big(left), Big(right)) => left.cmp(right),
            (Big(left), Int(right)) => (**left).cmp(&BigInt::from(*right)),
            (Int(left), Big(right)) => BigInt::from(*left).cmp(right),
            (Str(left), Str(right)) => (**left).cmp(&**right),
            (Symbol(left) | Context(left), Symbol(right) | Context(right)) => {
                self.symbol_key(*left).cmp(&self.symbol_key(*right))
            }
            (Builtin(left), Builtin(right)) => left.name.cmp(right.name),
            (Member(left), Member(right)) => (self.symbol_key(left.holder), &left.name)
                .cmp(&(self.symbol_key(right.holder), &right.name)),
            (Foreign(left), Foreign(right)) => Rc::as_ptr(left).cmp(&Rc::as_ptr(right)),
            _ => match (left.as_float(), right.as_float(), left.children(), right.children()) {
                (Some(left), Some(right), ..) => {
                    let by_nan = || total.then(|| left.is_nan().cmp(&right.is_nan()));
                    return left.partial_cmp(&right).or_else(by_nan);
                }
                (.., Some(left), Some(right)) => return self.order_lists(left, right, total),
                _ => Ordering::Equal,
            },
        })
    }

    fn order_lists(&self, left: &List, right: &List, total: bool) -> Option<Ordering> {
        for (left, right) in left.iter().zip(right.iter()) {
            let order = match left.children() {
                Some(_) if limits::is_halting() => None,
                Some(_) => deep(|| self.order(left, right, total)),
                None => self.order(left, right, total),
            };
            if order != Some(Ordering::Equal) {
                return order;
            }
        }
        Some(left.len().cmp(&right.len()))
    }

    fn symbol_key(&self, symbol: Sym) -> (&[u8], &[u8]) {
        (self.symbols.name(self.symbols.context_of(symbol)), self.symbols.name(symbol))
    }

    /// Values of different kinds are ordered by kind. What was deleted counts as nil.
    fn rank(&self, value: &Value) -> u8 {
        match value {
            Value::Nil(_) | Value::Symbol(Sym::NIL) => 0,
            Value::Symbol(_) | Value::Context(_) if self.symbols.is_dangling(value) => 0,
            Value::True(_) | Value::Symbol(Sym::TRUE) => 1,
            Value::Int(_) | Value::Float(_) | Value::Big(_) => 2,
            Value::Str(_) => 3,
            Value::Symbol(_) | Value::Context(_) => 4,
            Value::Builtin(_) => 5,
            Value::Foreign(_) => 6,
            Value::Quote(_) => 7,
            Value::List(_) => 8,
            Value::Lambda(_) => 9,
            Value::Fexpr(_) => 10,
            Value::Array(_) => 11,
            Value::Member(_) => 12,
        }
    }
}
