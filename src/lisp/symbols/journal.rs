//! The undo journal, which makes the cost of a reset follow what a request touched.

use super::{Slot, Sym, Symbols, flag};
use crate::lisp::Value;

/// Free slots beyond this many are given back to the allocator after a reset.
const SPARE_SLOTS: usize = 4096;

/// A symbol as it was before its first write.
pub(super) struct Entry {
    symbol: Sym,
    value: Value,
    flags: u16,
}

impl Slot {
    #[inline(never)]
    fn record(&mut self, symbol: Sym, journal: &mut Option<Vec<Entry>>) {
        if let Some(journal) = journal.as_mut().filter(|_| self.flags & flag::PRISTINE != 0) {
            journal.reserve(1);
            journal.push(Entry { symbol, value: self.value.clone(), flags: self.flags });
            self.flags &= !flag::PRISTINE;
        }
    }
}

impl Symbols {
    /// The slot for changing, journalled first if this is its first write.
    #[inline(always)]
    pub(super) fn touch(&mut self, symbol: Sym) -> Option<&mut Slot> {
        let Self { slots, journal, inlines_doubtful, .. } = self;
        let is_current = |slot: &&mut Slot| slot.generation == symbol.generation();
        let slot = slots.get_mut(symbol.index()).filter(is_current)?;
        if slot.flags & (flag::PRISTINE | flag::INLINED) != 0 {
            std::hint::cold_path();
            *inlines_doubtful |= slot.flags & flag::INLINED != 0;
            slot.record(symbol, journal);
        }
        Some(slot)
    }

    pub(crate) fn has_checkpoint(&self) -> bool {
        self.journal.is_some()
    }

    /// Makes the present state the one that [`Self::roll_back`] returns to.
    pub(in crate::lisp) fn checkpoint(&mut self) {
        for slot in &mut self.slots {
            if !slot.is_free() {
                slot.flags |= flag::PRISTINE | flag::PINNED;
            }
        }
        self.journal = Some(Vec::new());
    }

    pub(in crate::lisp) fn roll_back(&mut self) {
        self.unbind_to(0);
        let Some(mut journal) = self.journal.take() else { return };
        while let Some(Entry { symbol, value, flags }) = journal.pop() {
            let Some(slot) = self.slot_mut(symbol) else { continue };
            std::mem::replace(&mut slot.value, value).discard();
            slot.flags = flags | slot.flags & (flag::PINNED | flag::INLINED);
            let (is_inlined, is_free) = (slot.flags & flag::INLINED != 0, slot.is_free());
            self.inlines_doubtful |= is_inlined;
            if is_free {
                self.release(symbol);
            }
        }
        journal.shrink_to(SPARE_SLOTS);
        self.journal = Some(journal);
        if self.free.len() > SPARE_SLOTS {
            self.trim();
        }
    }

    /// Right after a reset nothing refers to a free slot, so its generation can be forgotten.
    fn trim(&mut self) {
        let used = self.slots.iter().rposition(|slot| slot.flags & flag::PINNED != 0);
        let length = used.map_or(0, |last| last + 1);
        self.slots.truncate(length);
        self.slots.shrink_to(length + SPARE_SLOTS);
        self.free.retain(|index| (*index as usize) < length);
        // Low slots are reused first, which keeps the next trim effective.
        self.free.sort_unstable_by(|left, right| right.cmp(left));
        self.free.shrink_to(SPARE_SLOTS);
        for members in self.slots.iter_mut().filter_map(|slot| slot.members.as_mut()) {
            members.functor = None;
        }
    }

    /// A slot for this name that outlives resets, without creating the symbol.
    /// The context must be pinned already.
    pub(crate) fn pinned_slot(&mut self, context: Sym, name: &[u8]) -> Sym {
        let symbol = self.slot_for(context, name, self.hash(name));
        self.pin(symbol);
        symbol
    }

    /// Keeps a symbol's slot, and its context's, for as long as the interpreter lives.
    pub(in crate::lisp) fn pin(&mut self, symbol: Sym) {
        for symbol in [symbol, self.context_of(symbol)] {
            if let Some(slot) = self.slot_mut(symbol) {
                slot.flags |= flag::PINNED;
            }
        }
    }

    /// How many slots are taken, by symbols or by pins.
    pub(crate) fn slots_in_use(&self) -> usize {
        self.slots.len() - self.free.len()
    }

    /// What the symbol held at the checkpoint, if it has been written since.
    pub(crate) fn value_at_checkpoint(&self, symbol: Sym) -> Option<&Value> {
        self.journal.iter().flatten().find(|entry| entry.symbol == symbol).map(|entry| &entry.value)
    }

    /// The symbols written or created since the checkpoint.
    pub(crate) fn touched(&self) -> impl Iterator<Item = Sym> {
        self.journal.iter().flatten().map(|entry| entry.symbol)
    }
}
