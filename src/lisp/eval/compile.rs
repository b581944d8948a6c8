//! From expressions to [`Node`]s.
//!
//! Compiling never fails and has no effect that a script can see: a malformed form becomes a node
//! that raises its error when it is reached.

use std::cell::OnceCell;
use std::rc::Rc;

use super::args::Operands;
use super::call::{Call, FastCall, Invoke};
use super::debugger::Step;
use super::lambda::Function;
use super::literal::Literal;
use super::{Choice, Code, Flow, Form, Node, OrRaise, Outcome, Place, Sequence};
use crate::lisp::builtin::Body;
use crate::lisp::error::Detail;
use crate::lisp::{
    Builtin, Error, Interp, Kind, List, Member, Sym, Unwind, Value, deep, flag, limits,
};

/// Deeper expressions compile when they are reached, which bounds the recursion here and the
/// stack that a function's body needs.
const MAX_NESTING: usize = 32;

/// The code that a list keeps. The same storage can be both a lambda and a call.
#[derive(Default)]
pub(in crate::lisp) struct Compiled {
    pub(super) function: OnceCell<Box<Function>>,
    /// The function as the debugger runs it.
    pub(super) traced: OnceCell<Box<Function>>,
    expression: OnceCell<Box<Expression>>,
}

impl Compiled {
    #[inline(always)]
    pub(in crate::lisp) fn is_empty(&self) -> bool {
        self.function.get().is_none()
            && self.traced.get().is_none()
            && self.expression.get().is_none()
    }
}

pub(in crate::lisp) struct Expression {
    pub(in crate::lisp) node: Node,
    facts: Facts,
    literals: Vec<Rc<Literal>>,
}

impl Expression {
    pub(in crate::lisp) fn new(expression: &Value, lisp: &mut Interp) -> Self {
        let mut compiler = Compiler::new(lisp);
        let node = compiler.compile(expression);
        Self { node, facts: compiler.facts, literals: compiler.literals }
    }

    /// The code of a list that is a call, compiled on first use.
    pub(super) fn of<'a>(list: &'a List, lisp: &mut Interp) -> &'a Self {
        // Compiled from a copy: code that held its own list would never be freed.
        let compile = || Box::new(Self::new(&Value::List(list.detached()), lisp));
        list.compiled().expression.get_or_init(compile)
    }

    /// Undoes what the code did to its own literals, as if it had been read anew.
    pub(in crate::lisp) fn restore_literals(&self) {
        self.literals.iter().for_each(|literal| literal.restore());
    }
}

/// What a piece of code might do. A list that is held twice is copied by the next `push`, so
/// forms keep extra references only where these say that they must.
#[derive(Clone, Copy, Default)]
pub(in crate::lisp) struct Facts {
    pub(in crate::lisp) reads_it: bool,
    /// Changes a list or string in place and returns all of it.
    pub(in crate::lisp) returns_container: bool,
}

pub(in crate::lisp) struct Compiler<'a> {
    lisp: &'a mut Interp,
    nesting: usize,
    facts: Facts,
    /// Whether to use the code that sublists keep, because the whole will not be run again.
    single_use: bool,
    /// Whether each call is a step of the debugger, and whether it is one in a function.
    is_traced: bool,
    in_function: bool,
    pub(super) literals: Vec<Rc<Literal>>,
    /// The call whose result is about to be changed in place.
    target: Option<List>,
    /// The operands that are changed in place.
    pub(super) targets: Vec<Value>,
}

impl<'a> Compiler<'a> {
    pub(super) fn new(lisp: &'a mut Interp) -> Self {
        let is_traced = lisp.attention.is_raised(limits::reason::TRACE);
        let (facts, literals, target, targets) = Default::default();
        Self {
            lisp,
            nesting: 0,
            facts,
            single_use: false,
            is_traced,
            in_function: false,
            literals,
            target,
            targets,
        }
    }

    pub(super) fn for_function(lisp: &'a mut Interp, is_traced: bool) -> Self {
        Self { is_traced, in_function: true, ..Self::new(lisp) }
    }

    pub(super) fn for_single_use(lisp: &'a mut Interp) -> Self {
        Self { single_use: true, ..Self::new(lisp) }
    }

    pub(super) fn is_diagnosing(&self) -> bool {
        self.lisp.is_diagnosing()
    }

    pub(in crate::lisp) fn compile(&mut self, expression: &Value) -> Node {
        self.compile_for(expression, false)
    }

    /// Operand number `index`, or nil if there are fewer.
    pub(in crate::lisp) fn compile_at(&mut self, operands: &[Value], index: usize) -> Node {
        self.compile(operands.get(index).unwrap_or(&Value::NIL))
    }

    pub(in crate::lisp) fn compile_for(&mut self, expression: &Value, result_unused: bool) -> Node {
        match expression {
            Value::Symbol(symbol) => {
                self.facts.reads_it |= *symbol == Sym::IT;
                Node::Variable(*symbol)
            }
            Value::Member(member) => {
                let hash = self.lisp.symbols.hash(&member.name);
                Node::code(MemberAccess { member: Rc::clone(member), hash })
            }
            Value::Quote(quoted) => Node::Constant(quoted.first().cloned().unwrap_or_default()),
            Value::List(site) if self.is_traced => Node::code(Step {
                node: self.list(site, false),
                site: site.clone(),
                in_function: self.in_function,
            }),
            Value::List(list) => self.list(list, result_unused),
            Value::Nil(_) => Node::Constant(Value::NIL),
            Value::True(_) => Node::Constant(Value::TRUE),
            constant => Node::Constant(constant.clone()),
        }
    }

    /// Expressions that run in order, giving the result of the last.
    pub(in crate::lisp) fn sequence(&mut self, body: &[Value], result_unused: bool) -> Node {
        let body = self.body(body, result_unused);
        if body.steps.is_empty() { body.last } else { Node::choice(body) }
    }

    /// [`Self::sequence`] for a form that runs the expressions itself, which saves a call.
    pub(in crate::lisp) fn body(&mut self, body: &[Value], result_unused: bool) -> Sequence {
        let (last, steps) = body.split_last().unwrap_or((&Value::NIL, &[]));
        let steps = steps.iter().map(|step| self.compile_for(step, true)).collect();
        Sequence { steps, last: self.compile_for(last, result_unused) }
    }

    /// Compiles something, and says what it might do.
    pub(in crate::lisp) fn watch<T>(&mut self, compile: impl FnOnce(&mut Self) -> T) -> (T, Facts) {
        let outer = std::mem::take(&mut self.facts);
        let compiled = compile(self);
        let inner = self.facts;
        self.note(outer);
        (compiled, inner)
    }

    pub(in crate::lisp) fn note(&mut self, facts: Facts) {
        self.facts.reads_it |= facts.reads_it;
        self.facts.returns_container |= facts.returns_container;
    }

    /// For forms such as `eval`, which run code that is not known yet.
    pub(in crate::lisp) fn note_unknown_code(&mut self) {
        self.note(Facts { reads_it: true, returns_container: true });
    }

    pub(in crate::lisp) fn builtin_symbol(&mut self, name: &str) -> Sym {
        self.lisp.symbols.intern(Sym::MAIN, name.as_bytes())
    }

    /// The operands of `expression`, if it is a call of this built-in that would be inlined.
    pub(in crate::lisp) fn operands_of<'b>(
        &mut self,
        name: &str,
        expression: &'b Value,
    ) -> Option<&'b [Value]> {
        let Value::List(site) = expression else { return None };
        let is_it = !self.is_traced && self.inlinable(site)?.1.name == name;
        is_it.then(|| &site[1..])
    }

    /// Item number `index` of `site`, which the call changes in place.
    pub(in crate::lisp) fn target(&mut self, site: &List, index: usize) -> Node {
        self.target = site.get(index).and_then(Value::as_data_list).cloned();
        self.targets.extend(site.get(index).filter(|_| self.in_function).cloned());
        match self.compile_at(site, index) {
            Node::Constant(value) if !matches!(value, Value::Nil(_) | Value::Context(_)) => {
                let literal = Rc::new(Literal::new(value, site, index));
                self.literals.push(Rc::clone(&literal));
                Node::code(literal)
            }
            other => other,
        }
    }

    fn is_target(&self, site: &List) -> bool {
        self.target.as_ref().is_some_and(|target| target.identity() == site.identity())
    }

    /// The operands of a call; `changes` has a bit for each that is changed in place.
    pub(super) fn operands(&mut self, site: &List, changes: u8) -> Operands {
        let (nodes, facts) = self.watch(|compiler| {
            let operand = |index: usize| match index {
                ..=8 if changes >> (index - 1) & 1 == 1 => compiler.target(site, index),
                _ => compiler.compile(&site[index]),
            };
            (1..site.len()).map(operand).collect()
        });
        Operands { nodes, site: site.clone(), reads_it: facts.reads_it }
    }

    fn list(&mut self, list: &List, result_unused: bool) -> Node {
        if self.nesting >= MAX_NESTING || limits::is_halting() {
            self.note_unknown_code();
            return Node::choice(Kept(list.clone()));
        }
        if self.single_use && self.nesting > 0 && list.is_shared() && list.span().is_some() {
            let facts = Expression::of(list, self.lisp).facts;
            self.note(facts);
            return Node::choice(Kept(list.clone()));
        }
        self.nesting += 1;
        let node = match self.inlinable(list) {
            Some((symbol, builtin)) => {
                self.builtin(&Form { site: list, result_unused, builtin, symbol })
            }
            None => self.call(list),
        };
        self.nesting -= 1;
        node
    }

    pub(super) fn call(&mut self, site: &List) -> Node {
        let is_literal =
            matches!(site.first(), Some(Value::Quote(_) | Value::Str(_) | Value::List(_)));
        let head = if is_literal && self.is_target(site) {
            self.target(site, 0)
        } else {
            self.compile_at(site, 0)
        };
        Node::code(Call::new(head, self.operands(site, 0)))
    }

    fn inlinable(&mut self, site: &List) -> Option<(Option<Sym>, &'static Builtin)> {
        let symbol = match *site.first()? {
            Value::Symbol(symbol) => symbol,
            Value::Builtin(builtin) => return Some((None, builtin)),
            _ => return None,
        };
        let Value::Builtin(builtin) = *self.lisp.symbols.value(symbol) else { return None };
        let fixed = flag::BUILTIN | flag::PROTECTED;
        (self.lisp.symbols.flags(symbol) & fixed == fixed).then(|| {
            self.lisp.symbols.mark_inlined(symbol);
            (Some(symbol), builtin)
        })
    }

    /// A call of a built-in that tries `fast` on the operands first. That gives `None`, before it
    /// has done anything, to leave the call to the built-in.
    pub(in crate::lisp) fn with_fast_call(
        &mut self,
        form: &Form,
        fast: impl Fn(&mut Interp, &[Node]) -> Option<Flow> + 'static,
    ) -> Node {
        let operands = self.operands(form.site, form.builtin.changes);
        form.node(FastCall(fast, Invoke { builtin: form.builtin, operands }))
    }

    /// A call of a built-in with a fast path that needs no operands. See [`Form::with_fast_path`].
    pub(in crate::lisp) fn with_fast_value(
        &mut self,
        form: &Form,
        fast: impl Fn(&mut Interp) -> Option<Value> + 'static,
    ) -> Node {
        let operands = self.operands(form.site, form.builtin.changes);
        form.with_fast_path(fast, Invoke { builtin: form.builtin, operands })
    }

    /// A call whose head has turned out to be `builtin`.
    pub(super) fn known_builtin(&mut self, site: &List, builtin: &'static Builtin) -> Node {
        self.nesting += 1;
        self.builtin(&Form { site, result_unused: false, builtin, symbol: None })
    }

    fn builtin(&mut self, form: &Form) -> Node {
        let builtin = form.builtin;
        if let Body::Syntax(syntax) = builtin.body {
            return syntax(self, form).unwrap_or_else(|error| form.node(Malformed::from(error)));
        }
        self.facts.returns_container |=
            builtin.changes != 0 && matches!(builtin.body, Body::Reference(_));
        builtin.fast_path.and_then(|fast_path| fast_path(self, form)).unwrap_or_else(|| {
            let changes =
                builtin.changes | if self.is_target(form.site) { builtin.container } else { 0 };
            form.node(Invoke { builtin, operands: self.operands(form.site, changes) })
        })
    }
}

struct Malformed(Kind, Option<Value>);

impl From<Error> for Malformed {
    fn from(error: Error) -> Self {
        match *error.0 {
            Unwind::Failure(failure) => match failure.detail {
                Detail::Value(culprit) => Self(failure.kind, Some(culprit)),
                _ => Self(failure.kind, None),
            },
            _ => Self(Kind::InvalidSyntax, None),
        }
    }
}

impl Code for Malformed {
    fn eval(&self, lisp: &mut Interp) -> Flow {
        let Self(kind, culprit) = self;
        Err(lisp
            .raise(culprit.clone().map_or((*kind).into(), |culprit| Error::with(*kind, culprit))))
    }
}

/// A sublist that keeps its own code.
struct Kept(List);

impl Choice for Kept {
    fn run<T: Outcome>(&self, lisp: &mut Interp) -> Flow<T> {
        lisp.poll().or_raise(lisp)?;
        deep(|| T::of(&Expression::of(&self.0, lisp).node, lisp))
    }
}

struct MemberAccess {
    member: Rc<Member>,
    hash: u32,
}

impl MemberAccess {
    #[inline]
    fn symbol(&self, lisp: &mut Interp) -> Flow<Sym> {
        // newLISP names no function in this message.
        lisp.member(&self.member, self.hash).map_err(|error| {
            lisp.running = None;
            lisp.raise(error)
        })
    }
}

impl Code for MemberAccess {
    fn eval(&self, lisp: &mut Interp) -> Flow {
        let symbol = self.symbol(lisp)?;
        Ok(lisp.symbols.get(symbol))
    }

    fn place(&self, lisp: &mut Interp) -> Flow<Place> {
        self.symbol(lisp).map(Place::symbol)
    }
}
