//! Shallow binding: a symbol's slot has its present value, and a stack has those to give back.

use std::mem::{forget, replace, take};

use super::{Sym, Symbols, flag};
use crate::lisp::{Error, Kind, Result, Value};

#[derive(Default)]
struct Binding {
    symbol: Sym,
    shadowed: Value,
}

/// Entries from `depth` on hold nil. They are written in place, not pushed; see "Moves" in
/// `docs/internals.md`.
#[derive(Default)]
pub(super) struct Bindings {
    entries: Vec<Binding>,
    depth: usize,
}

impl Bindings {
    pub(super) fn iter(&self) -> impl Iterator<Item = (Sym, &Value)> {
        self.entries[..self.depth].iter().map(|entry| (entry.symbol, &entry.shadowed))
    }

    #[inline(always)]
    fn push(&mut self, symbol: Sym, shadowed: Value) {
        let Some(entry) = self.entries.get_mut(self.depth) else {
            return self.grow(symbol, shadowed);
        };
        entry.symbol = symbol;
        forget(replace(&mut entry.shadowed, shadowed));
        self.depth += 1;
    }

    #[cold]
    fn grow(&mut self, symbol: Sym, shadowed: Value) {
        self.entries.push(Binding { symbol, shadowed });
        self.depth += 1;
    }
}

impl Symbols {
    /// How many bindings are in force: a mark for [`Self::unbind_to`].
    #[inline(always)]
    pub(crate) fn binding_depth(&self) -> usize {
        self.bindings.depth
    }

    #[inline(always)]
    pub(crate) fn bind(&mut self, symbol: Sym, value: Value) -> Result<()> {
        let Some(held) = self.open(symbol) else { return self.bind_slow(symbol, value) };
        let shadowed = replace(held, value);
        self.bindings.push(symbol, shadowed);
        Ok(())
    }

    #[cold]
    fn bind_slow(&mut self, symbol: Sym, value: Value) -> Result<()> {
        let shadowed = replace(self.writable(symbol)?, value);
        self.bindings.push(symbol, shadowed);
        Ok(())
    }

    /// Keeps a value on the binding stack until all its siblings have been evaluated.
    #[inline(always)]
    pub(in crate::lisp) fn stage(&mut self, value: Value) {
        self.bindings.push(Sym::NOWHERE, value);
    }

    /// Binds `symbol` to the value that was staged at `depth`.
    #[inline(always)]
    pub(in crate::lisp) fn bind_staged(&mut self, depth: usize, symbol: Sym) -> Result<()> {
        if self.has(symbol, flag::GUARDED) {
            return self.bind_staged_slow(depth, symbol);
        }
        self.exchange(depth, symbol);
        Ok(())
    }

    #[cold]
    fn bind_staged_slow(&mut self, depth: usize, symbol: Sym) -> Result<()> {
        self.writable(symbol)?;
        self.exchange(depth, symbol);
        Ok(())
    }

    #[inline(always)]
    fn exchange(&mut self, depth: usize, symbol: Sym) {
        let (held, entry) =
            (&mut self.slots[symbol.index()].value, &mut self.bindings.entries[depth]);
        std::mem::swap(held, &mut entry.shadowed);
        entry.symbol = symbol;
    }

    /// Takes back the values staged from `depth` on.
    #[inline]
    pub(in crate::lisp) fn unstage(&mut self, depth: usize) -> Vec<Value> {
        let end = replace(&mut self.bindings.depth, depth);
        let mut values = Vec::with_capacity(end - depth);
        values
            .extend(self.bindings.entries[depth..end].iter_mut().map(|it| take(&mut it.shadowed)));
        values
    }

    /// Binds a protected system symbol such as `$it` or `$idx`.
    #[inline(always)]
    pub(crate) fn bind_system(&mut self, symbol: Sym, value: Value) {
        let shadowed = self.force(symbol, value);
        self.bindings.push(symbol, shadowed);
    }

    #[inline(always)]
    pub(crate) fn unbind_to(&mut self, depth: usize) {
        while self.bindings.depth > depth {
            self.bindings.depth -= 1;
            let entry = &mut self.bindings.entries[self.bindings.depth];
            let (symbol, shadowed) = (entry.symbol, take(&mut entry.shadowed));
            match self.slot_mut(symbol) {
                Some(slot) => replace(&mut slot.value, shadowed),
                None => shadowed,
            }
            .discard();
        }
    }

    /// Fails if a running function or form has bound the symbol, since leaving that would undo a change.
    pub(in crate::lisp) fn check_not_local(&self, symbol: Sym) -> Result<()> {
        self.shadowing(symbol, 0)
            .map_or(Ok(()), |_| Err(Error::with(Kind::LocalSymbol, Value::Symbol(symbol))))
    }

    /// Which binding above `depth` has put the value of `symbol` aside, if any has.
    #[inline]
    pub(in crate::lisp) fn shadowing(&self, symbol: Sym, depth: usize) -> Option<usize> {
        let later = self.bindings.entries.get(depth..self.bindings.depth)?;
        later.iter().position(|entry| entry.symbol == symbol).map(|at| depth + at)
    }

    pub(in crate::lisp) fn shadowed(&self, binding: usize) -> &Value {
        &self.bindings.entries[binding].shadowed
    }

    pub(in crate::lisp) fn shadowed_mut(&mut self, binding: usize) -> &mut Value {
        &mut self.bindings.entries[binding].shadowed
    }
}
