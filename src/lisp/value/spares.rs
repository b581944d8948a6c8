//! Short strings that were dropped, emptied. Taking one saves two allocations.

use std::cell::Cell;
use std::mem::{ManuallyDrop, forget};
use std::rc::Rc;

use super::string::Bytes;

const MAX_SPARES: usize = 128;

struct Spares {
    /// Those from `count` on are `None`.
    kept: [Cell<Option<Rc<Bytes>>>; MAX_SPARES],
    count: Cell<usize>,
    is_open: Cell<bool>,
}

/// Frees the spares as the thread ends.
struct Keeper;

thread_local! {
    /// Without a destructor of its own, reaching it needs no check.
    static SPARES: ManuallyDrop<Spares> = const {
        ManuallyDrop::new(Spares {
            kept: [const { Cell::new(None) }; MAX_SPARES],
            count: Cell::new(0),
            is_open: Cell::new(false),
        })
    };
    static KEEPER: Keeper = {
        SPARES.with(|spares| spares.is_open.set(true));
        Keeper
    };
}

impl Drop for Keeper {
    fn drop(&mut self) {
        SPARES.with(|spares| spares.is_open.set(false));
        while take().is_some() {}
    }
}

/// Until this is called, a thread keeps none.
pub(in crate::lisp) fn keep_on_this_thread() {
    KEEPER.with(|_| {});
}

#[inline(always)]
pub(super) fn take() -> Option<Rc<Bytes>> {
    SPARES.with(
        #[inline(always)]
        |spares| {
            let last = spares.count.get().wrapping_sub(1);
            let place = spares.kept.get(last)?;
            spares.count.set(last);
            place.take()
        },
    )
}

#[inline(always)]
pub(super) fn offer(empty: &Rc<Bytes>) {
    SPARES.with(
        #[inline(always)]
        |spares| {
            let count = spares.count.get();
            if let Some(place) = spares.kept.get(count).filter(|_| spares.is_open.get()) {
                forget(place.replace(Some(Rc::clone(empty))));
                spares.count.set(count + 1);
            }
        },
    );
}
