//! Assignment to places, and definitions.

use super::fast_paths::Assign;
use crate::lisp::eval::{Code, Compiler, Flow, Form, Node, OrRaise};
use crate::lisp::{Builtin, Error, Interp, Kind, List, Place, Result, Sym, Value, flag};

pub(super) static FORMS: &[Builtin] = &[
    Builtin::syntax("define", define),
    Builtin::syntax("define-macro", define_macro),
    Builtin::syntax("macro", expansion_macro),
    Builtin::syntax("setf", setf),
    Builtin::syntax("setq", setf),
];

struct Store {
    target: Node,
    value: Node,
    reads_it: bool,
}

impl Store {
    fn run(&self, lisp: &mut Interp) -> Flow<(Place, Value)> {
        let mut place = self.target.place(lisp)?;
        if let Some(symbol) = place.as_symbol() {
            lisp.symbols.check_unprotected(symbol).or_raise(lisp)?;
        }
        let value = if self.reads_it && !place.is_missing() {
            let value = lisp.with_system(Sym::IT, place.get(lisp), |lisp| self.value.eval(lisp))?;
            place.assign(lisp, &Node::Constant(value))?
        } else {
            place.assign(lisp, &self.value)?
        };
        Ok((place, value))
    }

    /// Like [`Self::run`], for a caller that has no use for the place.
    #[inline(always)]
    fn eval(&self, lisp: &mut Interp) -> Flow {
        match &self.target {
            Node::Variable(symbol) if !self.reads_it => {
                lisp.symbols.check_unprotected(*symbol).or_raise(lisp)?;
                let value = self.value.eval(lisp)?;
                lisp.symbols.set(*symbol, value.clone()).or_raise(lisp)?;
                Ok(value)
            }
            Node::Code(target) if !self.reads_it => target.assign(lisp, &self.value),
            _ => self.run(lisp).map(|(_, value)| value),
        }
    }
}

struct Stores(Box<[Store]>, Store);

impl Stores {
    #[inline(always)]
    fn all_but_last(&self, lisp: &mut Interp) -> Flow<()> {
        for store in &self.0 {
            store.eval(lisp)?.discard();
        }
        Ok(())
    }
}

impl Code for Stores {
    #[inline(always)]
    fn eval(&self, lisp: &mut Interp) -> Flow {
        self.all_but_last(lisp)?;
        self.1.eval(lisp)
    }

    fn place(&self, lisp: &mut Interp) -> Flow<Place> {
        self.all_but_last(lisp)?;
        self.1.run(lisp).map(|(place, _)| place)
    }
}

fn setf(compiler: &mut Compiler, form: &Form) -> Result<Node> {
    let count = form.operands().len();
    let store = |at: usize| {
        // To set a variable is not to change the value that it had.
        let target = match form.operands()[at] {
            Value::Symbol(_) => compiler.compile_at(form.operands(), at),
            _ => compiler.target(form.site, at + 1),
        };
        let (value, facts) =
            compiler.watch(|compiler| compiler.compile_at(form.operands(), at + 1));
        Store { target, value, reads_it: facts.reads_it }
    };
    let mut stores: Vec<Store> = (0..count).step_by(2).map(store).collect();
    let last = stores.pop().filter(|_| count.is_multiple_of(2)).ok_or(Kind::MissingArgument)?;
    Ok(match last {
        Store { target: Node::Variable(symbol), value, reads_it: false } if stores.is_empty() => {
            Assign { symbol, value, result_unused: form.result_unused }.into_node(compiler, form)
        }
        last => form.node(Stores(stores.into(), last)),
    })
}

/// Stores `value` in the symbol that `name` is, and marks the symbol with `flags`.
fn definition(form: &Form, name: Value, value: Node, flags: u16) -> Node {
    form.closure(move |lisp| {
        let symbol =
            lisp.symbol_in(&name).and_then(|symbol| symbol.ok_or(Kind::SymbolExpected.into()));
        let symbol = symbol.or_raise(lisp)?;
        lisp.symbols.check_unprotected(symbol).or_raise(lisp)?;
        let value = value.eval(lisp)?;
        lisp.symbols.set(symbol, value.clone()).or_raise(lisp)?;
        lisp.symbols.add_flags(symbol, flags);
        Ok(value)
    })
}

/// Splits `((name parameters...) body...)` into the name, and the items of a lambda.
fn signature(form: &Form, body: impl IntoIterator<Item = Value>) -> Result<(Value, List)> {
    let head = form.operands().first().cloned().unwrap_or_default();
    let Value::List(signature) = &head else {
        return Err(Error::with(Kind::ListOrSymbolExpected, head));
    };
    match signature.split_first() {
        Some((name @ (Value::Symbol(_) | Value::Member(_)), parameters)) => {
            let items = std::iter::once(Value::List(parameters.into())).chain(body);
            Ok((name.clone(), items.collect()))
        }
        _ => Err(Error::with(Kind::SymbolExpected, head)),
    }
}

fn function(form: &Form, make: fn(List) -> Value) -> Result<Node> {
    let (name, items) = signature(form, form.operands_from(1).iter().cloned())?;
    Ok(definition(form, name, Node::Constant(make(items)), 0))
}

fn define(compiler: &mut Compiler, form: &Form) -> Result<Node> {
    match form.operands().first() {
        Some(name @ (Value::Symbol(_) | Value::Member(_))) => {
            Ok(definition(form, name.clone(), compiler.compile_at(form.operands(), 1), 0))
        }
        _ => function(form, Value::Lambda),
    }
}

fn define_macro(_: &mut Compiler, form: &Form) -> Result<Node> {
    function(form, Value::Fexpr)
}

/// Defines a fexpr that the reader calls: `(lambda-macro (X) (expand 'body))`.
fn expansion_macro(compiler: &mut Compiler, form: &Form) -> Result<Node> {
    let expand = Value::Symbol(compiler.builtin_symbol("expand"));
    let body = match form.operands_from(1) {
        [only] => only.clone(),
        steps => Value::list(
            std::iter::once(Value::Symbol(compiler.builtin_symbol("begin")))
                .chain(steps.iter().cloned()),
        ),
    };
    let (name, items) = signature(form, [Value::list([expand, body.quoted()])])?;
    Ok(definition(form, name, Node::Constant(Value::Fexpr(items)), flag::MACRO | flag::PROTECTED))
}
