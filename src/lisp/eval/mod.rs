//! The evaluator. An expression compiles once to a tree of [`Code`] objects, which then runs.

mod args;
mod call;
mod compile;
pub(super) mod debugger;
pub(super) mod depth;
pub(super) mod foop;
mod form;
mod hash;
pub(super) mod index;
mod lambda;
mod literal;
mod place;
mod self_editing;
mod usage;
pub(super) mod version9;

use super::{Error, Interp, Kind, List, Result, Sym, Value};
pub(crate) use args::{Args, Deferred};
pub(super) use compile::{Compiled, Compiler, Expression};
pub(super) use form::Form;
pub(crate) use place::Place;
pub(crate) use usage::Usage;

/// Says that an error waits in [`Interp::raised`]. Being empty, it lets compiled code return its
/// results in registers.
pub(super) struct Raised;

pub(super) type Flow<T = Value> = Result<T, Raised>;

/// A compiled expression.
pub(super) enum Node {
    Constant(Value),
    Variable(Sym),
    Code(Box<dyn Code>),
}

pub(super) trait Code {
    fn eval(&self, lisp: &mut Interp) -> Flow;

    /// Evaluates to where the result is stored, for a caller that changes it there.
    fn place(&self, lisp: &mut Interp) -> Flow<Place> {
        self.eval(lisp).map(Place::temporary)
    }

    /// `setf`: finds the place, then evaluates `value` and puts it there.
    fn assign(&self, lisp: &mut Interp, value: &Node) -> Flow {
        self.place(lisp)?.assign(lisp, value)
    }
}

impl<F: Fn(&mut Interp) -> Flow> Code for F {
    #[inline(always)]
    fn eval(&self, lisp: &mut Interp) -> Flow {
        self(lisp)
    }
}

/// Runs the slow path of a node, without its stack frame weighing on the fast path beside it.
#[inline(never)]
fn out_of_line(code: &impl Code, lisp: &mut Interp) -> Flow {
    code.eval(lisp)
}

impl Node {
    pub(super) fn code(code: impl Code + 'static) -> Self {
        Self::Code(Box::new(code))
    }

    pub(super) fn choice(choice: impl Choice + 'static) -> Self {
        Self::code(Chosen(choice))
    }

    #[inline(always)]
    pub(super) fn eval(&self, lisp: &mut Interp) -> Flow {
        match self {
            Self::Code(code) => code.eval(lisp),
            Self::Variable(symbol) => Ok(lisp.symbols.get(*symbol)),
            Self::Constant(value) => Ok(value.clone()),
        }
    }

    /// The value of a constant or a variable, as it is stored.
    #[inline(always)]
    pub(super) fn peek<'a>(&'a self, lisp: &'a Interp) -> Option<&'a Value> {
        match self {
            Self::Code(_) => None,
            Self::Variable(symbol) => Some(lisp.symbols.value(*symbol)),
            Self::Constant(value) => Some(value),
        }
    }

    #[inline]
    pub(super) fn place(&self, lisp: &mut Interp) -> Flow<Place> {
        match self {
            Self::Code(code) => code.place(lisp),
            Self::Variable(symbol) => Ok(Place::symbol(*symbol)),
            Self::Constant(value) => Ok(Place::temporary(value.clone())),
        }
    }

    #[inline(always)]
    pub(super) fn test(&self, lisp: &mut Interp) -> Flow<bool> {
        if let Self::Variable(symbol) = self
            && let Value::List(items) = lisp.symbols.value(*symbol)
        {
            return Ok(!items.is_empty());
        }
        let value = self.eval(lisp)?;
        let truth = value.is_true();
        value.discard();
        Ok(truth)
    }
}

/// What a caller wants of an expression: a [`Value`] or a [`Place`].
pub(super) trait Outcome: Sized {
    fn of(node: &Node, lisp: &mut Interp) -> Flow<Self>;
    fn of_variable(symbol: Sym, lisp: &Interp) -> Self;
    fn from_value(value: Value) -> Self;
    fn into_value(self, lisp: &Interp) -> Value;
    fn is_true(&self, lisp: &Interp) -> bool;

    fn discard(self) {}

    /// Whether `eval` may give this as it is. Only a place gains by that.
    fn evaluates_to_itself(&self, _: &Interp) -> bool {
        false
    }

    /// Keeps the present value of `symbol`, if that is what this is: its binding is about to end.
    fn pinned_if(self, _symbol: Sym, _: &Interp) -> Self {
        self
    }
}

impl Outcome for Value {
    #[inline(always)]
    fn of(node: &Node, lisp: &mut Interp) -> Flow {
        node.eval(lisp)
    }

    #[inline(always)]
    fn of_variable(symbol: Sym, lisp: &Interp) -> Self {
        lisp.symbols.get(symbol)
    }

    #[inline(always)]
    fn from_value(value: Value) -> Self {
        value
    }

    #[inline(always)]
    fn into_value(self, _: &Interp) -> Value {
        self
    }

    #[inline(always)]
    fn is_true(&self, _: &Interp) -> bool {
        self.is_true()
    }

    #[inline(always)]
    fn discard(self) {
        self.discard();
    }
}

impl Outcome for Place {
    fn of(node: &Node, lisp: &mut Interp) -> Flow<Self> {
        node.place(lisp)
    }

    fn of_variable(symbol: Sym, _: &Interp) -> Self {
        Self::symbol(symbol)
    }

    fn from_value(value: Value) -> Self {
        Self::temporary(value)
    }

    fn into_value(self, lisp: &Interp) -> Value {
        self.get(lisp)
    }

    fn is_true(&self, lisp: &Interp) -> bool {
        self.get(lisp).is_true()
    }

    fn evaluates_to_itself(&self, lisp: &Interp) -> bool {
        let value = self.get(lisp);
        !matches!(value, Value::List(_) | Value::Symbol(_) | Value::Member(_) | Value::Quote(_))
            && value.as_constant_symbol().is_none()
    }

    fn pinned_if(self, symbol: Sym, lisp: &Interp) -> Self {
        if self.is_within(symbol) { Self::temporary(self.get(lisp)) } else { self }
    }
}

/// A form such as `if`, whose result is that of one of its operands, place and all.
pub(super) trait Choice {
    fn run<T: Outcome>(&self, lisp: &mut Interp) -> Flow<T>;
}

/// Makes a [`Choice`] into [`Code`].
struct Chosen<T>(T);

impl<T: Choice> Code for Chosen<T> {
    #[inline(always)]
    fn eval(&self, lisp: &mut Interp) -> Flow {
        self.0.run(lisp)
    }

    fn place(&self, lisp: &mut Interp) -> Flow<Place> {
        self.0.run(lisp)
    }
}

/// Expressions that run in order, giving the result of the last.
pub(super) struct Sequence {
    steps: Box<[Node]>,
    last: Node,
}

impl Sequence {
    pub(super) fn new(steps: Box<[Node]>, last: Node) -> Self {
        Self { steps, last }
    }
}

impl Choice for Sequence {
    #[inline(always)]
    fn run<T: Outcome>(&self, lisp: &mut Interp) -> Flow<T> {
        for step in &self.steps {
            step.eval(lisp)?.discard();
        }
        T::of(&self.last, lisp)
    }
}

/// From the errors of built-ins to those of compiled code.
pub(super) trait OrRaise<T> {
    fn or_raise(self, lisp: &mut Interp) -> Flow<T>;
}

impl<T> OrRaise<T> for Result<T> {
    #[inline(always)]
    fn or_raise(self, lisp: &mut Interp) -> Flow<T> {
        self.map_err(|error| lisp.raise(error))
    }
}

impl Interp {
    #[cold]
    pub(super) fn raise(&mut self, error: impl Into<Error>) -> Raised {
        self.raised = Some(self.traced(error.into()));
        Raised
    }

    /// Gives the raised error the place of `site`, if it has none yet.
    #[cold]
    fn locate(&mut self, site: &List) {
        if self.raised.as_ref().is_some_and(Error::is_placed_throw) {
            return;
        }
        let raised = self.raised.take();
        self.raised =
            raised.map(|it| it.edit(|failure| self.note_operands(failure, site)).at(site.span()));
    }

    /// From the errors of compiled code to those of built-ins.
    #[inline(always)]
    pub(super) fn settle<T>(&mut self, flow: Flow<T>) -> Result<T> {
        flow.map_err(|Raised| self.take_raised())
    }

    #[cold]
    fn take_raised(&mut self) -> Error {
        self.raised.take().expect("`Raised` comes only from `raise`")
    }

    /// Like [`Self::locate`], for a call that belongs in the error's stack.
    #[cold]
    fn locate_call(&mut self, site: &List) {
        let raised = self.raised.take();
        self.raised =
            raised.map(|it| it.edit(|failure| self.note_call(failure, site)).at(site.span()));
    }

    pub(crate) fn eval(&mut self, expression: &Value) -> Result<Value> {
        let flow = self.evaluate(expression);
        self.settle(flow)
    }

    pub(super) fn evaluate<T: Outcome>(&mut self, expression: &Value) -> Flow<T> {
        match expression {
            // Someone else holds the list, so it may well be evaluated again.
            Value::List(list) if list.is_shared() => {
                let node = &Expression::of(list, self).node;
                self.descend(|lisp| T::of(node, lisp))
            }
            Value::List(_) => {
                let node = Compiler::for_single_use(self).compile(expression);
                self.descend(|lisp| T::of(&node, lisp))
            }
            Value::Symbol(symbol) => Ok(T::of_variable(*symbol, self)),
            Value::Int(int) => Ok(T::from_value(Value::Int(*int))),
            atom => T::of(&Compiler::new(self).compile(atom), self),
        }
    }

    /// Runs `work` with `context` as the current one.
    pub(crate) fn in_context<T>(&mut self, context: Sym, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.context, context);
        let result = work(self);
        self.context = outer;
        result
    }

    /// Runs `work`, then undoes the bindings that it made.
    #[inline(always)]
    pub(crate) fn scope<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let depth = self.symbols.binding_depth();
        let result = work(self);
        self.symbols.unbind_to(depth);
        result
    }

    /// Runs `work` with a system symbol such as `$it` or `$idx` bound to `value`.
    #[inline(always)]
    pub(crate) fn with_system<T>(
        &mut self,
        symbol: Sym,
        value: Value,
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        self.scope(|lisp| {
            lisp.symbols.bind_system(symbol, value);
            work(lisp)
        })
    }

    /// The symbol that a value names, looking `holder:name` up if need be.
    #[inline]
    pub(crate) fn symbol_in(&mut self, value: &Value) -> Result<Option<Sym>> {
        Ok(match value {
            Value::Symbol(symbol) if !self.symbols.is_dangling(value) => Some(*symbol),
            Value::Member(member) => Some(self.member(member, self.symbols.hash(&member.name))?),
            _ => None,
        })
    }

    #[inline]
    fn member(&mut self, member: &super::Member, hash: u32) -> Result<Sym> {
        match self.symbols.get(member.holder) {
            Value::Context(context) => Ok(self.symbols.intern_hashed(context, &member.name, hash)),
            _ => Err(Error::with(Kind::ContextExpected, Value::Symbol(member.holder))),
        }
    }

    /// A context stands for its default functor wherever data is expected.
    #[inline(always)]
    pub(crate) fn data_of(&mut self, value: Value) -> Value {
        match value {
            Value::Context(context) => {
                let functor = self.symbols.functor(context);
                self.symbols.get(functor)
            }
            other => other,
        }
    }
}
