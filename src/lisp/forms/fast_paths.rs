//! Fast paths for the calls that inner loops are made of. Each handles the common types itself
//! and leaves the rest to the built-in's own code, so the results are the same.

use std::marker::PhantomData;
use std::mem::{ManuallyDrop, forget};

use crate::lisp::eval::{Code, Compiler, Flow, Form, Node, OrRaise, Sequence};
use crate::lisp::{Interp, List, Place, Result, Sym, Value};

/// A function of two values with a case that is worth inlining.
pub(in crate::lisp) trait Operator: 'static {
    /// Refuses a first operand that is no number, before the second is evaluated.
    fn check_first(_first: &Value, _written: &Value) -> Result<()> {
        Ok(())
    }

    /// The result, where the operands are of the common types. They must own no memory.
    fn fast(left: &Value, right: &Value) -> Option<Value>;

    /// The result for any operands. `written` has their expressions, for errors.
    fn slow(lisp: &mut Interp, left: Value, right: Value, written: &[Value]) -> Result<Value>;
}

/// An operand whose kind of node is known, so that fetching it needs no dispatch.
trait Fetch: 'static {
    fn fetch(&self, lisp: &mut Interp) -> Flow;
}

/// An operand that is read without running code.
trait Peek: Fetch + Copy {
    fn peek<T>(self, lisp: &Interp, look: impl FnOnce(&Value) -> T) -> T;
}

impl Peek for Sym {
    #[inline(always)]
    fn peek<T>(self, lisp: &Interp, look: impl FnOnce(&Value) -> T) -> T {
        look(lisp.symbols.value(self))
    }
}

impl Peek for i64 {
    #[inline(always)]
    fn peek<T>(self, _: &Interp, look: impl FnOnce(&Value) -> T) -> T {
        look(&ManuallyDrop::new(Value::Int(self)))
    }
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
        let left = admit::<O>(self.left.fetch(lisp)?, lisp, &self.site)?;
        let right = self.right.fetch(lisp)?;
        apply::<O>(lisp, left, right, || &self.site[1..])
    }
}

#[cold]
#[inline(never)]
fn slow<O: Operator>(lisp: &mut Interp, left: Value, right: Value, written: &[Value]) -> Flow {
    O::slow(lisp, left, right, written).or_raise(lisp)
}

/// The first operand of `site`, unless the operator refuses it.
#[inline(always)]
fn admit<O: Operator>(first: Value, lisp: &mut Interp, site: &List) -> Flow {
    if !matches!(first, Value::Int(_) | Value::Float(_)) {
        O::check_first(&first, &site[1]).or_raise(lisp)?;
    }
    Ok(first)
}

#[inline(always)]
fn apply<'a, O: Operator>(
    lisp: &mut Interp,
    left: Value,
    right: Value,
    written: impl FnOnce() -> &'a [Value],
) -> Flow {
    match O::fast(&left, &right) {
        Some(result) => {
            forget((left, right));
            Ok(result)
        }
        None => slow::<O>(lisp, left, right, written()),
    }
}

/// `(operator a b)`.
pub(in crate::lisp) fn binary<O: Operator>(compiler: &mut Compiler, form: &Form) -> Option<Node> {
    fn code<O: Operator>(form: &Form, left: impl Fetch, right: impl Fetch) -> impl Code + 'static {
        Binary { left, right, site: form.site.clone(), operator: PhantomData::<O> }
    }
    fn simple<O: Operator>(form: &Form, left: Sym, right: impl Peek) -> Node {
        let fast = move |lisp: &mut Interp| {
            right.peek(lisp, |right| O::fast(lisp.symbols.value(left), right))
        };
        form.with_fast_path(fast, code::<O>(form, left, right))
    }
    let [left, right] = form.operands() else { return None };
    Some(match (compiler.compile(left), compiler.compile(right)) {
        (Node::Variable(left), Node::Constant(Value::Int(right))) => simple::<O>(form, left, right),
        (Node::Variable(left), Node::Variable(right)) => simple::<O>(form, left, right),
        (left, Node::Constant(Value::Int(right))) => form.node(code::<O>(form, left, right)),
        (left, right) => form.node(code::<O>(form, left, right)),
    })
}

/// `(operator a b c...)`, for an operator that works from left to right.
pub(in crate::lisp) fn folding<O: Operator>(compiler: &mut Compiler, form: &Form) -> Option<Node> {
    let [first, later @ ..] = form.operands() else { return None };
    if later.len() < 2 {
        return binary::<O>(compiler, form);
    }
    let first = compiler.compile(first);
    let later: Box<[Node]> = later.iter().map(|operand| compiler.compile(operand)).collect();
    let site = form.site.clone();
    Some(form.closure(
        #[inline(always)]
        move |lisp| {
            let mut result = admit::<O>(first.eval(lisp)?, lisp, &site)?;
            for (at, operand) in later.iter().enumerate() {
                let operand = operand.eval(lisp)?;
                result = apply::<O>(lisp, result, operand, || &site[at + 1..at + 3])?;
            }
            Ok(result)
        },
    ))
}

/// Changes one variable by an amount.
struct Accumulate<O> {
    symbol: Sym,
    amount: Node,
    site: List,
    operator: PhantomData<O>,
}

impl<O: Operator> Code for Accumulate<O> {
    #[inline(always)]
    fn eval(&self, lisp: &mut Interp) -> Flow {
        // Read first, as in newLISP: the amount may change the variable.
        let held = match lisp.symbols.open(self.symbol) {
            Some(held) => held.clone(),
            None => lisp.symbols.writable(self.symbol).cloned().or_raise(lisp)?,
        };
        let held = admit::<O>(held, lisp, &self.site)?;
        let amount = self.amount.eval(lisp)?;
        let result = apply::<O>(lisp, held, amount, || &self.site[1..])?;
        lisp.symbols.set(self.symbol, result.clone()).or_raise(lisp)?;
        Ok(result)
    }
}

/// `(++ variable [amount])` and its kin, for an operator that takes nil as zero.
pub(in crate::lisp) fn accumulate<O: Operator>(
    compiler: &mut Compiler,
    form: &Form,
) -> Option<Node> {
    fn simple<O: Operator>(form: &Form, code: Accumulate<O>, amount: impl Peek) -> Node {
        let symbol = code.symbol;
        let fast = move |lisp: &mut Interp| {
            let amount = ManuallyDrop::new(amount.peek(lisp, Value::as_scalar)?);
            let held = lisp.symbols.open(symbol)?;
            let result = O::fast(held, &amount)?;
            held.overwrite_plain(result);
            held.as_scalar()
        };
        form.with_fast_path(fast, code)
    }
    let (symbol, amount) = match form.operands() {
        [Value::Symbol(symbol)] => (*symbol, Node::Constant(Value::Int(1))),
        [Value::Symbol(symbol), amount] => (*symbol, compiler.compile(amount)),
        _ => return None,
    };
    let code = Accumulate { symbol, amount, site: form.site.clone(), operator: PhantomData::<O> };
    Some(match code.amount {
        Node::Constant(Value::Int(amount)) => simple(form, code, amount),
        Node::Variable(amount) => simple(form, code, amount),
        _ => form.node(code),
    })
}

/// Sets one variable.
pub(super) struct Assign {
    pub(super) symbol: Sym,
    pub(super) value: Node,
    pub(super) result_unused: bool,
}

impl Assign {
    /// Finishes a form that is this one assignment.
    pub(super) fn into_node(self, compiler: &mut Compiler, form: &Form) -> Node {
        let Self { symbol, result_unused, .. } = self;
        let shortened =
            form.operands().last().and_then(|value| compiler.operands_of("rest", value));
        if !matches!(shortened, Some([Value::Symbol(list)]) if *list == symbol) {
            return form.node(self);
        }
        // `(setq list (rest list))` would copy, and so make walking a list quadratic.
        let shorten = move |lisp: &mut Interp| {
            let Value::List(list) = lisp.symbols.open(symbol)? else { return None };
            list.pop_fast(0)?.discard();
            Some(if result_unused { Value::NIL } else { Value::List(list.clone()) })
        };
        form.with_fast_path(shorten, self)
    }
}

impl Code for Assign {
    #[inline(always)]
    fn eval(&self, lisp: &mut Interp) -> Flow {
        lisp.symbols.check_unprotected(self.symbol).or_raise(lisp)?;
        let value = self.value.eval(lisp)?;
        let result = if self.result_unused { Value::NIL } else { value.clone() };
        lisp.symbols.set(self.symbol, value).or_raise(lisp)?;
        Ok(result)
    }

    fn place(&self, lisp: &mut Interp) -> Flow<Place> {
        self.eval(lisp).map(|_| Place::symbol(self.symbol))
    }
}

/// `(set 'variable value...)`.
pub(in crate::lisp) fn set(compiler: &mut Compiler, form: &Form) -> Option<Node> {
    let variable = |pair: &[Value]| match pair {
        [Value::Quote(name), _] if let [Value::Symbol(symbol)] = **name => Some(symbol),
        _ => None,
    };
    let variables: Vec<Sym> = form.operands().chunks(2).map(variable).collect::<Option<_>>()?;
    let mut assignments = variables.iter().zip(form.operands().chunks(2)).map(|(symbol, pair)| {
        Assign { symbol: *symbol, value: compiler.compile(&pair[1]), result_unused: true }
    });
    let steps = assignments.by_ref().take(variables.len().checked_sub(1)?);
    let steps: Box<[Node]> = steps.map(Node::code).collect();
    let last = Assign { result_unused: form.result_unused, ..assignments.next()? };
    Some(match steps.is_empty() {
        true => last.into_node(compiler, form),
        false => form.choice(Sequence::new(steps, Node::code(last))),
    })
}

/// `(not x)`.
pub(in crate::lisp) fn not(compiler: &mut Compiler, form: &Form) -> Option<Node> {
    let operand = compiler.compile(form.operands().first()?);
    Some(form.closure(move |lisp| Ok((!operand.test(lisp)?).into())))
}
