//! Fast paths for the calls that inner loops are made of. Each handles the common types itself
//! and leaves the rest to the built-in's own code, so the results are the same.

use std::marker::PhantomData;

use crate::lisp::eval::{Code, Compiler, Flow, Form, Node, OrRaise};
use crate::lisp::{Interp, List, Place, Result, Sym, Value};

/// A function of two values with a case that is worth inlining.
pub(in crate::lisp) trait Operator: 'static {
    /// The result, where the operands are of the common types. They must own no memory.
    fn quick(left: &Value, right: &Value) -> Option<Value>;

    /// The result for any operands. `written` has their expressions, for errors.
    fn general(lisp: &mut Interp, left: Value, right: Value, written: &[Value]) -> Result<Value>;
}

/// An operand whose kind of node is known, so that fetching it needs no dispatch.
trait Fetch: 'static {
    fn fetch(&self, lisp: &mut Interp) -> Flow;
}

impl Fetch for Sym {
    #[inline(always)]
    fn fetch(&self, lisp: &mut Interp) -> Flow {
        Ok(lisp.symbols.get(*self))
    }
}

impl Fetch for i64 {
    #[inline(always)]
    fn fetch(&self, _: &mut Interp) -> Flow {
        Ok(Value::Int(*self))
    }
}

impl Fetch for Node {
    #[inline(always)]
    fn fetch(&self, lisp: &mut Interp) -> Flow {
        self.eval(lisp)
    }
}

struct Binary<O, L, R> {
    left: L,
    right: R,
    site: List,
    operator: PhantomData<O>,
}

impl<O: Operator, L: Fetch, R: Fetch> Code for Binary<O, L, R> {
    #[inline(always)]
    fn eval(&self, lisp: &mut Interp) -> Flow {
        let left = self.left.fetch(lisp)?;
        let right = self.right.fetch(lisp)?;
        apply::<O>(lisp, left, right, &self.site)
    }
}

#[inline(always)]
fn apply<O: Operator>(lisp: &mut Interp, left: Value, right: Value, site: &List) -> Flow {
    #[inline(never)]
    fn general<O: Operator>(lisp: &mut Interp, left: Value, right: Value, site: &List) -> Flow {
        O::general(lisp, left, right, &site[1..]).or_raise(lisp)
    }
    match O::quick(&left, &right) {
        Some(result) => {
            std::mem::forget((left, right));
            Ok(result)
        }
        None => general::<O>(lisp, left, right, site),
    }
}

/// `(operator a b)`.
pub(in crate::lisp) fn binary<O: Operator>(compiler: &mut Compiler, form: &Form) -> Option<Node> {
    fn node<O: Operator>(form: &Form, left: impl Fetch, right: impl Fetch) -> Node {
        form.node(Binary { left, right, site: form.site.clone(), operator: PhantomData::<O> })
    }
    let [left, right] = form.operands() else { return None };
    Some(match (compiler.compile(left), compiler.compile(right)) {
        (Node::Variable(left), Node::Constant(Value::Int(right))) => node::<O>(form, left, right),
        (Node::Variable(left), Node::Variable(right)) => node::<O>(form, left, right),
        (left, Node::Constant(Value::Int(right))) => node::<O>(form, left, right),
        (left, right) => node::<O>(form, left, right),
    })
}

/// `(++ variable [amount])` and its kin, for an operator that takes nil as zero.
pub(in crate::lisp) fn accumulate<O: Operator>(
    compiler: &mut Compiler,
    form: &Form,
) -> Option<Node> {
    let (symbol, amount) = match form.operands() {
        [Value::Symbol(symbol)] => (*symbol, Node::Constant(Value::Int(1))),
        [Value::Symbol(symbol), amount] => (*symbol, compiler.compile(amount)),
        _ => return None,
    };
    let site = form.site.clone();
    Some(form.closure(
        #[inline(always)]
        move |lisp| {
            // Read first, as in newLISP: the amount may change the variable.
            let held = match lisp.symbols.writable(symbol) {
                Ok(held) => held.clone(),
                Err(error) => return Err(lisp.raise(error)),
            };
            let amount = amount.eval(lisp)?;
            let result = apply::<O>(lisp, held, amount, &site)?;
            lisp.symbols.set(symbol, result.clone()).or_raise(lisp)?;
            Ok(result)
        },
    ))
}

/// Sets one variable.
pub(super) struct Assign {
    pub(super) symbol: Sym,
    pub(super) value: Node,
    pub(super) result_unused: bool,
}

impl Code for Assign {
    #[inline(always)]
    fn eval(&self, lisp: &mut Interp) -> Flow {
        let value = self.value.eval(lisp)?;
        let result = if self.result_unused { Value::Nil } else { value.clone() };
        lisp.symbols.set(self.symbol, value).or_raise(lisp)?;
        Ok(result)
    }

    fn place(&self, lisp: &mut Interp) -> Flow<Place> {
        self.eval(lisp).map(|_| Place::symbol(self.symbol))
    }
}

/// `(set 'variable value)`.
pub(in crate::lisp) fn set(compiler: &mut Compiler, form: &Form) -> Option<Node> {
    let [Value::Quote(name), value] = form.operands() else { return None };
    let [Value::Symbol(symbol)] = **name else { return None };
    Some(form.node(Assign {
        symbol,
        value: compiler.compile(value),
        result_unused: form.result_unused,
    }))
}

/// `(not x)`.
pub(in crate::lisp) fn not(compiler: &mut Compiler, form: &Form) -> Option<Node> {
    let operand = compiler.compile(form.operands().first()?);
    Some(form.closure(move |lisp| Ok((!operand.test(lisp)?).into())))
}
