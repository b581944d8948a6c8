//! Literals that code changes in place, as in `(inc 0 x)`: newLISP's self-modifying functions.

use std::cell::{Cell, RefCell, RefMut};
use std::rc::Rc;

use super::{Code, Flow, Place};
use crate::lisp::{Interp, List, Sym, Value};

pub(super) struct Literal {
    original: Value,
    current: RefCell<Value>,
    /// Compiled code outlives resets; a change counts only in the epoch that made it.
    epoch: Cell<u64>,
    /// The call that has the literal as an operand, and its position there.
    site: List,
    index: usize,
}

impl Literal {
    pub(super) fn new(original: Value, site: &List, index: usize) -> Self {
        let current = RefCell::new(original.clone());
        Self { original, current, epoch: Cell::new(0), site: site.clone(), index }
    }

    pub(super) fn value(&self, epoch: u64) -> RefMut<'_, Value> {
        if self.epoch.replace(epoch) != epoch {
            self.restore();
        }
        self.current.borrow_mut()
    }

    pub(super) fn restore(&self) {
        self.current.replace(self.original.clone());
    }
}

impl Code for Rc<Literal> {
    fn eval(&self, lisp: &mut Interp) -> Flow {
        Ok(self.value(lisp.epoch).clone())
    }

    fn place(&self, _: &mut Interp) -> Flow<Place> {
        Ok(Place::literal(Rc::clone(self)))
    }
}

/// Moves the changes to a function's literals into the lambda that `name` holds, so that they
/// show when it is printed, copied or saved.
#[cold]
pub(super) fn write_back(lisp: &mut Interp, name: Sym, lambda: &List, literals: &[Rc<Literal>]) {
    let held = lisp.symbols.get(name);
    let is_changed =
        |literal: &&Rc<Literal>| !lisp.equal(&literal.value(lisp.epoch), &literal.original);
    let changed: Vec<&Rc<Literal>> = literals.iter().filter(is_changed).collect();
    if changed.is_empty() || held.as_list().map(List::identity) != Some(lambda.identity()) {
        return;
    }
    if let Some(updated) = held.rewrite(&mut |part| updated_call(part, &changed)) {
        lisp.symbols.force(name, updated);
        changed.iter().for_each(|literal| literal.restore());
    }
}

fn updated_call(part: &Value, changed: &[&Rc<Literal>]) -> Option<Value> {
    let Value::List(call) = part else { return None };
    let mut own =
        changed.iter().filter(|literal| literal.site.identity() == call.identity()).peekable();
    own.peek()?;
    let mut call = call.clone();
    for operand in call.as_mut_slice() {
        if let Some(updated) = operand.rewrite(&mut |part| updated_call(part, changed)) {
            *operand = updated;
        }
    }
    for literal in own {
        let (operand, value) =
            (&mut call.as_mut_slice()[literal.index], literal.current.borrow().clone());
        *operand = if matches!(operand, Value::Quote(_)) { value.quoted() } else { value };
    }
    Some(Value::List(call))
}
