//! Local variables.

use crate::lisp::eval::{Choice, Compiler, Flow, Form, Node, OrRaise};
use crate::lisp::{Builtin, Error, Interp, Kind, List, Result, Sym, Value};

pub(super) static FORMS: &[Builtin] = &[
    Builtin::syntax("let", let_),
    Builtin::syntax("letex", letex),
    Builtin::syntax("letn", letn),
    Builtin::syntax("local", local),
];

struct Bindings(Box<[(Sym, Node)]>);

fn declarations<'a>(form: &Form<'a>) -> Result<&'a List> {
    match form.operands().first() {
        Some(Value::List(list)) => Ok(list),
        other => Err(Error::with(Kind::InvalidLet, other.cloned())),
    }
}

impl Bindings {
    /// Accepts `((a 1) (b 2))`, `(a 1 b 2)`, and a mixture.
    fn compile(compiler: &mut Compiler, form: &Form) -> Result<Self> {
        let mut items = declarations(form)?.iter();
        let mut bindings = Vec::new();
        while let Some(item) = items.next() {
            let (name, initial) = match item {
                Value::List(pair) => (pair.first().unwrap_or(&Value::NIL), pair.get(1)),
                Value::Symbol(_) => (item, items.next()),
                _ => return Err(Error::with(Kind::InvalidLet, item.clone())),
            };
            let Value::Symbol(name) = name else {
                return Err(Error::with(Kind::SymbolExpected, name.clone()));
            };
            bindings.push((*name, compiler.compile(initial.unwrap_or(&Value::NIL))));
        }
        Ok(Self(bindings.into()))
    }

    /// Each initial value sees the bindings before it.
    #[inline(always)]
    fn bind_in_turn(&self, lisp: &mut Interp) -> Flow<()> {
        for (name, initial) in &self.0 {
            let value = initial.eval(lisp)?;
            lisp.symbols.bind(*name, value).or_raise(lisp)?;
        }
        Ok(())
    }

    /// No initial value sees any of the bindings.
    #[inline(always)]
    fn bind_together(&self, lisp: &mut Interp) -> Flow<()> {
        let depth = lisp.symbols.binding_depth();
        for (_, initial) in &self.0 {
            let value = initial.eval(lisp)?;
            lisp.symbols.stage(value);
        }
        for (at, (name, _)) in self.0.iter().enumerate() {
            lisp.symbols.bind_staged(depth + at, *name).or_raise(lisp)?;
        }
        Ok(())
    }

    fn in_turn_around_body(self, compiler: &mut Compiler, form: &Form) -> Node {
        let body = compiler.body(form.operands_from(1), form.result_unused);
        form.closure(move |lisp| {
            lisp.scope(|lisp| self.bind_in_turn(lisp).and_then(|()| body.run(lisp)))
        })
    }
}

fn let_(compiler: &mut Compiler, form: &Form) -> Result<Node> {
    let bindings = Bindings::compile(compiler, form)?;
    if bindings.0.len() == 1 {
        return Ok(bindings.in_turn_around_body(compiler, form));
    }
    let body = compiler.body(form.operands_from(1), form.result_unused);
    Ok(form.closure(move |lisp| {
        lisp.scope(|lisp| bindings.bind_together(lisp).and_then(|()| body.run(lisp)))
    }))
}

fn letn(compiler: &mut Compiler, form: &Form) -> Result<Node> {
    Ok(Bindings::compile(compiler, form)?.in_turn_around_body(compiler, form))
}

fn local(compiler: &mut Compiler, form: &Form) -> Result<Node> {
    let unset = |name: &Value| match name {
        Value::Symbol(name) => Ok((*name, Node::Constant(Value::NIL))),
        other => Err(Error::with(Kind::SymbolExpected, other.clone())),
    };
    let bindings = declarations(form)?.iter().map(unset).collect::<Result<_>>()?;
    Ok(Bindings(bindings).in_turn_around_body(compiler, form))
}

/// Binds like `let`, then writes the values into the body before evaluating it.
fn letex(compiler: &mut Compiler, form: &Form) -> Result<Node> {
    let bindings = Bindings::compile(compiler, form)?;
    let body: List = form.operands_from(1).into();
    compiler.note_unknown_code();
    Ok(form.closure(move |lisp| {
        lisp.scope(|lisp| {
            bindings.bind_together(lisp)?;
            let mut substitute = |part: &Value| match part {
                Value::Symbol(symbol) if bindings.0.iter().any(|(name, _)| name == symbol) => {
                    Some(lisp.symbols.get(*symbol))
                }
                _ => None,
            };
            let expand =
                |step: &Value| step.rewrite(&mut substitute).unwrap_or_else(|| step.clone());
            let expanded: smallvec::SmallVec<[Value; 2]> = body.iter().map(expand).collect();
            expanded.iter().try_fold(Value::NIL, |last, step| {
                last.discard();
                lisp.evaluate(step)
            })
        })
    }))
}
