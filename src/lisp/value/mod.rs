//! Values. newLISP copies on every assignment; we share, and copy on write.

mod compare;
mod json;
mod list;
pub(super) mod spares;
mod string;

use std::any::Any;
use std::rc::Rc;
use std::sync::Arc;

use num_bigint::BigInt;
use num_traits::ToPrimitive;

use super::{Args, Builtin, Result, Sym};
pub(crate) use list::List;
pub(crate) use string::{
    Str, char_width, characters, decode_char, encode_char, first_nul, until_nul,
};

/// Any newLISP value.
///
/// Every payload is one integer or pointer, so a `Value` is returned in two registers.
pub(crate) enum Value {
    Nil(Guise),
    True(Guise),
    Int(i64),
    Float(Float),
    Symbol(Sym),
    /// A namespace, identified by its symbol in `MAIN`.
    Context(Sym),
    Builtin(&'static Builtin),
    Big(Rc<BigInt>),
    Str(Str),
    List(List),
    /// The rows of a multi-dimensional array are arrays too.
    Array(List),
    /// The parameter list, then the body.
    Lambda(List),
    /// A `lambda-macro`: like a lambda, but its operands arrive unevaluated.
    Fexpr(List),
    /// `'x`, as a list of the one quoted item.
    Quote(List),
    Member(Rc<Member>),
    Foreign(Rc<Arc<dyn Foreign>>),
}

/// In code and in quoted data, nil and true are symbols. They do all that their values do, and only
/// `symbol?` and its kin can tell. It has the size of the other payloads.
#[derive(Clone, Copy, PartialEq)]
#[repr(u64)]
pub(crate) enum Guise {
    Value,
    Symbol,
}

impl Default for Value {
    #[inline(always)]
    fn default() -> Self {
        Self::NIL
    }
}

impl Clone for Value {
    /// The commonest kinds need neither a call nor a jump table.
    #[inline(always)]
    fn clone(&self) -> Self {
        self.as_scalar().unwrap_or_else(
            #[inline(always)]
            || match self {
                Self::List(list) => Self::List(list.clone()),
                other => other.clone_any(),
            },
        )
    }
}

/// [`Rc::make_mut`], with the unshared case inline.
#[inline(always)]
fn unshare<T: Clone>(shared: &mut Rc<T>) -> &mut T {
    #[cold]
    fn copy<T: Clone>(shared: &mut Rc<T>) {
        *shared = Rc::new(T::clone(shared));
    }
    if Rc::strong_count(shared) > 1 {
        copy(shared);
    }
    Rc::get_mut(shared).expect("there are no weak references")
}

/// An `f64` kept as its bits: a float payload would force `Value` through memory.
#[derive(Clone, Copy)]
pub(crate) struct Float(u64);

impl Float {
    #[inline(always)]
    pub(crate) fn get(self) -> f64 {
        f64::from_bits(self.0)
    }
}

/// `holder:name`, where `holder` is a variable that names a context only at run time.
pub(crate) struct Member {
    pub(crate) holder: Sym,
    pub(crate) name: Box<[u8]>,
}

/// A function made at run time outside Lisp, such as an imported C function.
pub(crate) trait Foreign: Any + Send + Sync {
    /// How the function prints.
    fn describe(&self) -> String;
    fn call(&self, args: &mut Args) -> Result<Value>;
}

impl Value {
    pub(crate) const NIL: Self = Self::Nil(Guise::Value);
    pub(crate) const TRUE: Self = Self::True(Guise::Value);

    /// A copy of nil, true or a small number, for the cost of one comparison.
    #[inline(always)]
    #[allow(unsafe_code)]
    pub(crate) fn as_scalar(&self) -> Option<Self> {
        if matches!(self, Self::Nil(_) | Self::True(_) | Self::Int(_) | Self::Float(_)) {
            // SAFETY: these own nothing. A `match` would say the same, but becomes a jump table.
            Some(unsafe { std::ptr::read(self) })
        } else {
            None
        }
    }

    #[inline(never)]
    fn clone_any(&self) -> Self {
        match self {
            Self::Nil(guise) => Self::Nil(*guise),
            Self::True(guise) => Self::True(*guise),
            Self::Int(int) => Self::Int(*int),
            Self::Float(float) => Self::Float(*float),
            Self::Symbol(symbol) => Self::Symbol(*symbol),
            Self::Context(context) => Self::Context(*context),
            Self::Builtin(builtin) => Self::Builtin(builtin),
            Self::Big(big) => Self::Big(big.clone()),
            Self::Str(text) => Self::Str(text.clone()),
            Self::List(items) => Self::List(items.clone()),
            Self::Array(items) => Self::Array(items.clone()),
            Self::Lambda(items) => Self::Lambda(items.clone()),
            Self::Fexpr(items) => Self::Fexpr(items.clone()),
            Self::Quote(item) => Self::Quote(item.clone()),
            Self::Member(member) => Self::Member(member.clone()),
            Self::Foreign(foreign) => Self::Foreign(foreign.clone()),
        }
    }

    #[inline]
    pub(crate) fn string(bytes: impl Into<Str>) -> Self {
        Self::Str(bytes.into())
    }

    pub(crate) fn path(path: &std::path::Path) -> Self {
        Self::string(path.as_os_str().as_encoded_bytes())
    }

    pub(crate) fn list(items: impl IntoIterator<Item = Value>) -> Self {
        Self::List(items.into_iter().collect())
    }

    /// What a symbol's name reads as.
    pub(crate) fn named(symbol: Sym) -> Self {
        match symbol {
            Sym::NIL => Self::Nil(Guise::Symbol),
            Sym::TRUE => Self::True(Guise::Symbol),
            _ => Self::Symbol(symbol),
        }
    }

    /// The symbol `nil` or `true`, if this is one of them.
    pub(crate) fn as_constant_symbol(&self) -> Option<Sym> {
        match self {
            Self::Nil(Guise::Symbol) => Some(Sym::NIL),
            Self::True(Guise::Symbol) => Some(Sym::TRUE),
            _ => None,
        }
    }

    pub(crate) fn quoted(self) -> Self {
        Self::Quote(vec![self].into())
    }

    /// Everything is true but `nil` and the empty list.
    #[inline(always)]
    pub(crate) fn is_true(&self) -> bool {
        match self {
            Self::Nil(_) => false,
            Self::List(list) => !list.is_empty(),
            _ => true,
        }
    }

    #[inline(always)]
    pub(crate) fn is_nil(&self) -> bool {
        matches!(self, Self::Nil(_))
    }

    pub(crate) fn is_number(&self) -> bool {
        matches!(self, Self::Int(_) | Self::Float(_) | Self::Big(_))
    }

    #[inline(always)]
    pub(in crate::lisp) fn owns_nothing(&self) -> bool {
        matches!(
            self,
            Self::Nil(_)
                | Self::True(_)
                | Self::Int(_)
                | Self::Float(_)
                | Self::Symbol(_)
                | Self::Context(_)
                | Self::Builtin(_)
        )
    }

    /// Replaces a value that is known to own nothing, without looking at it.
    #[inline(always)]
    pub(in crate::lisp) fn overwrite_plain(&mut self, new: Self) {
        debug_assert!(self.owns_nothing());
        std::mem::forget(std::mem::replace(self, new));
    }

    /// Drops the value, without a call into drop glue when it owns nothing.
    #[inline(always)]
    pub(crate) fn discard(self) {
        if self.owns_nothing() {
            std::mem::forget(self);
        } else if let Self::List(list) | Self::Lambda(list) = self {
            drop(list);
        }
    }

    /// A number as an integer. Floats are truncated and saturate; a big integer must fit.
    #[inline]
    pub(crate) fn as_int(&self) -> Option<i64> {
        match self {
            Self::Int(int) => Some(*int),
            Self::Float(float) => Some(float.get() as i64),
            Self::Big(big) => big.to_i64(),
            _ => None,
        }
    }

    #[inline]
    pub(crate) fn as_float(&self) -> Option<f64> {
        match self {
            Self::Int(int) => Some(*int as f64),
            Self::Float(float) => Some(float.get()),
            Self::Big(big) => big.to_f64(),
            _ => None,
        }
    }

    pub(crate) fn as_str(&self) -> Option<&Str> {
        match self {
            Self::Str(text) => Some(text),
            _ => None,
        }
    }

    /// The items of anything that satisfies `list?`: a list, a lambda or a fexpr.
    #[inline]
    pub(crate) fn as_list(&self) -> Option<&List> {
        match self {
            Self::List(list) | Self::Lambda(list) | Self::Fexpr(list) => Some(list),
            _ => None,
        }
    }

    pub(crate) fn as_list_mut(&mut self) -> Option<&mut List> {
        match self {
            Self::List(list) | Self::Lambda(list) | Self::Fexpr(list) => Some(list),
            _ => None,
        }
    }

    /// The items of a list or an array.
    #[inline]
    pub(crate) fn as_sequence(&self) -> Option<&List> {
        match self {
            Self::Array(items) => Some(items),
            other => other.as_list(),
        }
    }

    #[inline]
    pub(crate) fn as_sequence_mut(&mut self) -> Option<&mut List> {
        match self {
            Self::Array(items) => Some(items),
            other => other.as_list_mut(),
        }
    }

    /// What this value holds, the item of a quote included.
    pub(crate) fn children(&self) -> Option<&List> {
        match self {
            Self::Quote(items) => Some(items),
            other => other.as_sequence(),
        }
    }

    /// A container of the same kind as this one, holding `items`. Anything else gives a list.
    pub(crate) fn with_children(&self, items: List) -> Self {
        match self {
            Self::Array(_) => Self::Array(items),
            Self::Lambda(_) => Self::Lambda(items),
            Self::Fexpr(_) => Self::Fexpr(items),
            Self::Quote(_) => Self::Quote(items),
            _ => Self::List(items),
        }
    }

    /// This value with each part replaced for which `replace` gives a substitute, or `None` if
    /// nothing was. Untouched sublists stay shared, and so keep their compiled code.
    pub(crate) fn rewrite(
        &self,
        replace: &mut impl FnMut(&Value) -> Option<Value>,
    ) -> Option<Self> {
        if let Some(substitute) = replace(self) {
            return Some(substitute);
        }
        let items = self.children()?;
        let mut copy: Option<List> = None;
        for (index, item) in items.iter().enumerate() {
            let changed = match item.children() {
                Some(_) if super::limits::is_halting() => None,
                Some(_) => super::deep(|| item.rewrite(replace)),
                None => replace(item),
            };
            if let Some(changed) = changed {
                copy.get_or_insert_with(|| items.clone()).as_mut_slice()[index] = changed;
            }
        }
        copy.map(|items| self.with_children(items))
    }
}

impl From<bool> for Value {
    #[inline(always)]
    fn from(flag: bool) -> Self {
        if flag { Self::TRUE } else { Self::NIL }
    }
}

impl From<i64> for Value {
    #[inline(always)]
    fn from(int: i64) -> Self {
        Self::Int(int)
    }
}

impl From<usize> for Value {
    #[inline(always)]
    fn from(count: usize) -> Self {
        Self::Int(count as i64)
    }
}

impl From<f64> for Value {
    #[inline(always)]
    fn from(float: f64) -> Self {
        Self::Float(Float(float.to_bits()))
    }
}

impl From<BigInt> for Value {
    fn from(big: BigInt) -> Self {
        Self::Big(Rc::new(big))
    }
}

impl From<Str> for Value {
    fn from(text: Str) -> Self {
        Self::Str(text)
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::string(text)
    }
}

impl From<String> for Value {
    fn from(text: String) -> Self {
        Self::string(text)
    }
}

impl From<List> for Value {
    fn from(list: List) -> Self {
        Self::List(list)
    }
}

impl From<Vec<Value>> for Value {
    fn from(items: Vec<Value>) -> Self {
        Self::List(items.into())
    }
}

impl<T: Into<Value>> From<Option<T>> for Value {
    fn from(option: Option<T>) -> Self {
        option.map_or(Self::NIL, Into::into)
    }
}
