//! Places: what `setf`, `push`, `inc` and their kin change.

use std::ops::Range;
use std::rc::Rc;

use smallvec::SmallVec;

use super::index::follow_mut;
use super::literal::Literal;
use crate::lisp::{Error, Interp, Kind, Result, Sym, Value};

/// Where a value is stored: a root, and indices that lead down from it.
/// It holds no reference to the value, so changing the value does not copy it.
#[derive(Clone)]
pub(crate) struct Place {
    root: Root,
    path: SmallVec<[usize; 2]>,
    /// The bytes of one character, if the path leads to a string.
    character: Option<Range<usize>>,
}

#[derive(Clone)]
enum Root {
    Symbol(Sym),
    /// A result that nothing else holds.
    Temporary(Value),
    Literal(Rc<Literal>),
    /// The value that a binding has put aside.
    Shadowed(usize),
    /// The temporary that a running FOOP method was called on.
    Object(usize),
}

/// The target of a running FOOP method.
pub(in crate::lisp) struct Object {
    place: Place,
    /// Bindings above this depth may hide the variable that holds the object.
    binding_depth: usize,
}

#[inline]
fn descend<'a>(root: &'a Value, path: &[usize]) -> &'a Value {
    let step = |value: &'a Value, index: &usize| value.as_sequence()?.get(*index);
    path.iter().try_fold(root, step).unwrap_or(&Value::Nil)
}

impl Place {
    #[inline]
    fn at(root: Root) -> Self {
        Self { root, path: SmallVec::new(), character: None }
    }

    #[inline]
    pub(crate) fn symbol(symbol: Sym) -> Self {
        Self::at(Root::Symbol(symbol))
    }

    /// A place that nothing else can see. With nil, it is "not found": `setf` refuses it.
    #[inline]
    pub(crate) fn temporary(value: Value) -> Self {
        Self::at(Root::Temporary(value))
    }

    pub(super) fn literal(literal: Rc<Literal>) -> Self {
        Self::at(Root::Literal(literal))
    }

    /// Item number `index` of the list or array here.
    #[inline]
    pub(crate) fn child(mut self, index: usize) -> Self {
        self.path.push(index);
        self
    }

    pub(crate) fn descendant(mut self, path: &[usize]) -> Self {
        self.path.extend_from_slice(path);
        self
    }

    /// Some bytes of the string here.
    pub(crate) fn character(mut self, bytes: Range<usize>) -> Self {
        self.character.get_or_insert(bytes);
        self
    }

    /// The symbol, if this place is the whole of one.
    #[inline]
    pub(crate) fn as_symbol(&self) -> Option<Sym> {
        match self.root {
            Root::Symbol(symbol) if self.path.is_empty() && self.character.is_none() => {
                Some(symbol)
            }
            _ => None,
        }
    }

    pub(super) fn is_within(&self, symbol: Sym) -> bool {
        matches!(self.root, Root::Symbol(root) if root == symbol)
    }

    /// Whether nothing else can see a change.
    pub(crate) fn is_temporary(&self) -> bool {
        matches!(self.root, Root::Temporary(_) | Root::Literal(_))
    }

    pub(crate) fn is_missing(&self) -> bool {
        matches!(self.root, Root::Temporary(Value::Nil))
    }

    #[inline]
    pub(crate) fn get(&self, lisp: &Interp) -> Value {
        let whole = match &self.root {
            Root::Symbol(symbol) if self.path.is_empty() => lisp.symbols.get(*symbol),
            Root::Symbol(symbol) => descend(lisp.symbols.value(*symbol), &self.path).clone(),
            Root::Temporary(value) => descend(value, &self.path).clone(),
            Root::Literal(literal) => descend(&literal.value(lisp.epoch), &self.path).clone(),
            Root::Shadowed(binding) => descend(lisp.symbols.shadowed(*binding), &self.path).clone(),
            Root::Object(object) => {
                descend(&lisp.objects[*object].place.get(lisp), &self.path).clone()
            }
        };
        match (&self.character, &whole) {
            (Some(bytes), Value::Str(text)) => {
                Value::string(text.get(bytes.clone()).unwrap_or_default())
            }
            _ => whole,
        }
    }

    /// Changes the value where it is. Drop what [`Self::get`] gave first, or the value is copied.
    #[inline]
    pub(crate) fn update<T>(
        &mut self,
        lisp: &mut Interp,
        change: impl FnOnce(&mut Value) -> Result<T>,
    ) -> Result<T> {
        if let Root::Symbol(symbol) = self.root {
            lisp.symbols.writable(symbol)?;
        }
        self.update_unchecked(lisp, change)
    }

    /// As in newLISP, this may change a part of a protected symbol's value, but not the whole.
    pub(crate) fn set(&mut self, lisp: &mut Interp, value: Value) -> Result<()> {
        if let Some(symbol) = self.as_symbol() {
            return lisp.symbols.set(symbol, value);
        }
        self.update_unchecked(lisp, |stored| {
            std::mem::replace(stored, value).discard();
            Ok(())
        })
    }

    /// Like [`Self::update`], even in a protected symbol.
    #[inline]
    pub(in crate::lisp) fn update_unchecked<T>(
        &mut self,
        lisp: &mut Interp,
        change: impl FnOnce(&mut Value) -> Result<T>,
    ) -> Result<T> {
        let mut borrowed;
        let root = match &mut self.root {
            Root::Symbol(symbol) => lisp.symbols.force_mut(*symbol).ok_or(Kind::NoReference)?,
            Root::Temporary(value) => value,
            Root::Literal(literal) => {
                borrowed = literal.value(lisp.epoch);
                &mut *borrowed
            }
            Root::Shadowed(binding) => lisp.symbols.shadowed_mut(*binding),
            Root::Object(object) => match &mut lisp.objects[*object].place.root {
                Root::Temporary(value) => value,
                _ => return Err(Kind::NoReference.into()),
            },
        };
        match (follow_mut(root, &self.path)?, &mut self.character) {
            (Value::Str(text), Some(bytes)) => {
                let mut part = Value::string(text.get(bytes.clone()).ok_or(Kind::StringIndex)?);
                let result = change(&mut part)?;
                let Value::Str(part) = part else {
                    return Err(Error::with(Kind::StringExpected, part));
                };
                text.as_mut_vec().splice(bytes.clone(), part.iter().copied());
                bytes.end = bytes.start + part.len();
                Ok(result)
            }
            (value, _) => change(value),
        }
    }
}

impl Interp {
    /// Runs a method, for which `self` is `object`.
    pub(in crate::lisp) fn with_object<T>(
        &mut self,
        object: Place,
        method: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let place = match object.root {
            Root::Temporary(_) if !object.path.is_empty() => Place::temporary(object.get(self)),
            _ => object,
        };
        self.objects.push(Object { place, binding_depth: self.symbols.binding_depth() });
        let result = method(self);
        self.objects.pop();
        result
    }

    /// The place that `(self)` means.
    #[inline]
    pub(in crate::lisp) fn current_object(&self) -> Place {
        let Some(Object { place, binding_depth }) = self.objects.last() else {
            return Place::temporary(Value::Nil);
        };
        let root = match place.root {
            Root::Temporary(_) => Root::Object(self.objects.len() - 1),
            Root::Symbol(symbol) => self
                .symbols
                .shadowing(symbol, *binding_depth)
                .map_or(Root::Symbol(symbol), Root::Shadowed),
            ref other => other.clone(),
        };
        Place { root, path: SmallVec::from_slice(&place.path), character: None }
    }
}
