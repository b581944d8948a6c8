//! Functions that change their own bodies, and see that at once.

use super::{Code, Flow};
use crate::lisp::{Interp, List, Sym, Value};

/// Whether a place may be a part of what `name` holds. A call of `name` is none.
pub(super) fn lies_in(place: &Value, name: Sym) -> bool {
    match place {
        Value::Symbol(symbol) => *symbol == name,
        Value::List(call) => {
            let inner = call.first().filter(|head| head.as_list().is_some());
            crate::lisp::deep(|| {
                inner.into_iter().chain(call.iter().skip(1)).any(|it| lies_in(it, name))
            })
        }
        _ => false,
    }
}

/// A body that takes each next expression from the function as it is by then.
pub(super) struct Body {
    pub(super) name: Sym,
    /// A copy, since code that held its own list would never be freed.
    pub(super) function: List,
}

impl Body {
    fn current(&self, lisp: &Interp) -> Option<List> {
        if let Value::Lambda(items) | Value::Fexpr(items) = lisp.symbols.value(self.name) {
            Some(items.clone())
        } else {
            None
        }
    }
}

fn is_same(one: &Value, other: &Value) -> bool {
    one.as_list()
        .zip(other.as_list())
        .is_some_and(|(one, other)| one.identity() == other.identity())
}

impl Code for Body {
    fn eval(&self, lisp: &mut Interp) -> Flow {
        // A copy under another name changes the original, and not itself.
        let is_original = self.current(lisp).is_some_and(|it| {
            it.len() == self.function.len()
                && it
                    .iter()
                    .zip(self.function.iter())
                    .all(|(one, other)| one.as_list().is_none() || is_same(one, other))
        });
        let (mut function, mut at, mut last) = (self.function.clone(), 1, Value::NIL);
        while let Some(step) = function.get(at).cloned() {
            lisp.poll().map_err(|error| lisp.raise(error))?;
            last = lisp.evaluate(&step)?;
            if let Some(edited) =
                self.current(lisp).filter(|it| is_original && it.identity() != function.identity())
            {
                // A step that has taken itself out leaves its position to the next.
                let is_gone = edited.len() < function.len();
                at = edited
                    .iter()
                    .position(|it| is_same(it, &step))
                    .unwrap_or(at - usize::from(is_gone));
                function = edited;
            }
            at += 1;
        }
        Ok(last)
    }
}
