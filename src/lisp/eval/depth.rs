//! The stack of running calls, which bounds recursion and words errors.

use std::mem::forget;

use super::{Flow, OrRaise};
use crate::lisp::limits::reason;
use crate::lisp::{Error, Interp, Kind, List, Value, deep};

/// The machine's stack is checked at every call whose depth is one short of a multiple of this.
const CHECK_EVERY: usize = 8;

/// The running user functions and `eval`s, with the calling expression if there is one.
#[derive(Default)]
pub(in crate::lisp) struct Calls {
    /// `None` from `depth` on. There are never more than the greatest depth that is allowed.
    sites: Vec<Option<List>>,
    depth: usize,
}

impl Calls {
    pub(in crate::lisp) fn len(&self) -> usize {
        self.depth
    }
}

impl Interp {
    /// Runs `body` one call deeper.
    #[inline(always)]
    pub(in crate::lisp) fn descend<T>(
        &mut self,
        body: impl FnOnce(&mut Self) -> Flow<T>,
    ) -> Flow<T> {
        if self.may_descend() {
            self.descend_fast(None, body)
        } else {
            self.descend_slow(None, |lisp, _| body(lisp))
        }
    }

    /// Whether one more call needs no look at the stack, the limits or the debugger.
    #[inline(always)]
    pub(super) fn may_descend(&self) -> bool {
        let Calls { sites, depth } = &self.calls;
        *depth < sites.len()
            && !self.attention.is_raised(u32::MAX)
            && !(depth + 1).is_multiple_of(CHECK_EVERY)
    }

    /// `site` is the call of a user function, for error messages.
    #[inline(always)]
    pub(super) fn descend_fast<T>(
        &mut self,
        site: Option<&List>,
        body: impl FnOnce(&mut Self) -> Flow<T>,
    ) -> Flow<T> {
        let depth = self.calls.depth;
        self.calls.depth = depth + 1;
        if let Some(site) = site {
            forget(self.calls.sites[depth].replace(site.clone()));
        }
        let result = body(self);
        self.calls.depth = depth;
        if site.is_some()
            && let Some(site) = self.calls.sites[depth].take()
        {
            drop(site);
        }
        result
    }

    /// `body` is told whether the debugger is on.
    #[inline(never)]
    pub(super) fn descend_slow<T>(
        &mut self,
        site: Option<&List>,
        body: impl FnOnce(&mut Self, bool) -> Flow<T>,
    ) -> Flow<T> {
        let Calls { sites, depth } = &mut self.calls;
        if *depth >= self.max_depth {
            let name = site.and_then(|site| site.first().cloned());
            let kind = Kind::CallStackOverflow;
            return Err(self.raise(name.map_or(kind.into(), |name| Error::with(kind, name))));
        }
        if *depth == sites.len() {
            sites.push(None);
        }
        self.poll().or_raise(self)?;
        let is_traced = self.attention.is_raised(reason::TRACE);
        self.descend_fast(site, |lisp| deep(|| body(lisp, is_traced)))
    }

    /// The running calls of named user functions, innermost first.
    pub(crate) fn named_calls(&self) -> impl Iterator<Item = &List> {
        let named =
            |site: &&List| matches!(site.first(), Some(Value::Symbol(_) | Value::Member(_)));
        self.calls.sites[..self.calls.depth].iter().rev().flatten().filter(named)
    }
}
