//! Copying contexts, as `new` and `def-new` do.
//!
//! A server makes the same copies in every request: each resource and each object is one.
//! So the translated functions, with their compiled code, are remembered across resets.

use foldhash::HashMap;

use super::{Name, Sym, Symbols, flag};
use crate::lisp::Value;

/// Bounds what is remembered when targets have ever-new names.
const REMEMBERED_COPIES: usize = 256;

/// What was copied last time, by source and target context.
pub(super) type Copies = HashMap<(Sym, Sym), Vec<Copied>>;

pub(super) struct Copied {
    from: Sym,
    to: Sym,
    /// A function, and its translation.
    function: Option<(Value, Value)>,
}

impl Symbols {
    /// `value` with the symbols of `source` replaced by their namesakes in `target`.
    pub(crate) fn translate(&mut self, value: &Value, source: Sym, target: Sym) -> Value {
        self.translate_pinning(value, source, target, false)
    }

    fn translate_pinning(&mut self, value: &Value, source: Sym, target: Sym, pin: bool) -> Value {
        let mut namesake = |symbol: Sym| {
            let stays = self.has(symbol, flag::DEAD) || self.context_of(symbol) != source;
            if stays || source == Sym::MAIN && self.has(symbol, flag::GLOBAL | flag::BUILTIN) {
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
        let members: Vec<Sym> = self.unordered_members(source).collect();
        let known = self.copies.remove(&(source, target));
        let remember = self.has_checkpoint()
            && (known.is_some() || self.copies.len() < REMEMBERED_COPIES)
            && members.iter().all(|member| self.has(*member, flag::PINNED));
        let same = |known: &Vec<Copied>| known.iter().map(|it| it.from).eq(members.iter().copied());
        let mut copies = known.filter(same).unwrap_or_else(|| {
            let pair = |from: &Sym| {
                let to = self.target_slot(*from, source, target, remember);
                Copied { from: *from, to, function: None }
            };
            members.iter().map(pair).collect()
        });
        // Decided up front: translating one value creates the symbols that it names.
        let wanted: Vec<bool> =
            copies.iter().map(|it| overwrite || self.has(it.to, flag::DEAD)).collect();
        for (copied, wanted) in copies.iter_mut().zip(wanted) {
            self.revive(copied.to);
            if wanted {
                let value = self.copy_value(copied, source, target, remember);
                self.force(copied.to, value).discard();
            }
            self.add_flags(copied.to, self.flags(copied.from) & flag::PROTECTED);
        }
        if remember {
            self.copies.insert((source, target), copies);
        }
    }

    fn target_slot(&mut self, from: Sym, source: Sym, target: Sym, pin: bool) -> Sym {
        let is_functor = self.name(from) == self.name(source);
        let name = Name::from_slice(self.name(if is_functor { target } else { from }));
        let found = self.find_slot(target, &name, self.hash(&name));
        let to = found.unwrap_or_else(|| self.reserve(target, &name));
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
        let identity = |value: &Value| value.children().map(crate::lisp::List::identity);
        let value = self.value(copied.from);
        if let Some((original, translated)) = &copied.function
            && identity(original) == identity(value)
        {
            return translated.clone();
        }
        let value = value.clone();
        let remember = remember && matches!(value, Value::Lambda(_) | Value::Fexpr(_));
        let translated = self.translate_pinning(&value, source, target, remember);
        copied.function =
            (remember && !crate::lisp::limits::is_halting()).then(|| (value, translated.clone()));
        translated
    }
}
