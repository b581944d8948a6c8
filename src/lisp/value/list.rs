//! The shared, copy-on-write vector behind lists, arrays and lambdas.

use std::cell::OnceCell;
use std::ops::Deref;
use std::rc::Rc;

use super::Value;
use crate::lisp::eval::Compiled;
use crate::lisp::limits::has_stack_to_spare;
use crate::lisp::{Span, deep};

/// Cloning is O(1), and so are indexing and, amortised, `insert` and `remove` at both ends.
#[derive(Clone, Default)]
pub(crate) struct List(Rc<Items>);

#[derive(Default)]
struct Items {
    /// `buffer[..start]` is all nil: room for pushing at the front.
    buffer: Vec<Value>,
    start: usize,
    code: OnceCell<Box<AsCode>>,
}

/// What a list needs only if it is code.
#[derive(Default)]
struct AsCode {
    span: Option<Span>,
    compiled: Compiled,
}

impl AsCode {
    #[cold]
    fn forget_compiled(&mut self) {
        self.compiled = Compiled::default();
    }
}

impl Items {
    /// A queue leaves an ever longer gap before its `length` items, unless that is closed.
    #[inline(always)]
    fn has_long_gap(&self, length: usize) -> bool {
        self.start > 2 * length + 16
    }

    fn new(buffer: Vec<Value>, span: Option<Span>) -> Self {
        let code = span.map_or_else(OnceCell::new, |span| {
            OnceCell::from(Box::new(AsCode { span: Some(span), compiled: Compiled::default() }))
        });
        Self { buffer, start: 0, code }
    }
}

impl Clone for Items {
    fn clone(&self) -> Self {
        let span = self.code.get().and_then(|code| code.span.clone());
        Self::new(self.buffer[self.start..].to_vec(), span)
    }
}

impl Drop for Items {
    fn drop(&mut self) {
        let nests = |item: &Value| item.children().is_some_and(|list| !list.is_shared());
        if (self.code.get().is_some() || self.buffer.iter().any(nests)) && !has_stack_to_spare() {
            return deep(|| self.drop_in_a_loop());
        }
        self.code.take();
        self.buffer.drain(..).for_each(Value::discard);
    }
}

impl Items {
    /// Dropping cannot be given up, and recursion would take more memory than the list itself.
    #[cold]
    fn drop_in_a_loop(&mut self) {
        self.code.take();
        while let Some(item) = self.buffer.pop() {
            let Some(mut inner) = item.children().cloned() else { continue };
            drop(item);
            if let Some(inner) = Rc::get_mut(&mut inner.0) {
                self.buffer.append(&mut inner.buffer);
            }
        }
    }
}

impl List {
    /// A list that the reader found at `span`.
    pub(crate) fn located(items: Vec<Value>, span: Span) -> Self {
        Self(Rc::new(Items::new(items, Some(span))))
    }

    pub(crate) fn span(&self) -> Option<&Span> {
        self.0.code.get()?.span.as_ref()
    }

    /// The list's code, which is kept until the list changes.
    #[inline(always)]
    pub(in crate::lisp) fn compiled(&self) -> &Compiled {
        &self.0.code.get_or_init(Box::default).compiled
    }

    /// A copy that shares the items but not the vector.
    pub(crate) fn detached(&self) -> Self {
        Self(Rc::new(Items::clone(&self.0)))
    }

    pub(crate) fn is_shared(&self) -> bool {
        Rc::strong_count(&self.0) > 1
    }

    /// The same for two lists exactly when they share their storage.
    pub(crate) fn identity(&self) -> usize {
        Rc::as_ptr(&self.0) as usize
    }

    #[inline(always)]
    fn items_mut(&mut self) -> &mut Items {
        let items = super::unshare(&mut self.0);
        if let Some(code) = items.code.get_mut().filter(|code| !code.compiled.is_empty()) {
            code.forget_compiled();
        }
        items
    }

    /// The items for changing, if that needs no copy and outdates no code.
    #[inline(always)]
    fn own_items(&mut self) -> Option<&mut Items> {
        Rc::get_mut(&mut self.0)
            .filter(|items| items.code.get().is_none_or(|code| code.compiled.is_empty()))
    }

    /// [`Self::as_mut_slice`], if it has nothing to prepare.
    #[inline(always)]
    pub(in crate::lisp) fn as_own_slice(&mut self) -> Option<&mut [Value]> {
        let items = self.own_items()?;
        items.buffer.get_mut(items.start..)
    }

    /// Removes the first item for index 0 or the last for -1, if that needs no other work.
    #[inline(always)]
    pub(in crate::lisp) fn pop_fast(&mut self, index: i64) -> Option<Value> {
        let items = self.own_items()?;
        let length = items.buffer.len() - items.start;
        match index {
            _ if length == 0 => None,
            -1 => items.buffer.pop(),
            0 if !items.has_long_gap(length) => {
                let first = items.buffer.get_mut(items.start)?;
                items.start += 1;
                Some(std::mem::take(first))
            }
            _ => None,
        }
    }

    /// Adds a first item for index 0 or a last for -1, if there is room; else gives it back.
    #[inline(always)]
    pub(in crate::lisp) fn push_fast(&mut self, index: i64, item: Value) -> Result<(), Value> {
        let Some(items) = self.own_items() else { return Err(item) };
        match index {
            -1 if items.buffer.len() != items.buffer.capacity() => items.buffer.push(item),
            0 if let Some(room) = items.buffer.get_mut(items.start.wrapping_sub(1)) => {
                room.overwrite_plain(item);
                items.start -= 1;
            }
            _ => return Err(item),
        }
        Ok(())
    }

    #[inline(always)]
    pub(crate) fn as_mut_slice(&mut self) -> &mut [Value] {
        let items = self.items_mut();
        &mut items.buffer[items.start..]
    }

    #[inline]
    pub(crate) fn push(&mut self, item: Value) {
        self.items_mut().buffer.push(item);
    }

    /// Inserts before `index`, which is at most the length.
    #[inline(always)]
    pub(crate) fn insert(&mut self, index: usize, item: Value) {
        let items = self.items_mut();
        if items.start + index == items.buffer.len() {
            items.buffer.push(item);
        } else if index == 0 && items.start > 0 {
            items.start -= 1;
            std::mem::replace(&mut items.buffer[items.start], item).discard();
        } else {
            self.insert_inside(index, item);
        }
    }

    fn insert_inside(&mut self, index: usize, item: Value) {
        let items = self.items_mut();
        let length = items.buffer.len() - items.start;
        if index * 2 >= length {
            return items.buffer.insert(items.start + index, item);
        }
        if items.start == 0 {
            items.start = length / 2 + 2;
            items.buffer.splice(..0, std::iter::repeat_n(Value::NIL, items.start));
        }
        items.start -= 1;
        std::mem::replace(&mut items.buffer[items.start], item).discard();
        if index > 0 {
            items.buffer[items.start..=items.start + index].rotate_left(1);
        }
    }

    /// Removes the item at `index`, which is less than the length.
    #[inline(always)]
    pub(crate) fn remove(&mut self, index: usize) -> Value {
        let items = self.items_mut();
        let length = items.buffer.len() - items.start;
        if index + 1 == length {
            return items.buffer.pop().unwrap_or_default();
        }
        if index * 2 + 1 >= length {
            return items.buffer.remove(items.start + index);
        }
        if index > 0 {
            items.buffer[items.start..=items.start + index].rotate_right(1);
        }
        let item = std::mem::take(&mut items.buffer[items.start]);
        items.start += 1;
        if items.has_long_gap(length) {
            items.buffer.drain(..std::mem::take(&mut items.start));
        }
        item
    }
}

impl Deref for List {
    type Target = [Value];

    #[inline(always)]
    fn deref(&self) -> &[Value] {
        &self.0.buffer[self.0.start..]
    }
}

impl From<Vec<Value>> for List {
    #[inline]
    fn from(items: Vec<Value>) -> Self {
        // Allocated first and filled in afterwards; see "Moves" in `docs/internals.md`.
        let mut shared = Rc::<Items>::default();
        if let Some(empty) = Rc::get_mut(&mut shared) {
            std::mem::forget(std::mem::replace(&mut empty.buffer, items));
        }
        Self(shared)
    }
}

impl From<&[Value]> for List {
    fn from(items: &[Value]) -> Self {
        items.to_vec().into()
    }
}

impl FromIterator<Value> for List {
    fn from_iter<I: IntoIterator<Item = Value>>(items: I) -> Self {
        Vec::from_iter(items).into()
    }
}

impl Extend<Value> for List {
    fn extend<I: IntoIterator<Item = Value>>(&mut self, items: I) {
        self.items_mut().buffer.extend(items);
    }
}
