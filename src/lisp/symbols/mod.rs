//! The symbol table: one slot per symbol, with shallow binding.
//!
//! The first write to a symbol goes through [`Symbols::touch`], so that the journal sees it.
//! Only after that does [`Symbols::open`] give the value.

mod bindings;
mod copy;
mod image;
mod journal;

use std::hash::BuildHasher;
use std::hint::cold_path;

use hashbrown::HashTable;
use smallvec::SmallVec;

use super::{Error, Kind, Result, Value};
pub(crate) use image::SymbolsImage;

/// A symbol: its slot, and the slot's generation, so that a deleted symbol is not mistaken for
/// the next tenant.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Sym(u64);

impl Sym {
    pub(crate) const MAIN: Self = Self(0);
    pub(crate) const ARGS: Self = Self(1);
    pub(crate) const IDX: Self = Self(2);
    pub(crate) const IT: Self = Self(3);
    pub(crate) const COUNT: Self = Self(4);
    pub(crate) const MAIN_ARGS: Self = Self(5);
    pub(crate) const NIL: Self = Self(6);
    pub(crate) const TRUE: Self = Self(7);
    /// `$0` to `$15` come next.
    pub(crate) const CAPTURES: usize = 16;
    const FIXED: [&str; 8] =
        ["MAIN", "$args", "$idx", "$it", "$count", "$main-args", "nil", "true"];
    /// Names no slot; see [`Symbols::TRIPWIRE`].
    const NOWHERE: Self = Self(u64::MAX << 32);

    /// `$0` to `$15`.
    pub(crate) const fn capture(group: usize) -> Self {
        assert!(group < Self::CAPTURES);
        Self((Self::FIXED.len() + group) as u64)
    }

    fn new(index: usize, generation: u32) -> Self {
        Self(index as u64 | u64::from(generation) << 32)
    }

    #[inline(always)]
    fn index(self) -> usize {
        self.0 as u32 as usize
    }

    #[inline(always)]
    fn generation(self) -> u32 {
        (self.0 >> 32) as u32
    }
}

/// What is true of a symbol.
pub(crate) mod flag {
    pub(crate) const PROTECTED: u16 = 1;
    pub(crate) const GLOBAL: u16 = 1 << 1;
    /// Came with the interpreter: cannot be deleted, and is not saved.
    pub(crate) const BUILTIN: u16 = 1 << 2;
    /// Calls are expanded as they are read.
    pub(crate) const MACRO: u16 = 1 << 3;
    /// The symbol is a context, as opposed to holding one.
    pub(crate) const CONTEXT: u16 = 1 << 4;
    /// Does not exist as far as Lisp can tell; the slot is kept because it is `PINNED`.
    pub(crate) const DEAD: u16 = 1 << 5;
    /// Unchanged since the checkpoint: the next write is journalled.
    pub(super) const PRISTINE: u16 = 1 << 6;
    /// The checkpoint or cached code refers to the slot, so it is never reused.
    pub(super) const PINNED: u16 = 1 << 7;
    /// Compiled code assumes that the symbol still holds its built-in.
    pub(super) const INLINED: u16 = 1 << 8;
    /// As a key in an association list, it is found by its namesake in any context.
    pub(crate) const KEYWORD: u16 = 1 << 9;
    /// Has been neither set nor bound since this request made it. Only dev mode keeps track.
    pub(super) const UNSET: u16 = 1 << 10;
    /// With any of these, a write is refused or noted.
    pub(super) const GUARDED: u16 = PROTECTED | PRISTINE | DEAD | UNSET;
}

type Name = SmallVec<[u8; 16]>;

/// One cache line.
#[repr(align(64))]
struct Slot {
    value: Value,
    generation: u32,
    flags: u16,
    context: Sym,
    name: Name,
    members: Option<Box<Members>>,
}

impl Slot {
    #[inline(always)]
    fn is_free(&self) -> bool {
        self.flags & (flag::DEAD | flag::PINNED) == flag::DEAD
    }
}

/// The symbols of one context.
#[derive(Default)]
struct Members {
    /// Slot index and name hash.
    table: HashTable<(u32, u32)>,
    /// The default functor, once it has been looked up. May be out of date.
    functor: Option<Sym>,
}

fn spread(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

pub(crate) struct Symbols {
    slots: Vec<Slot>,
    free: Vec<u32>,
    hasher: foldhash::fast::RandomState,
    bindings: bindings::Bindings,
    journal: Option<Vec<journal::Entry>>,
    copies: copy::Copies,
    /// Some inlined built-in was redefined, so compiled code must check its assumptions.
    pub(super) inlines_doubtful: bool,
    /// Whether to tell a variable that was never set from one that is nil.
    pub(crate) marks_unset: bool,
}

impl Symbols {
    /// Reads as nil and halts evaluation. It shows whether code depends on a variable.
    pub(crate) const TRIPWIRE: Value = Value::Symbol(Sym::NOWHERE);

    fn empty(capacity: usize) -> Self {
        Self {
            slots: Vec::with_capacity(capacity),
            free: Vec::new(),
            hasher: foldhash::fast::RandomState::default(),
            bindings: bindings::Bindings::default(),
            journal: None,
            copies: copy::Copies::default(),
            inlines_doubtful: false,
            marks_unset: false,
        }
    }

    pub(super) fn new() -> Self {
        /// Enough for the language and the framework.
        const ROOM: usize = 1024;
        let mut symbols = Self::empty(ROOM);
        for name in Sym::FIXED {
            let symbol = symbols.allocate(Sym::MAIN, name.as_bytes(), 0);
            symbols.slots[symbol.index()].flags = flag::PROTECTED | flag::GLOBAL | flag::BUILTIN;
        }
        for group in 0..Sym::CAPTURES {
            let name = format!("${group}");
            symbols.allocate(Sym::MAIN, name.as_bytes(), flag::GLOBAL | flag::BUILTIN);
        }
        if let Some(main) = &mut symbols.slots[Sym::MAIN.index()].members {
            main.table.reserve(ROOM / 2, |entry| spread(entry.1));
        }
        symbols.make_context(Sym::MAIN);
        symbols.force(Sym::ARGS, Value::list([]));
        symbols.force(Sym::COUNT, Value::Int(0));
        symbols.force(Sym::TRUE, Value::TRUE);
        symbols
    }

    #[inline(always)]
    fn slot(&self, symbol: Sym) -> Option<&Slot> {
        match self.slots.get(symbol.index()) {
            Some(slot) if slot.generation == symbol.generation() => Some(slot),
            _ => {
                cold_path();
                None
            }
        }
    }

    #[inline(always)]
    fn slot_mut(&mut self, symbol: Sym) -> Option<&mut Slot> {
        match self.slots.get_mut(symbol.index()) {
            Some(slot) if slot.generation == symbol.generation() => Some(slot),
            _ => {
                cold_path();
                None
            }
        }
    }

    fn at(&self, index: u32) -> Sym {
        Sym::new(index as usize, self.slots[index as usize].generation)
    }

    /// The value as stored: see [`Self::get`].
    #[inline(always)]
    pub(crate) fn value(&self, symbol: Sym) -> &Value {
        // Branches, where a conditional move would make every read wait for both checks.
        match self.slots.get(symbol.index()) {
            Some(slot) if slot.generation == symbol.generation() => &slot.value,
            _ => {
                cold_path();
                &Value::NIL
            }
        }
    }

    /// The value as Lisp sees it: a reference to something deleted has become nil.
    #[inline(always)]
    pub(crate) fn get(&self, symbol: Sym) -> Value {
        let value = self.value(symbol);
        value.as_scalar().unwrap_or_else(
            #[inline(always)]
            || self.visible(value),
        )
    }

    #[inline(never)]
    fn visible(&self, value: &Value) -> Value {
        match value {
            Value::List(list) => Value::List(list.clone()),
            Value::Str(text) => Value::Str(text.clone()),
            Value::Lambda(lambda) => Value::Lambda(lambda.clone()),
            _ if self.is_dangling(value) => Value::NIL,
            other => other.clone(),
        }
    }

    /// Whether this is a symbol or a context that has been deleted.
    #[inline]
    pub(crate) fn is_dangling(&self, value: &Value) -> bool {
        match value {
            Value::Symbol(Sym::NOWHERE) => {
                super::limits::trip();
                true
            }
            Value::Symbol(symbol) => self.has(*symbol, flag::DEAD),
            Value::Context(context) => !self.has(*context, flag::CONTEXT),
            _ => false,
        }
    }

    #[inline(always)]
    pub(crate) fn flags(&self, symbol: Sym) -> u16 {
        self.slot(symbol).map_or(flag::DEAD, |slot| slot.flags)
    }

    /// Whether any of `flags` is set.
    #[inline(always)]
    pub(crate) fn has(&self, symbol: Sym, flags: u16) -> bool {
        self.flags(symbol) & flags != 0
    }

    pub(crate) fn add_flags(&mut self, symbol: Sym, flags: u16) {
        if self.flags(symbol) & flags != flags
            && let Some(slot) = self.touch(symbol)
        {
            slot.flags |= flags;
        }
    }

    /// The name without its context.
    pub(crate) fn name(&self, symbol: Sym) -> &[u8] {
        self.slot(symbol).map_or(b"nil", |slot| &slot.name)
    }

    #[inline(always)]
    pub(crate) fn context_of(&self, symbol: Sym) -> Sym {
        self.slot(symbol).map_or(Sym::MAIN, |slot| slot.context)
    }

    /// The value for changing in place, if that needs neither an error nor the journal.
    #[inline(always)]
    pub(crate) fn open(&mut self, symbol: Sym) -> Option<&mut Value> {
        let slot = self.slot_mut(symbol)?;
        if slot.flags & flag::GUARDED != 0 {
            cold_path();
            return None;
        }
        Some(&mut slot.value)
    }

    /// The value for changing in place, unless the symbol is protected.
    #[inline(always)]
    pub(crate) fn writable(&mut self, symbol: Sym) -> Result<&mut Value> {
        if self.has(symbol, flag::GUARDED) {
            return self.prepare_write(symbol);
        }
        Ok(&mut self.slots[symbol.index()].value)
    }

    /// Fails if the symbol is protected. An assignment asks before it evaluates the value.
    #[inline(always)]
    pub(in crate::lisp) fn check_unprotected(&self, symbol: Sym) -> Result<()> {
        if self.has(symbol, flag::PROTECTED | flag::DEAD) {
            return Err(Error::with(Kind::SymbolProtected, Value::Symbol(symbol)));
        }
        Ok(())
    }

    #[cold]
    fn prepare_write(&mut self, symbol: Sym) -> Result<&mut Value> {
        self.check_unprotected(symbol)?;
        self.touch(symbol);
        self.take_unset(symbol);
        Ok(&mut self.slots[symbol.index()].value)
    }

    /// Whether nothing has ever set the symbol. It says so once.
    pub(crate) fn take_unset(&mut self, symbol: Sym) -> bool {
        let was_unset = self.has(symbol, flag::UNSET);
        self.slot_mut(symbol).into_iter().for_each(|slot| slot.flags &= !flag::UNSET);
        was_unset
    }

    /// [`Self::revive`], for a name in code.
    #[inline]
    pub(super) fn create(&mut self, symbol: Sym) {
        let is_new = self.marks_unset && self.journal.is_some() && self.has(symbol, flag::DEAD);
        self.revive(symbol);
        if is_new {
            self.add_flags(symbol, flag::UNSET);
        }
    }

    #[inline(always)]
    pub(crate) fn set(&mut self, symbol: Sym, value: Value) -> Result<()> {
        let Some(held) = self.open(symbol) else { return self.set_slow(symbol, value) };
        std::mem::replace(held, value).discard();
        Ok(())
    }

    #[cold]
    fn set_slow(&mut self, symbol: Sym, value: Value) -> Result<()> {
        *self.prepare_write(symbol)? = value;
        Ok(())
    }

    /// Sets a symbol even if it is protected, and returns what it held.
    #[inline(always)]
    pub(crate) fn force(&mut self, symbol: Sym, value: Value) -> Value {
        match self.touch(symbol) {
            Some(slot) => std::mem::replace(&mut slot.value, value),
            None => Value::NIL,
        }
    }

    /// The value for changing in place, even if the symbol is protected.
    #[inline(always)]
    pub(crate) fn force_mut(&mut self, symbol: Sym) -> Option<&mut Value> {
        self.touch(symbol).map(|slot| &mut slot.value)
    }

    /// Notes that compiled code relies on the built-in in this symbol.
    pub(super) fn mark_inlined(&mut self, symbol: Sym) {
        self.slots[symbol.index()].flags |= flag::INLINED;
    }

    pub(super) fn hash(&self, name: &[u8]) -> u32 {
        (self.hasher.hash_one(name) >> 32) as u32
    }

    /// The slot with this name, dead or alive.
    #[inline]
    fn find_slot(&self, context: Sym, name: &[u8], hash: u32) -> Option<Sym> {
        let table = &self.slot(context)?.members.as_ref()?.table;
        let same = |entry: &(u32, u32)| {
            entry.1 == hash && self.slots[entry.0 as usize].name.as_slice() == name
        };
        table.find(spread(hash), same).map(|entry| self.at(entry.0))
    }

    /// The symbol with this name in exactly this context.
    pub(crate) fn find(&self, context: Sym, name: &[u8]) -> Option<Sym> {
        self.find_slot(context, name, self.hash(name)).filter(|found| !self.has(*found, flag::DEAD))
    }

    /// Like [`Self::find`], if the symbol holds a function.
    pub(crate) fn find_function(&self, context: Sym, name: &[u8]) -> Option<Sym> {
        self.find(context, name).filter(|found| self.value(*found).is_function())
    }

    /// Like [`Self::find`], but creates the symbol if need be.
    pub(crate) fn intern(&mut self, context: Sym, name: &[u8]) -> Sym {
        self.intern_hashed(context, name, self.hash(name))
    }

    #[inline]
    pub(super) fn intern_hashed(&mut self, context: Sym, name: &[u8], hash: u32) -> Sym {
        let symbol = self.slot_for(context, name, hash);
        self.revive(symbol);
        symbol
    }

    /// [`Self::intern`], for a name in code.
    pub(super) fn intern_read(&mut self, context: Sym, name: &[u8]) -> Sym {
        let symbol = self.slot_for(context, name, self.hash(name));
        self.create(symbol);
        symbol
    }

    /// The symbol in `context` that has the name of `symbol`, created if need be.
    pub(crate) fn namesake(&mut self, symbol: Sym, context: Sym) -> Sym {
        let found = self.find(context, self.name(symbol));
        found.unwrap_or_else(|| self.intern(context, &Name::from_slice(self.name(symbol))))
    }

    /// The slot with this name, dead or alive, reserved if there is none.
    #[inline(always)]
    fn slot_for(&mut self, context: Sym, name: &[u8], hash: u32) -> Sym {
        self.find_slot(context, name, hash).unwrap_or_else(|| self.reserve(context, name))
    }

    /// A slot for a symbol that does not exist yet.
    fn reserve(&mut self, context: Sym, name: &[u8]) -> Sym {
        let journalled = if self.journal.is_some() { flag::PRISTINE } else { 0 };
        self.allocate(context, name, flag::DEAD | journalled)
    }

    #[inline]
    pub(super) fn revive(&mut self, symbol: Sym) {
        if self.has(symbol, flag::DEAD)
            && let Some(slot) = self.touch(symbol)
        {
            slot.flags &= !flag::DEAD;
            if slot.context == Sym::MAIN && slot.name.starts_with(b"$") {
                slot.flags |= flag::GLOBAL;
            }
        }
    }

    fn allocate(&mut self, context: Sym, name: &[u8], flags: u16) -> Sym {
        let hash = self.hash(name);
        let name = Name::from_slice(name);
        let mut slot =
            Slot { value: Value::NIL, generation: 0, flags, context, name, members: None };
        let index = if let Some(index) = self.free.pop() {
            slot.generation = self.slots[index as usize].generation;
            self.slots[index as usize] = slot;
            index
        } else {
            self.slots.push(slot);
            self.slots.len() as u32 - 1
        };
        self.enrol(context, index, hash);
        self.at(index)
    }

    fn enrol(&mut self, context: Sym, index: u32, hash: u32) {
        if let Some(owner) = self.slot_mut(context) {
            let table = &mut owner.members.get_or_insert_default().table;
            table.insert_unique(spread(hash), (index, hash), |entry| spread(entry.1));
        }
    }

    /// Turns a symbol of `MAIN` into a context, if it is none yet.
    pub(crate) fn make_context(&mut self, symbol: Sym) {
        if !self.has(symbol, flag::CONTEXT) {
            self.force(symbol, Value::Context(symbol));
            self.add_flags(symbol, flag::CONTEXT | flag::PROTECTED | flag::GLOBAL);
        }
    }

    /// The context with this name, created if need be.
    pub(crate) fn context_named(&mut self, name: &[u8]) -> Sym {
        let symbol = self.intern(Sym::MAIN, name);
        self.make_context(symbol);
        symbol
    }

    /// `Name:Name`, created if need be.
    #[inline]
    pub(crate) fn functor(&mut self, context: Sym) -> Sym {
        let known = self.slot(context).and_then(|slot| slot.members.as_ref()?.functor);
        known.filter(|functor| !self.has(*functor, flag::DEAD)).unwrap_or_else(|| {
            let functor = self.namesake(context, context);
            if let Some(members) = self.slot_mut(context).and_then(|slot| slot.members.as_mut()) {
                members.functor = Some(functor);
            }
            functor
        })
    }

    /// The slots of a context, dead or alive.
    fn member_slots(&self, context: Sym) -> impl ExactSizeIterator<Item = Sym> {
        let members = self.slot(context).and_then(|slot| slot.members.as_ref());
        let entries = members.map(|members| members.table.iter()).unwrap_or_default();
        entries.map(|entry| self.at(entry.0))
    }

    /// The symbols of a context, in no particular order.
    pub(crate) fn unordered_members(&self, context: Sym) -> impl Iterator<Item = Sym> {
        self.member_slots(context).filter(|symbol| !self.has(*symbol, flag::DEAD))
    }

    /// The symbols of a context, by name.
    pub(crate) fn members(&self, context: Sym) -> Vec<Sym> {
        // Most comparisons end within the first bytes, and then touch no slot.
        let start = |symbol: Sym| {
            let mut bytes = [0; 16];
            bytes.iter_mut().zip(self.name(symbol)).for_each(|(to, from)| *to = *from);
            (u128::from_be_bytes(bytes), symbol)
        };
        let mut members: Vec<_> = self.unordered_members(context).map(start).collect();
        members.sort_unstable_by(|left, right| {
            left.0.cmp(&right.0).then_with(|| self.name(left.1).cmp(self.name(right.1)))
        });
        members.into_iter().map(|(_, symbol)| symbol).collect()
    }

    /// Every value that a symbol holds or has put aside, with that symbol.
    pub(crate) fn all_values(&self) -> impl Iterator<Item = (Sym, &Value)> {
        let current = (0..).zip(&self.slots).map(|(index, slot)| (self.at(index), &slot.value));
        current.chain(self.bindings.iter())
    }

    /// How many symbols exist.
    pub(crate) fn count(&self) -> usize {
        self.slots.iter().filter(|slot| slot.flags & flag::DEAD == 0).count()
    }

    /// Deletes a symbol. A context loses its members and becomes an ordinary symbol.
    pub(crate) fn delete(&mut self, symbol: Sym) {
        if self.has(symbol, flag::DEAD) {
            return;
        }
        let was_context = self.has(symbol, flag::CONTEXT);
        if was_context {
            for member in self.member_slots(symbol).collect::<Vec<_>>() {
                self.delete(member);
            }
        }
        let Some(slot) = self.touch(symbol) else { return };
        std::mem::take(&mut slot.value).discard();
        if was_context {
            slot.flags &= !(flag::CONTEXT | flag::PROTECTED);
        } else {
            slot.flags = flag::DEAD | slot.flags & flag::PINNED;
            if slot.is_free() {
                self.release(symbol);
            }
        }
    }

    /// Gives a slot that [`Slot::is_free`] up for reuse.
    #[inline(never)]
    fn release(&mut self, symbol: Sym) {
        let slot = &mut self.slots[symbol.index()];
        // The last generation belongs to `Sym::NOWHERE`.
        slot.generation = (slot.generation + 1) % u32::MAX;
        slot.flags = flag::DEAD;
        slot.members = None;
        let (context, name) = (slot.context, std::mem::take(&mut slot.name));
        let hash = spread(self.hash(&name));
        let index = symbol.index() as u32;
        self.free.push(index);
        if let Some(members) = self.slot_mut(context).and_then(|slot| slot.members.as_mut()) {
            if let Ok(entry) = members.table.find_entry(hash, |entry| entry.0 == index) {
                entry.remove();
            }
            if members.table.capacity() > 8 * members.table.len() + 64 {
                members.table.shrink_to(2 * members.table.len(), |entry| spread(entry.1));
            }
        }
    }
}
