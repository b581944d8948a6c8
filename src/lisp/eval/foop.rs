//! FOOP: calling a method on an object, and `self` within it.

use std::cell::Cell;

use super::index::position;
use super::lambda::Callee;
use super::{Compiler, Form, Node, Place};
use crate::lisp::{Interp, Sym, Value, flag};

/// `(:method variable operands...)`, which remembers the method of the last class that it saw.
pub(in crate::lisp) fn method_call(compiler: &mut Compiler, form: &Form) -> Option<Node> {
    let [Value::Symbol(name), Value::Symbol(variable), ..] = *form.operands() else { return None };
    // A reset may give the slot to another symbol, so the epoch is remembered too.
    let (last, site) = (Cell::new((Sym::NIL, u64::MAX)), form.site.clone());
    Some(compiler.with_fast_call(form, move |lisp, operands| {
        let Value::List(fields) = lisp.symbols.value(variable) else { return None };
        let Some(&Value::Context(class)) = fields.first() else { return None };
        let (mut method, epoch) = last.get();
        if epoch != lisp.epoch
            || lisp.symbols.context_of(method) != class
            || lisp.symbols.has(method, flag::DEAD)
        {
            method = lisp.symbols.find(class, lisp.symbols.name(name))?;
            last.set((method, lisp.epoch));
        }
        let Value::Lambda(lambda) = lisp.symbols.value(method) else { return None };
        let callee = Callee { lambda: &lambda.clone(), name: Some(method), site: None };
        Some(callee.call_on(lisp, Target::Variable(variable), &operands[2..], &site))
    }))
}

/// `(self 1)`, with the index as written.
pub(in crate::lisp) fn field(compiler: &mut Compiler, form: &Form) -> Option<Node> {
    let [Value::Int(index)] = *form.operands() else { return None };
    Some(compiler.with_fast_value(form, move |lisp| {
        let Value::List(fields) = lisp.peek_at_object()? else { return None };
        Some(fields[position(index, fields.len())?].clone())
    }))
}

/// What a method is called on.
pub(in crate::lisp) enum Target<'a> {
    Variable(Sym),
    Place(&'a mut Place),
}

/// The target of a running method.
pub(super) struct Object {
    pub(super) place: Place,
    /// Bindings above this depth may hide the variable that holds the object.
    pub(super) binding_depth: usize,
}

/// Entries from `depth` on are spare, and are filled in place; see "Moves" in `docs/internals.md`.
#[derive(Default)]
pub(in crate::lisp) struct Objects {
    pub(super) entries: Vec<Object>,
    depth: usize,
}

impl Objects {
    /// The innermost, and its number.
    #[inline(always)]
    pub(super) fn current(&self) -> Option<(usize, &Object)> {
        let number = self.depth.wrapping_sub(1);
        Some((number, self.entries.get(number)?))
    }

    #[cold]
    fn grow(&mut self) {
        self.entries.push(Object { place: Place::symbol(Sym::NIL), binding_depth: 0 });
    }
}

impl Interp {
    /// Runs a method, for which `self` is `target`. Its bindings start at `binding_depth`.
    #[inline(always)]
    pub(super) fn with_object<T>(
        &mut self,
        mut target: Target,
        binding_depth: usize,
        method: impl FnOnce(&mut Self) -> T,
    ) -> T {
        if let Target::Place(place) = &mut target {
            place.become_whole(self);
        }
        let number = self.objects.depth;
        if number == self.objects.entries.len() {
            self.objects.grow();
        }
        let entry = &mut self.objects.entries[number];
        entry.binding_depth = binding_depth;
        match &mut target {
            Target::Variable(variable) => entry.place.move_to(*variable),
            Target::Place(place) => std::mem::swap(&mut entry.place, place),
        }
        self.objects.depth = number + 1;
        let result = method(self);
        self.objects.depth = number;
        if let Target::Place(place) = target {
            std::mem::swap(&mut self.objects.entries[number].place, place);
        }
        result
    }
}
