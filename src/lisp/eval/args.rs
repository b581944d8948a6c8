//! The operands of a built-in, evaluated one at a time as it asks for them.

use super::{Node, Place};
use crate::lisp::{Error, Interp, Kind, List, Result, Str, Sym, Value};

/// The compiled operands of one call.
pub(super) struct Operands {
    pub(super) nodes: Box<[Node]>,
    pub(super) site: List,
    pub(super) reads_it: bool,
}

#[derive(Clone, Copy)]
enum Supply<'a> {
    Code(&'a Operands),
    /// From `apply`, `map` and the like.
    Values(&'a [Value]),
}

/// A cursor over a call's operands. As in newLISP, those never asked for are never evaluated.
///
/// The typed getters fail as newLISP's do: on a missing operand, and on one of another type.
pub(crate) struct Args<'a> {
    pub(crate) lisp: &'a mut Interp,
    supply: Supply<'a>,
    next: usize,
    count: usize,
}

/// An operand that the built-in evaluates later, or many times.
#[derive(Clone, Copy)]
pub(crate) struct Deferred<'a> {
    supply: Supply<'a>,
    index: usize,
}

impl<'a> Deferred<'a> {
    #[inline(always)]
    pub(crate) fn eval(self, lisp: &mut Interp) -> Result<Value> {
        match self.supply {
            Supply::Code(operands) => {
                let flow = operands.nodes[self.index].eval(lisp);
                lisp.settle(flow)
            }
            Supply::Values(values) => Ok(values[self.index].clone()),
        }
    }

    /// The value as it is stored, if no code has to run for it. Looking takes no reference.
    #[inline(always)]
    pub(crate) fn peek<'b>(self, lisp: &'b Interp) -> Option<&'b Value>
    where
        'a: 'b,
    {
        match self.supply {
            Supply::Code(operands) => operands.nodes[self.index].peek(lisp),
            Supply::Values(values) => Some(&values[self.index]),
        }
    }

    /// The operand as it is written.
    pub(crate) fn expression(self) -> &'a Value {
        match self.supply {
            Supply::Code(operands) => &operands.site[self.index + 1],
            Supply::Values(values) => &values[self.index],
        }
    }
}

impl<'a> Args<'a> {
    #[inline(always)]
    pub(super) fn of_code(lisp: &'a mut Interp, operands: &'a Operands) -> Self {
        Self { lisp, supply: Supply::Code(operands), next: 0, count: operands.nodes.len() }
    }

    pub(crate) fn of_values(lisp: &'a mut Interp, values: &'a [Value]) -> Self {
        Self { lisp, supply: Supply::Values(values), next: 0, count: values.len() }
    }

    /// How many operands are left.
    #[inline(always)]
    pub(crate) fn remaining(&self) -> usize {
        self.count - self.next
    }

    #[inline(always)]
    pub(crate) fn is_empty(&self) -> bool {
        self.next == self.count
    }

    /// The next operand, which is not taken.
    pub(super) fn peek(&self) -> Option<Deferred<'a>> {
        (!self.is_empty()).then_some(Deferred { supply: self.supply, index: self.next })
    }

    /// A second cursor, which moves without moving this one.
    pub(super) fn fork(&mut self) -> Args<'_> {
        Args { lisp: self.lisp, ..*self }
    }

    /// Takes the next operand without evaluating it.
    #[inline(always)]
    pub(crate) fn defer(&mut self) -> Option<Deferred<'a>> {
        (!self.is_empty()).then(|| {
            self.next += 1;
            Deferred { supply: self.supply, index: self.next - 1 }
        })
    }

    #[inline(always)]
    pub(crate) fn optional(&mut self) -> Result<Option<Value>> {
        match self.defer() {
            Some(operand) => Ok(Some(operand.eval(self.lisp)?)),
            None => Ok(None),
        }
    }

    /// Any value; nil if there is no operand left.
    #[inline(always)]
    pub(crate) fn value(&mut self) -> Result<Value> {
        match self.defer() {
            Some(operand) => operand.eval(self.lisp),
            None => Ok(Value::NIL),
        }
    }

    /// Any value, which must be there.
    #[inline(always)]
    pub(crate) fn required(&mut self) -> Result<Value> {
        self.defer().ok_or(Kind::MissingArgument)?.eval(self.lisp)
    }

    /// Like [`Self::required`], but a context stands for its default functor.
    #[inline(always)]
    pub(crate) fn data(&mut self) -> Result<Value> {
        let value = self.required()?;
        Ok(self.lisp.data_of(value))
    }

    /// An optional switch. Anything but nil turns it on, even the empty list.
    pub(crate) fn flag(&mut self) -> Result<bool> {
        Ok(!self.value()?.is_nil())
    }

    /// Any number, truncated.
    #[inline(always)]
    pub(crate) fn int(&mut self) -> Result<i64> {
        match self.required()? {
            Value::Int(int) => Ok(int),
            big @ Value::Big(_) => big.to_int(),
            other => other.as_int().ok_or_else(|| self.reject(Kind::ValueExpected).given(other)),
        }
    }

    #[inline(always)]
    pub(crate) fn float(&mut self) -> Result<f64> {
        let value = self.required()?;
        let Some(float) = value.as_float() else {
            return Err(self.reject(Kind::ValueExpected).given(value));
        };
        value.discard();
        Ok(float)
    }

    #[inline]
    pub(crate) fn string(&mut self) -> Result<Str> {
        if let Some(Value::Str(text)) = self.peek().and_then(|next| next.peek(self.lisp)) {
            self.next += 1;
            return Ok(text.clone());
        }
        match self.data()? {
            Value::Str(text) => Ok(text),
            other => Err(self.reject(Kind::StringExpected).given(other)),
        }
    }

    /// The items of a list, lambda or fexpr.
    #[inline]
    pub(crate) fn list(&mut self) -> Result<List> {
        match self.data()? {
            Value::List(list) | Value::Lambda(list) | Value::Fexpr(list) => Ok(list),
            other => Err(self.reject(Kind::ListExpected).given(other)),
        }
    }

    /// The items of a list or an array.
    pub(crate) fn sequence(&mut self) -> Result<List> {
        let value = self.data()?;
        value.as_sequence().cloned().ok_or_else(|| self.reject(Kind::ListExpected).given(value))
    }

    pub(crate) fn symbol(&mut self) -> Result<Sym> {
        self.if_symbol()?.ok_or_else(|| self.reject(Kind::SymbolExpected))
    }

    /// The next operand, if it is a symbol. `'nil` and `'true` are; what they evaluate to is not.
    pub(crate) fn if_symbol(&mut self) -> Result<Option<Sym>> {
        let value = self.required()?;
        Ok(self.lisp.symbol_in(&value)?.or(value.as_constant_symbol()))
    }

    /// A context, or a symbol that is one or holds one.
    pub(crate) fn context(&mut self) -> Result<Sym> {
        let value = self.required()?;
        let named = self.lisp.symbol_in(&value)?;
        match named.map_or(value, |symbol| self.lisp.symbols.get(symbol)) {
            Value::Context(context) => Ok(context),
            _ => Err(self.reject(Kind::ContextExpected)),
        }
    }

    /// A context, or a symbol whose namesake in `MAIN` is made one.
    pub(crate) fn context_or_new(&mut self) -> Result<Sym> {
        let value = self.required()?;
        if let Value::Context(context) = value {
            return Ok(context);
        }
        let symbol = self
            .lisp
            .symbol_in(&value)?
            .ok_or_else(|| self.reject(Kind::SymbolOrContextExpected))?;
        let symbol = self.lisp.symbols.namesake(symbol, Sym::MAIN);
        self.lisp.promote(symbol)
    }

    /// Reads an optional operand with one of the typed getters: `args.maybe(Args::int)?`.
    #[inline(always)]
    pub(crate) fn maybe<T>(
        &mut self,
        get: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<Option<T>> {
        if self.is_empty() { Ok(None) } else { get(self).map(Some) }
    }

    /// Reads all remaining operands with one of the getters: `args.all(Args::value)?`.
    pub(crate) fn all<T>(&mut self, mut get: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut all = Vec::with_capacity(self.remaining());
        while !self.is_empty() {
            all.push(get(self)?);
        }
        Ok(all)
    }

    /// Where the next operand is stored.
    #[inline]
    pub(crate) fn place(&mut self) -> Result<Place> {
        let operand = self.defer().ok_or(Kind::MissingArgument)?;
        match operand.supply {
            Supply::Code(operands) => {
                let flow = operands.nodes[operand.index].place(self.lisp);
                self.lisp.settle(flow)
            }
            Supply::Values(values) => Ok(Place::temporary(values[operand.index].clone())),
        }
    }

    /// The operands that are left, if they are code.
    #[inline(always)]
    pub(super) fn nodes(&self) -> Option<&'a [Node]> {
        match self.supply {
            Supply::Code(operands) => operands.nodes.get(self.next..),
            Supply::Values(_) => None,
        }
    }

    /// Takes the next operand if it is a variable that holds a list or a string.
    #[inline(always)]
    fn data_variable(&mut self) -> Option<Sym> {
        let Node::Variable(variable) = self.nodes()?.first()? else { return None };
        matches!(self.lisp.symbols.value(*variable), Value::List(_) | Value::Str(_)).then(|| {
            self.next += 1;
            *variable
        })
    }

    /// Like [`Self::place`], but a context stands for its default functor.
    #[inline(always)]
    pub(crate) fn data_place(&mut self) -> Result<Place> {
        match self.data_variable() {
            Some(variable) => Ok(Place::symbol(variable)),
            None => self.any_data_place(),
        }
    }

    fn any_data_place(&mut self) -> Result<Place> {
        let place = self.place()?;
        Ok(match place.get(self.lisp) {
            Value::Context(context) => Place::symbol(self.lisp.symbols.functor(context)),
            _ => place,
        })
    }

    /// An error that blames the operand last taken, as it is written.
    #[cold]
    pub(crate) fn reject(&self, kind: Kind) -> Error {
        Error::with(kind, self.last_written().first().cloned())
    }

    /// The operands that are left, as they are written.
    #[inline(always)]
    pub(crate) fn written(&self) -> &'a [Value] {
        match self.supply {
            Supply::Code(operands) => &operands.site[self.next + 1..],
            Supply::Values(values) => &values[self.next..],
        }
    }

    /// The operand last taken as it is written, if one has been.
    pub(crate) fn last_written(&self) -> &'a [Value] {
        let last = self.next.checked_sub(1).map(|index| Deferred { supply: self.supply, index });
        last.map_or(&[], |operand| std::slice::from_ref(operand.expression()))
    }

    /// Whether some operand may read `$it`.
    pub(super) fn reads_it(&self) -> bool {
        matches!(self.supply, Supply::Code(operands) if operands.reads_it)
    }

    /// The call as it is written, if it is.
    pub(crate) fn site(&self) -> Option<&'a List> {
        match self.supply {
            Supply::Code(operands) => Some(&operands.site),
            Supply::Values(_) => None,
        }
    }

    /// The next operand as an expression, for a fexpr or a special form.
    pub(crate) fn unevaluated(&mut self) -> Option<Value> {
        let operand = self.defer()?;
        Some(match (operand.supply, operand.expression().clone()) {
            (
                Supply::Values(_),
                value @ (Value::Symbol(_)
                | Value::Member(_)
                | Value::Context(_)
                | Value::List(_)
                | Value::Quote(_)),
            ) => value.quoted(),
            (Supply::Values(_), value) if value.as_constant_symbol().is_some() => value.quoted(),
            (_, expression) => expression,
        })
    }

    /// A call of `head` on the remaining operands, as an expression.
    pub(super) fn as_call(&mut self, head: Value) -> List {
        std::iter::once(head).chain(std::iter::from_fn(|| self.unevaluated())).collect()
    }
}

impl Value {
    /// [`Self::as_list`], with an error that blames the value.
    #[inline]
    pub(crate) fn to_list(&self) -> Result<&List> {
        self.as_list().ok_or_else(|| Error::with(Kind::ListExpected, self.clone()))
    }

    /// [`Self::as_int`], failing as newLISP does.
    pub(crate) fn to_int(&self) -> Result<i64> {
        self.as_int().ok_or_else(|| match self {
            Self::Big(_) => Kind::NumberOutOfRange.into(),
            other => Error::with(Kind::ValueExpected, other.clone()),
        })
    }
}
