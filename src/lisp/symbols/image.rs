//! A copy of the symbol table that can cross threads, so that an application boots only once.

use std::rc::Rc;
use std::sync::Arc;

use num_bigint::BigInt;

use super::{Name, Slot, Sym, Symbols, flag};
use crate::lisp::value::Guise;
use crate::lisp::{Builtin, Foreign, List, Member, Span, Value, deep};

pub(crate) struct SymbolsImage(Vec<SlotImage>);

struct SlotImage {
    /// The value in postfix order. Flat, so that no depth of nesting troubles a drop.
    value: Vec<Piece>,
    generation: u32,
    flags: u16,
    context: Sym,
    name: Name,
}

enum Piece {
    Nil(Guise),
    True(Guise),
    Int(i64),
    Float(f64),
    Symbol(Sym),
    Context(Sym),
    Builtin(&'static Builtin),
    Big(BigInt),
    Str(Vec<u8>),
    Member(Sym, Box<[u8]>),
    Foreign(Arc<dyn Foreign>),
    /// Made of the preceding `usize` values.
    Container(fn(List) -> Value, usize, Option<Span>),
}

fn flatten(value: &Value, out: &mut Vec<Piece>) {
    let mut container = |make: fn(List) -> Value, items: &List| {
        deep(|| items.iter().for_each(|item| flatten(item, out)));
        Piece::Container(make, items.len(), items.span().cloned())
    };
    let piece = match value {
        Value::Nil(guise) => Piece::Nil(*guise),
        Value::True(guise) => Piece::True(*guise),
        Value::Int(int) => Piece::Int(*int),
        Value::Float(float) => Piece::Float(float.get()),
        Value::Symbol(symbol) => Piece::Symbol(*symbol),
        Value::Context(context) => Piece::Context(*context),
        Value::Builtin(builtin) => Piece::Builtin(builtin),
        Value::Big(big) => Piece::Big(BigInt::clone(big)),
        Value::Str(text) => Piece::Str(text.to_vec()),
        Value::Member(member) => Piece::Member(member.holder, member.name.clone()),
        Value::Foreign(foreign) => Piece::Foreign(Arc::clone(foreign)),
        Value::List(items) => container(Value::List, items),
        Value::Array(items) => container(Value::Array, items),
        Value::Lambda(items) => container(Value::Lambda, items),
        Value::Fexpr(items) => container(Value::Fexpr, items),
        Value::Quote(items) => container(Value::Quote, items),
    };
    out.push(piece);
}

fn rebuild(pieces: &[Piece], stack: &mut Vec<Value>) -> Value {
    for piece in pieces {
        let value = match piece {
            Piece::Nil(guise) => Value::Nil(*guise),
            Piece::True(guise) => Value::True(*guise),
            Piece::Int(int) => Value::Int(*int),
            Piece::Float(float) => (*float).into(),
            Piece::Symbol(symbol) => Value::Symbol(*symbol),
            Piece::Context(context) => Value::Context(*context),
            Piece::Builtin(builtin) => Value::Builtin(builtin),
            Piece::Big(big) => big.clone().into(),
            Piece::Str(text) => Value::string(text.clone()),
            Piece::Member(holder, name) => {
                Value::Member(Rc::new(Member { holder: *holder, name: name.clone() }))
            }
            Piece::Foreign(foreign) => Value::Foreign(Rc::new(Arc::clone(foreign))),
            Piece::Container(make, length, span) => {
                let items = stack.split_off(stack.len() - length);
                make(match span {
                    Some(span) => List::located(items, span.clone()),
                    None => items.into(),
                })
            }
        };
        stack.push(value);
    }
    stack.pop().unwrap_or_default()
}

impl Symbols {
    pub(in crate::lisp) fn image(&self) -> SymbolsImage {
        let slots = self.slots.iter().map(|slot| {
            let mut value = Vec::new();
            flatten(&slot.value, &mut value);
            let Slot { generation, context, .. } = *slot;
            let flags = slot.flags & !flag::INLINED;
            SlotImage { value, generation, flags, context, name: slot.name.clone() }
        });
        SymbolsImage(slots.collect())
    }

    /// A table in which every [`Sym`] means what it meant in the original.
    pub(in crate::lisp) fn from_image(image: &SymbolsImage) -> Self {
        let mut symbols = Self::empty(image.0.len() + 256);
        let mut stack = Vec::new();
        symbols.slots.extend(image.0.iter().map(|slot| {
            let SlotImage { generation, flags, context, .. } = *slot;
            let value = rebuild(&slot.value, &mut stack);
            Slot { value, generation, flags, context, name: slot.name.clone(), members: None }
        }));
        for (index, slot) in (0..).zip(&image.0) {
            if slot.flags & (flag::DEAD | flag::PINNED) == flag::DEAD {
                symbols.free.push(index);
            } else {
                symbols.enrol(slot.context, index, symbols.hash(&slot.name));
            }
        }
        symbols
    }
}
