//! Calls: whatever stands at the head of a list, applied to the rest.

use std::cell::RefCell;
use std::rc::Rc;

use smallvec::SmallVec;

use super::args::Operands;
use super::foop::Target;
use super::lambda::Callee;
use super::{
    Args, Code, Compiler, Flow, Node, OrRaise, Outcome, Place, hash, index, out_of_line, version9,
};
use crate::lisp::builtin::Body;
use crate::lisp::{Builtin, Error, Interp, Kind, List, Result, Sym, Value, flag};

/// A call of a built-in function that was known at compile time.
pub(super) struct Invoke {
    pub(super) builtin: &'static Builtin,
    pub(super) operands: Operands,
}

impl Code for Invoke {
    #[inline(always)]
    fn eval(&self, lisp: &mut Interp) -> Flow {
        self.builtin.value(&mut Args::of_code(lisp, &self.operands)).or_raise(lisp)
    }

    fn place(&self, lisp: &mut Interp) -> Flow<Place> {
        self.builtin.place(&mut Args::of_code(lisp, &self.operands)).or_raise(lisp)
    }
}

/// A call with a fast path for its common case. See [`Compiler::with_fast_call`].
pub(super) struct FastCall<F>(pub(super) F, pub(super) Invoke);

impl<F: Fn(&mut Interp, &[Node]) -> Option<Flow>> Code for FastCall<F> {
    #[inline(always)]
    fn eval(&self, lisp: &mut Interp) -> Flow {
        self.0(lisp, &self.1.operands.nodes).unwrap_or_else(|| out_of_line(&self.1, lisp))
    }

    fn place(&self, lisp: &mut Interp) -> Flow<Place> {
        self.1.place(lisp)
    }
}

impl Builtin {
    #[inline(always)]
    fn admit(&self, lisp: &mut Interp) -> Result<()> {
        if self.outside { lisp.reach_outside() } else { Ok(()) }
    }

    #[inline(always)]
    fn value(&'static self, args: &mut Args) -> Result<Value> {
        match self.body {
            Body::Function(function) | Body::Accessor(function, _) => {
                self.admit(args.lisp)?;
                function(args)
            }
            _ => Place::value_of(self.place(args), args.lisp),
        }
    }

    /// [`Self::value`], for a call that is not inlined.
    #[inline(always)]
    fn apply(&'static self, args: &mut Args) -> Result<Value> {
        args.lisp.running = Some(self);
        let result = self.value(args).map_err(|error| args.lisp.traced(error));
        args.lisp.running = None;
        result
    }

    pub(in crate::lisp) fn place(&'static self, args: &mut Args) -> Result<Place> {
        self.admit(args.lisp)?;
        match self.body {
            Body::Function(function) => function(args).map(Place::temporary),
            Body::Reference(locator) | Body::Accessor(_, locator) => locator(args),
            Body::Syntax(_) => {
                let site = args.as_call(Value::Builtin(self));
                let node = Compiler::for_single_use(args.lisp).known_builtin(&site, self);
                let flow = args.lisp.descend(|lisp| node.eval(lisp));
                args.lisp.settle(flow).map(Place::temporary)
            }
        }
    }
}

/// A call whose head is known only at run time.
pub(super) struct Call {
    head: Node,
    operands: Operands,
    /// The call compiled for the built-in that the head last turned out to be.
    specialised: RefCell<Option<(&'static Builtin, Rc<Node>)>>,
}

impl Call {
    pub(super) fn new(head: Node, operands: Operands) -> Self {
        Self { head, operands, specialised: RefCell::new(None) }
    }

    /// The head's value, and the symbol that holds it.
    fn head(&self, lisp: &mut Interp) -> Flow<(Value, Option<Sym>)> {
        match (&self.head, self.operands.site.first()) {
            (Node::Variable(symbol), _) => Ok((lisp.symbols.get(*symbol), Some(*symbol))),
            (head, Some(Value::Member(_))) => {
                let place = head.place(lisp)?;
                Ok((place.get(lisp), place.as_symbol()))
            }
            (head, _) => Ok((head.eval(lisp)?, None)),
        }
    }

    fn specialised<T: Outcome>(&self, lisp: &mut Interp, builtin: &'static Builtin) -> Flow<T> {
        let known =
            self.specialised.borrow().clone().filter(|(known, _)| std::ptr::eq(*known, builtin));
        let (_, node) = known.unwrap_or_else(|| {
            let node = Compiler::new(lisp).known_builtin(&self.operands.site, builtin);
            self.specialised.borrow_mut().insert((builtin, Rc::new(node))).clone()
        });
        crate::lisp::deep(|| T::of(&node, lisp))
    }

    #[inline(always)]
    fn located(&self, result: Flow, lisp: &mut Interp) -> Flow {
        result.inspect_err(|_| lisp.locate_call(&self.operands.site))
    }

    #[inline(never)]
    fn call(&self, lambda: List, name: Sym, lisp: &mut Interp) -> Flow {
        let callee = Callee { lambda: &lambda, name: Some(name), site: Some(&self.operands.site) };
        self.located(callee.call(lisp, &self.operands.nodes), lisp)
    }

    #[inline(never)]
    fn item(&self, name: Sym, position: &Node, lisp: &mut Interp) -> Flow {
        self.located(index::variable(lisp, name, position), lisp)
    }

    #[inline(never)]
    fn eval_any(&self, lisp: &mut Interp) -> Flow {
        self.located(self.apply_head(lisp), lisp)
    }

    #[inline(always)]
    fn apply_head(&self, lisp: &mut Interp) -> Flow {
        let (head, name) = self.head(lisp)?;
        let site = &self.operands.site;
        match (&head, &*self.operands.nodes) {
            (Value::Lambda(lambda), operands) => {
                Callee { lambda, name, site: Some(site) }.call(lisp, operands)
            }
            (Value::Fexpr(lambda), _) => {
                Callee { lambda, name, site: Some(site) }.apply(lisp, &site[1..])
            }
            (Value::Context(context), operands) => {
                let functor = lisp.symbols.functor(*context);
                let args = &mut Args::of_code(lisp, &self.operands);
                match args.lisp.symbols.value(functor) {
                    Value::Nil(_) => hash::access(*context, args).or_raise(lisp),
                    Value::Lambda(lambda) => {
                        Callee { lambda: &lambda.clone(), name: Some(functor), site: Some(site) }
                            .call(lisp, operands)
                    }
                    _ => apply(&head, name, args).or_raise(lisp),
                }
            }
            (Value::Builtin(builtin), _) if builtin.needs_compiling() => {
                self.specialised(lisp, builtin)
            }
            _ => apply(&head, name, &mut Args::of_code(lisp, &self.operands)).or_raise(lisp),
        }
    }

    #[inline(never)]
    fn assign_any(&self, lisp: &mut Interp, value: &Node) -> Flow {
        self.place(lisp)?.assign(lisp, value)
    }

    fn place_any(&self, lisp: &mut Interp) -> Flow<Place> {
        // A function's result is no place, and a constructor's is the commonest target of a method.
        if let Node::Variable(name) = self.head
            && let Value::Context(class) = *lisp.symbols.value(name)
            && lisp.symbols.has(class, flag::CONTEXT)
            && let functor = lisp.symbols.functor(class)
            && let Value::Lambda(lambda) = lisp.symbols.value(functor)
        {
            return self.call(lambda.clone(), functor, lisp).map(Place::temporary);
        }
        let mut place = self.head.place(lisp)?;
        let mut head = place.get(lisp);
        if let Value::Context(context) = head {
            place = Place::symbol(lisp.symbols.functor(context));
            head = place.get(lisp);
            if head.is_nil() {
                return hash::place(context, &mut Args::of_code(lisp, &self.operands))
                    .or_raise(lisp);
            }
        }
        if let (Value::Lambda(lambda), name) = (&head, place.as_symbol()) {
            let callee = Callee { lambda, name, site: Some(&self.operands.site) };
            return callee.call(lisp, &self.operands.nodes).map(Place::temporary);
        }
        if let Value::Builtin(builtin) = head {
            return self.specialised(lisp, builtin);
        }
        let args = &mut Args::of_code(lisp, &self.operands);
        match head {
            Value::List(_) | Value::Array(_) | Value::Str(_) if !args.is_empty() => {
                index::place(place, head, args)
            }
            _ => apply(&head, place.as_symbol(), args).map(Place::temporary),
        }
        .or_raise(lisp)
    }
}

impl Builtin {
    fn needs_compiling(&self) -> bool {
        self.changes != 0 || self.fast_path.is_some() || matches!(self.body, Body::Syntax(_))
    }
}

impl Code for Call {
    fn eval(&self, lisp: &mut Interp) -> Flow {
        let Node::Variable(name) = self.head else { return self.eval_any(lisp) };
        match (lisp.symbols.value(name), &*self.operands.nodes) {
            (Value::Lambda(lambda), _) => self.call(lambda.clone(), name, lisp),
            (container @ (Value::List(_) | Value::Array(_)), [position]) => {
                match position.peek(lisp).and_then(|index| index::plain_item(container, index)) {
                    Some((items, position)) => Ok(items[position].clone()),
                    None => self.item(name, position, lisp),
                }
            }
            _ => self.eval_any(lisp),
        }
    }

    fn place(&self, lisp: &mut Interp) -> Flow<Place> {
        self.place_any(lisp).inspect_err(|_| lisp.locate(&self.operands.site))
    }

    fn assign(&self, lisp: &mut Interp, value: &Node) -> Flow {
        match (&self.head, &*self.operands.nodes) {
            (Node::Variable(name), [position])
                if matches!(lisp.symbols.value(*name), Value::List(_) | Value::Array(_)) =>
            {
                index::assign_fast(lisp, *name, position, value).map_or_else(
                    || index::assign(lisp, *name, position, value, &self.operands.site),
                    Ok,
                )
            }
            _ => self.assign_any(lisp, value),
        }
    }
}

/// Applies `head`, which the symbol `name` holds, to the operands that `args` has left.
fn apply(head: &Value, name: Option<Sym>, args: &mut Args) -> Result<Value> {
    match head {
        Value::Lambda(lambda) | Value::Fexpr(lambda) => {
            let values = args.for_function(head)?;
            let flow = Callee { lambda, name, site: args.site() }.apply(args.lisp, &values);
            args.lisp.settle(flow)
        }
        Value::Builtin(builtin) => builtin.apply(args),
        Value::Foreign(foreign) => {
            args.lisp.reach_outside()?;
            foreign.call(args)
        }
        Value::Context(context) => {
            let functor = args.lisp.symbols.functor(*context);
            match args.lisp.symbols.get(functor) {
                Value::Nil(_) => hash::access(*context, args),
                Value::Context(_) => Err(invalid_function(head, args)),
                held => apply(&held, Some(functor), args),
            }
        }
        _ if args.is_empty() => Err(invalid_function(head, args)),
        Value::List(_) | Value::Array(_) | Value::Str(_) => index::element(head, args),
        Value::Int(_) | Value::Float(_) | Value::Big(_) => {
            index::implicit_slice(head.to_int()?, args)
        }
        Value::Nil(_) => (name.and_then(|name| version9::unbound_call(name, args)))
            .unwrap_or_else(|| Err(invalid_function(head, args))),
        _ => Err(invalid_function(head, args)),
    }
}

#[cold]
fn invalid_function(head: &Value, args: &mut Args) -> Error {
    Error::with(
        Kind::InvalidFunction,
        args.site().cloned().unwrap_or_else(|| args.as_call(head.clone())),
    )
}

impl Args<'_> {
    /// The remaining operands as `function` takes them: evaluated, unless it is a fexpr.
    fn for_function(&mut self, function: &Value) -> Result<SmallVec<[Value; 4]>> {
        let mut values = SmallVec::new();
        while !self.is_empty() {
            values.push(match function {
                Value::Fexpr(_) => self.unevaluated().unwrap_or_default(),
                _ => self.value()?,
            });
        }
        Ok(values)
    }

    /// Calls the FOOP method in the symbol `method` on `object` and the remaining operands.
    pub(in crate::lisp) fn call_method(&mut self, method: Sym, object: Target) -> Result<Value> {
        let (Value::Lambda(lambda), Some(operands), Some(site)) =
            (self.lisp.symbols.value(method), self.nodes(), self.site())
        else {
            return self.call_any_method(method, object);
        };
        let lambda = &lambda.clone();
        let flow = Callee { lambda, name: Some(method), site: None }
            .call_on(self.lisp, object, operands, site);
        self.lisp.settle(flow)
    }

    fn call_any_method(&mut self, method: Sym, object: Target) -> Result<Value> {
        let (function, depth) = (self.lisp.symbols.get(method), self.lisp.symbols.binding_depth());
        if let Value::Builtin(_) = function {
            let values = self.for_function(&function)?;
            return self.lisp.with_object(object, depth, |lisp| lisp.call(&function, &values));
        }
        let first = self.remaining();
        let as_written = |args: &Self| {
            let site = args.site().map_or(&[][..], |site| &site[site.len() - first..]);
            std::iter::once(Value::Symbol(method)).chain(site.iter().cloned()).collect::<List>()
        };
        let (Value::Lambda(lambda) | Value::Fexpr(lambda)) = &function else {
            self.lisp.running = None;
            return match function {
                Value::List(_) | Value::Array(_) | Value::Str(_) | Value::Context(_) => {
                    apply(&function, Some(method), self)
                }
                _ => Err(Error::with(Kind::InvalidFunction, as_written(self))),
            };
        };
        // The operands still see the caller's `self`.
        let values = self.for_function(&function)?;
        let callee = Callee { lambda, name: Some(method), site: None };
        let flow = self.lisp.with_object(object, depth, |lisp| callee.apply(lisp, &values));
        self.lisp.settle(flow).map_err(|error| self.lisp.called_from(error, as_written(self)))
    }
}

impl Interp {
    /// Calls anything callable on values, as `apply` does. A symbol stands for what it holds,
    /// and the function then runs in that symbol's context.
    pub(crate) fn call(&mut self, function: &Value, values: &[Value]) -> Result<Value> {
        let flow = match function {
            Value::Lambda(lambda) => Callee { lambda, name: None, site: None }.apply(self, values),
            Value::Builtin(builtin) => self
                .descend(|lisp| builtin.apply(&mut Args::of_values(lisp, values)).or_raise(lisp)),
            _ => self.descend(|lisp| lisp.call_any(function, values).or_raise(lisp)),
        };
        self.settle(flow)
    }

    fn call_any(&mut self, function: &Value, values: &[Value]) -> Result<Value> {
        let name = self.symbol_in(function)?;
        let head = match (name, function) {
            (Some(name), _) => self.symbols.get(name),
            (None, Value::List(_) | Value::Quote(_)) => self.eval(function)?,
            (None, _) => function.clone(),
        };
        apply(&head, name, &mut Args::of_values(self, values))
    }

    /// Calls the function that `name` holds.
    pub(crate) fn call_named(&mut self, name: Sym, values: &[Value]) -> Result<Value> {
        self.call(&Value::Symbol(name), values)
    }
}
