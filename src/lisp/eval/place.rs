//! Places: what `setf`, `push`, `inc` and their kin change.

use std::ops::Range;
use std::rc::Rc;

use smallvec::SmallVec;

use super::foop::Object;
use super::index::follow_mut;
use super::literal::Literal;
use super::{Flow, Node, OrRaise};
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

#[inline]
fn descend<'a>(root: &'a Value, path: &[usize]) -> &'a Value {
    let step = |value: &'a Value, index: &usize| value.as_sequence()?.get(*index);
    path.iter().try_fold(root, step).unwrap_or(&Value::NIL)
}

impl Place {
    #[inline(always)]
    fn at(root: Root) -> Self {
        Self { root, path: SmallVec::new(), character: None }
    }

    #[inline(always)]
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

    /// Points the place of one variable at another.
    #[inline(always)]
    pub(super) fn move_to(&mut self, variable: Sym) {
        if let Root::Symbol(root) = &mut self.root {
            *root = variable;
        }
    }

    /// Makes a part of a temporary into a temporary of its own.
    pub(super) fn become_whole(&mut self, lisp: &Interp) {
        if matches!(self.root, Root::Temporary(_)) && !self.path.is_empty() {
            *self = Self::temporary(self.get(lisp));
        }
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
        matches!(self.root, Root::Temporary(Value::Nil(_)))
    }

    /// What a place that has just been found holds. It is read where it is, without being moved.
    #[inline(always)]
    pub(super) fn value_of(found: Result<Self>, lisp: &Interp) -> Result<Value> {
        match found {
            Ok(ref place) => Ok(place.get(lisp)),
            Err(error) => Err(error),
        }
    }

    #[inline(always)]
    pub(crate) fn get(&self, lisp: &Interp) -> Value {
        match self.as_symbol() {
            Some(symbol) => lisp.symbols.get(symbol),
            None => self.get_any(lisp),
        }
    }

    fn get_any(&self, lisp: &Interp) -> Value {
        let whole = match &self.root {
            Root::Symbol(symbol) => descend(lisp.symbols.value(*symbol), &self.path).clone(),
            Root::Temporary(value) => descend(value, &self.path).clone(),
            Root::Literal(literal) => descend(&literal.value(lisp.epoch), &self.path).clone(),
            Root::Shadowed(binding) => descend(lisp.symbols.shadowed(*binding), &self.path).clone(),
            Root::Object(object) => {
                descend(&lisp.objects.entries[*object].place.get(lisp), &self.path).clone()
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
        // As in newLISP, a character can be set, but is a copy to whatever else changes it.
        if self.character.is_some() {
            *self = Self::temporary(self.get(lisp));
        }
        self.check_writable(lisp)?;
        self.update_unchecked(lisp, change)
    }

    /// Fails if this is a protected symbol's value, or a part of one.
    #[inline]
    pub(crate) fn check_writable(&self, lisp: &mut Interp) -> Result<()> {
        match self.root {
            Root::Symbol(symbol) => lisp
                .symbols
                .writable(symbol)
                .map(drop)
                .map_err(|it| lisp.blame_object(symbol).unwrap_or(it)),
            _ => Ok(()),
        }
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

    /// Evaluates `value`, and puts it here.
    pub(in crate::lisp) fn assign(&mut self, lisp: &mut Interp, value: &Node) -> Flow {
        if self.is_missing() {
            return Err(lisp.raise(Error::with(Kind::NoReference, Value::NIL)));
        }
        let value = value.eval(lisp)?;
        self.set(lisp, value.clone()).or_raise(lisp)?;
        Ok(value)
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
            Root::Object(object) => match &mut lisp.objects.entries[*object].place.root {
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
    /// A field of `(self)` for changing, where nothing stands in the way.
    #[inline(always)]
    pub(in crate::lisp) fn own_field_mut(&mut self, index: i64) -> Option<&mut Value> {
        let (number, _) = self.objects.current()?;
        let Object { place, binding_depth } = &mut self.objects.entries[number];
        let root = match &mut place.root {
            Root::Temporary(value) => value,
            Root::Symbol(symbol) if self.symbols.shadowing(*symbol, *binding_depth).is_none() => {
                self.symbols.writable(*symbol).ok()?
            }
            _ => return None,
        };
        let Ok(Value::List(fields)) = follow_mut(root, &place.path) else { return None };
        let position = super::index::position(index, fields.len())?;
        fields.as_mut_slice().get_mut(position)
    }

    /// What `(self)` is, unless that is written in the code.
    #[inline(always)]
    pub(in crate::lisp) fn peek_at_object(&self) -> Option<&Value> {
        let (_, Object { place, binding_depth }) = self.objects.current()?;
        let root = match &place.root {
            Root::Temporary(value) => value,
            Root::Symbol(symbol) => match self.symbols.shadowing(*symbol, *binding_depth) {
                Some(binding) => self.symbols.shadowed(binding),
                None => self.symbols.value(*symbol),
            },
            _ => return None,
        };
        Some(descend(root, &place.path))
    }

    /// newLISP's words for a protected variable that holds the object of the running method.
    #[cold]
    fn blame_object(&self, protected: Sym) -> Option<Error> {
        let prefix = if self.context == Sym::MAIN { "" } else { "MAIN:" };
        let is_object = self.objects.current()?.1.place.is_within(protected);
        is_object
            .then(|| Error::text(Kind::SymbolProtected, format!("{prefix}container of (self)")))
    }

    /// The place that `(self)` means.
    pub(in crate::lisp) fn current_object(&self) -> Place {
        let Some((number, Object { place, binding_depth })) = self.objects.current() else {
            return Place::temporary(Value::NIL);
        };
        let root = match place.root {
            Root::Temporary(_) => Root::Object(number),
            Root::Symbol(symbol) => self
                .symbols
                .shadowing(symbol, *binding_depth)
                .map_or(Root::Symbol(symbol), Root::Shadowed),
            ref other => other.clone(),
        };
        Place { root, path: SmallVec::from_slice(&place.path), character: None }
    }
}
