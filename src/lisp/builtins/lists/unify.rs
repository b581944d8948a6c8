//! `unify`: Robinson's unification, with the occurs check.

use foldhash::HashMap;

use crate::lisp::{Args, Builtin, Interp, List, Result, Sym, Value, deep};

pub(super) static BUILTINS: &[Builtin] = &[Builtin::new("unify", unify)];

fn unify(args: &mut Args) -> Result<Value> {
    let terms = (args.value()?, args.value()?);
    let mut pending = Vec::new();
    for binding in args.maybe(Args::list)?.unwrap_or_default().iter() {
        let pair = binding.to_list()?;
        pending.push((pair.first().cloned().into(), pair.get(1).cloned().into()));
    }
    pending.push(terms);
    Unifier { lisp: args.lisp, terms: HashMap::default(), bound: Vec::new() }.solve(pending)
}

struct Unifier<'a> {
    lisp: &'a mut Interp,
    terms: HashMap<Sym, Value>,
    /// The variables, in the order in which they were bound.
    bound: Vec<Sym>,
}

impl Unifier<'_> {
    /// Works from the last pair to the first, which decides who of two variables is the alias.
    fn solve(mut self, mut pending: Vec<(Value, Value)>) -> Result<Value> {
        while let Some((left, right)) = pending.pop() {
            self.lisp.poll()?;
            let (left, right) = (self.term(&left).clone(), self.term(&right).clone());
            if self.is_anonymous(&left) || self.is_anonymous(&right) {
                continue;
            }
            let binding = self.variable(&left).map(|variable| (variable, &right));
            let binding = binding.or(self.variable(&right).map(|variable| (variable, &left)));
            match (binding, left.as_list(), right.as_list()) {
                (_, Some(left), Some(right)) if left.len() == right.len() => {
                    pending.extend(left.iter().cloned().zip(right.iter().cloned()));
                }
                _ if self.lisp.equal(&left, &right) => {}
                (Some((variable, term)), ..) if !self.occurs(variable, term)? => {
                    self.terms.insert(variable, term.clone());
                    self.bound.push(variable);
                }
                _ => return Ok(Value::NIL),
            }
        }
        let variables = std::mem::take(&mut self.bound).into_iter().rev().map(Value::Symbol);
        let binding =
            |variable: Value| Ok(Value::list([variable.clone(), self.expanded(&variable)?]));
        variables.map(binding).collect::<Result<List>>().map(Value::List)
    }

    fn is_anonymous(&self, term: &Value) -> bool {
        matches!(term, Value::Symbol(symbol) if self.lisp.symbols.name(*symbol) == b"_")
    }

    fn variable(&self, term: &Value) -> Option<Sym> {
        let Value::Symbol(symbol) = term else { return None };
        self.lisp.symbols.name(*symbol).first()?.is_ascii_uppercase().then_some(*symbol)
    }

    /// What a bound variable stands for; anything else is itself.
    fn term<'a>(&'a self, mut term: &'a Value) -> &'a Value {
        while let Value::Symbol(symbol) = term
            && let Some(bound) = self.terms.get(symbol)
        {
            term = bound;
        }
        term
    }

    fn occurs(&mut self, variable: Sym, term: &Value) -> Result<bool> {
        let term = self.term(term).clone();
        let Some(items) = term.as_list() else { return Ok(self.variable(&term) == Some(variable)) };
        self.lisp.poll()?;
        for item in items.iter() {
            if deep(|| self.occurs(variable, item))? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn expanded(&mut self, term: &Value) -> Result<Value> {
        let term = self.term(term).clone();
        let Some(items) = term.as_list() else { return Ok(term) };
        self.lisp.poll()?;
        let items = deep(|| items.iter().map(|item| self.expanded(item)).collect::<Result<_>>())?;
        Ok(term.with_children(items))
    }
}
