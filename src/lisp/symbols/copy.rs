//! Copying contexts, as `new` and `def-new` do.
//!
//! A server makes the same copies in every request: each resource and each object is one.
//! So the translated functions, with their compiled code, are remembered across resets.

use foldhash::HashMap;
use smallvec::SmallVec;

use super::{Name, Sym, Symbols, flag};
use crate::lisp::{List, Result, Value};

/// Bounds what is remembered when targets have ever-new names.
const REMEMBERED_COPIES: usize = 256;

/// The flags that decide whether a symbol is translated.
const SHAPING: u16 = flag::DEAD | flag::GLOBAL;

/// What was copied last time, by source and target context.
pub(super) type Copies = HashMap<(Sym, Sym), Vec<Copied>>;

/// One slot of the source, dead or alive.
pub(super) struct Copied {
    from: Sym,
    /// Its flags among [`SHAPING`].
    flags: u16,
    /// `None` if `from` is dead.
    to: Option<Sym>,
    /// A function, and its translation.
    function: Option<(Value, Value)>,
}

impl Copied {
    /// What the target gets for `value`, if that is known without translating.
    #[inline(always)]
    fn known(&self, value: &Value) -> Option<Value> {
        let identity = |value: &Value| value.as_list().map(List::identity);
        match (value, &self.function) {
            (Value::Lambda(_) | Value::Fexpr(_), Some((original, translated))) => {
                (identity(original) == identity(value)).then(|| translated.clone())
            }
            (Value::Str(_) | Value::Context(_) | Value::Builtin(_), _) => Some(value.clone()),
            _ => value.as_scalar(),
        }
    }
}

impl Symbols {
    /// Gives `to` the value of `from`, in the symbols of its own context. Those that it lacks are
    /// copied in the same way, so that a function brings along what it needs.
    pub(crate) fn copy_definition(&mut self, from: Sym, to: Sym) -> Result<()> {
        const COPIED: u16 = flag::PROTECTED | flag::MACRO;
        if self.has(to, flag::BUILTIN) {
            self.check_unprotected(to)?;
        }
        let (source, target) = (self.context_of(from), self.context_of(to));
        let mut waiting = vec![(from, to)];
        while let Some((from, to)) = waiting.pop() {
            let value = self.get(from);
            let mut named = Vec::new();
            value.rewrite(&mut |part| {
                named.extend(if let Value::Symbol(symbol) = part { Some(*symbol) } else { None });
                None
            });
            for symbol in named {
                if self.is_translated(symbol, source) {
                    let is_new = self.find(target, self.name(symbol)).is_none();
                    let namesake = self.namesake(symbol, target);
                    waiting.extend(is_new.then_some((symbol, namesake)));
                    self.add_flags(namesake, self.flags(symbol) & COPIED);
                }
            }
            let (copy, flags) =
                (self.translate_pinning(&value, source, target, false), self.flags(from) & COPIED);
            if let Some(slot) = self.touch(to) {
                (slot.value, slot.flags) = (copy, slot.flags & !COPIED | flags);
            }
        }
        Ok(())
    }

    fn is_translated(&self, symbol: Sym, source: Sym) -> bool {
        let is_everyones = source == Sym::MAIN && self.has(symbol, flag::GLOBAL | flag::BUILTIN);
        !self.has(symbol, flag::DEAD) && self.context_of(symbol) == source && !is_everyones
    }

    /// `value` with the symbols of `source` replaced by their namesakes in `target`.
    fn translate_pinning(&mut self, value: &Value, source: Sym, target: Sym, pin: bool) -> Value {
        let mut namesake = |symbol: Sym| {
            if !self.is_translated(symbol, source) {
                return None;
            }
            let namesake = self.namesake(symbol, target);
            if pin && self.has(symbol, flag::PINNED) {
                self.pin(namesake);
            }
            Some(namesake)
        };
        let translated = value.rewrite(&mut |part| match part {
            Value::Symbol(symbol) => namesake(*symbol).map(Value::Symbol),
            Value::Member(member) => namesake(member.holder).map(|holder| {
                Value::Member(crate::lisp::Member { holder, name: member.name.clone() }.into())
            }),
            _ => None,
        });
        translated.unwrap_or_else(|| value.clone())
    }

    /// Copies every symbol of `source` that `target` lacks, or with `overwrite` all of them.
    pub(crate) fn copy_context(&mut self, source: Sym, target: Sym, overwrite: bool) {
        // Pinned slots never leave a context, so it has the same ones while their number is the same.
        let count = self.member_slots(source).len();
        let known = self.copies.remove(&(source, target)).filter(|known| {
            let is_same = |it: &Copied| self.slots[it.from.index()].flags & SHAPING == it.flags;
            known.len() == count && known.iter().all(is_same)
        });
        let remember = known.is_some()
            || self.has_checkpoint()
                && self.copies.len() < REMEMBERED_COPIES
                && self.member_slots(source).all(|member| self.has(member, flag::PINNED));
        let mut copies = known.unwrap_or_else(|| self.plan_copy(source, target, remember));
        // Translating creates the symbols that a value names, so it waits until all is decided.
        let mut untranslated = SmallVec::<[(usize, Sym); 8]>::new();
        for (at, copied) in copies.iter().enumerate() {
            let Some(to) = copied.to else { continue };
            let from = &self.slots[copied.from.index()];
            let (protection, value) = (from.flags & flag::PROTECTED, copied.known(&from.value));
            let is_wanted = overwrite || self.has(to, flag::DEAD);
            if !is_wanted {
                self.add_flags(to, protection);
            } else if let Some(slot) = self.touch(to) {
                slot.flags = slot.flags & !flag::DEAD | protection;
                match value {
                    Some(value) => std::mem::replace(&mut slot.value, value).discard(),
                    None => untranslated.push((at, to)),
                }
            }
        }
        for (at, to) in untranslated {
            let value = self.copy_value(&mut copies[at], source, target, remember);
            self.force(to, value).discard();
        }
        if remember {
            self.copies.insert((source, target), copies);
        }
    }

    fn plan_copy(&mut self, source: Sym, target: Sym, pin: bool) -> Vec<Copied> {
        let slots: Vec<Sym> = self.member_slots(source).collect();
        let plan = |from: Sym| {
            let flags = self.flags(from) & SHAPING;
            let to = (flags & flag::DEAD == 0).then(|| self.target_slot(from, source, target, pin));
            Copied { from, flags, to, function: None }
        };
        slots.into_iter().map(plan).collect()
    }

    fn target_slot(&mut self, from: Sym, source: Sym, target: Sym, pin: bool) -> Sym {
        let is_functor = self.name(from) == self.name(source);
        let name = Name::from_slice(self.name(if is_functor { target } else { from }));
        let to = self.slot_for(target, &name, self.hash(&name));
        if pin {
            self.pin(to);
        }
        to
    }

    fn copy_value(
        &mut self,
        copied: &mut Copied,
        source: Sym,
        target: Sym,
        remember: bool,
    ) -> Value {
        let value = self.value(copied.from).clone();
        let remember = remember && matches!(value, Value::Lambda(_) | Value::Fexpr(_));
        let translated = self.translate_pinning(&value, source, target, remember);
        copied.function =
            (remember && !crate::lisp::limits::is_halting()).then(|| (value, translated.clone()));
        translated
    }
}
