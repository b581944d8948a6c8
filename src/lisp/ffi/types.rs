//! C's types, and conversions to and from their bytes.

use std::any::Any;
use std::sync::Arc;

use libffi::middle::Type;

use super::memory::Operand;
use crate::lisp::{Args, Error, Foreign, Interp, Kind, Result, Sym, Value};

/// Keeps structures, which may nest, far from the limits of the stack.
const MAX_FIELDS: usize = 1 << 16;
const MAX_NESTING: usize = 64;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(in crate::lisp) enum CType {
    Void,
    Integer {
        size: usize,
        signed: bool,
    },
    Float,
    Double,
    /// `char*`
    Text,
    Pointer,
    Struct(Arc<Layout>),
}

/// What `struct` defines.
#[derive(PartialEq, Eq, Hash)]
pub(in crate::lisp) struct Layout {
    name: String,
    /// Each with its offset.
    pub(in crate::lisp) fields: Vec<(usize, CType)>,
    pub(in crate::lisp) size: usize,
    alignment: usize,
    nesting: usize,
}

impl Layout {
    pub(in crate::lisp) fn new(name: String, types: Vec<CType>) -> Result<Self> {
        let mut layout = Self { name, fields: Vec::new(), size: 0, alignment: 1, nesting: 0 };
        for field in types {
            let alignment = match &field {
                CType::Void => return Err(Error::with(Kind::FfiType, "void")),
                CType::Struct(inner) => {
                    layout.nesting = layout.nesting.max(inner.nesting + 1);
                    inner.alignment
                }
                scalar => scalar.size(),
            };
            let offset = layout.size.next_multiple_of(alignment);
            (layout.size, layout.alignment) =
                (offset + field.size(), layout.alignment.max(alignment));
            layout.fields.push((offset, field));
        }
        layout.size = layout.size.next_multiple_of(layout.alignment);
        if layout.size == 0 || layout.size > 8 * MAX_FIELDS || layout.nesting > MAX_NESTING {
            return Err(Kind::FfiPreparation.into());
        }
        Ok(layout)
    }

    pub(in crate::lisp) fn of(value: &Value) -> Option<Arc<Self>> {
        let Value::Foreign(foreign) = value else { return None };
        (Arc::clone(foreign) as Arc<dyn Any + Send + Sync>).downcast().ok()
    }
}

impl Foreign for Layout {
    fn describe(&self) -> String {
        format!("{}@{:X}", self.name, std::ptr::from_ref(self) as usize)
    }

    fn call(&self, _: &mut Args) -> Result<Value> {
        Err(Error::text(Kind::InvalidFunction, self.name.as_str()))
    }
}

impl Args<'_> {
    /// The remaining operands as types, up to the first that is nil.
    pub(in crate::lisp) fn c_types(&mut self) -> Result<Vec<CType>> {
        let mut labels = self.all(Args::value)?;
        labels.truncate(labels.iter().position(Value::is_nil).unwrap_or(labels.len()));
        Args::of_values(self.lisp, &labels).all(Args::c_type)
    }

    /// A type's label, or the name of a structure.
    pub(in crate::lisp) fn c_type(&mut self) -> Result<CType> {
        let label = self.string()?;
        let integer = |size, signed| CType::Integer { size, signed };
        Ok(match &*label {
            b"void" => CType::Void,
            b"byte" => integer(1, false),
            b"char" => integer(1, true),
            b"unsigned short int" => integer(2, false),
            b"short int" => integer(2, true),
            b"unsigned int" => integer(4, false),
            b"int" => integer(4, true),
            b"unsigned long" => integer(8, false),
            b"long" | b"long long" => integer(8, true),
            b"float" => CType::Float,
            b"double" => CType::Double,
            b"char*" => CType::Text,
            b"void*" => CType::Pointer,
            name => {
                let symbols = &self.lisp.symbols;
                let (homes, name) = match memchr::memchr(b':', name) {
                    Some(at) => ([symbols.find(Sym::MAIN, &name[..at]), None], &name[at + 1..]),
                    None => ([Some(self.lisp.context), Some(Sym::MAIN)], name),
                };
                let layout = |home| Layout::of(symbols.value(symbols.find(home, name)?));
                let found = homes.into_iter().flatten().find_map(layout);
                CType::Struct(found.ok_or_else(|| Error::with(Kind::FfiType, label.clone()))?)
            }
        })
    }
}

/// An integer from its low bytes, least significant first.
pub(in crate::lisp) fn widened(bytes: &[u8], signed: bool) -> i64 {
    let is_negative = signed && bytes.last().is_some_and(|byte| *byte >= 0x80);
    let mut word = [if is_negative { 0xFF } else { 0 }; 8];
    word[..bytes.len()].copy_from_slice(bytes);
    i64::from_le_bytes(word)
}

const _: () = assert!(cfg!(all(target_endian = "little", target_pointer_width = "64")));

impl CType {
    pub(in crate::lisp) const WORD: Self = Self::Integer { size: 8, signed: true };

    pub(in crate::lisp) fn size(&self) -> usize {
        match self {
            Self::Void => 0,
            Self::Integer { size, .. } => *size,
            Self::Float => 4,
            Self::Double | Self::Text | Self::Pointer => 8,
            Self::Struct(layout) => layout.size,
        }
    }

    pub(super) fn for_libffi(&self) -> Type {
        match self {
            Self::Void => Type::void(),
            Self::Integer { size: 1, signed } => {
                if *signed {
                    Type::i8()
                } else {
                    Type::u8()
                }
            }
            Self::Integer { size: 2, signed } => {
                if *signed {
                    Type::i16()
                } else {
                    Type::u16()
                }
            }
            Self::Integer { size: 4, signed } => {
                if *signed {
                    Type::i32()
                } else {
                    Type::u32()
                }
            }
            Self::Integer { .. } => Type::i64(),
            Self::Float => Type::f32(),
            Self::Double => Type::f64(),
            Self::Text | Self::Pointer => Type::pointer(),
            Self::Struct(layout) => {
                Type::structure(layout.fields.iter().map(|it| it.1.for_libffi()))
            }
        }
    }

    /// Writes `operand` at the start of `out`. A scalar fills up to a word of it.
    pub(in crate::lisp) fn store(
        &self,
        operand: &mut Operand,
        out: &mut [u8],
        lisp: &mut Interp,
    ) -> Result<()> {
        let float = |value: Value| value.as_float().ok_or(Error::with(Kind::ValueExpected, value));
        let word = match self {
            Self::Void => return Ok(()),
            Self::Integer { .. } | Self::Text | Self::Pointer => operand.word(lisp)?,
            Self::Float => (float(operand.value(lisp))? as f32).to_bits().into(),
            Self::Double => float(operand.value(lisp))?.to_bits() as i64,
            Self::Struct(layout) => {
                let Value::Str(packed) = operand.value(lisp) else {
                    return Err(Error::with(Kind::StringExpected, operand.value(lisp)));
                };
                let count = packed.len().min(layout.size);
                out[..count].copy_from_slice(&packed[..count]);
                return Ok(());
            }
        };
        out.iter_mut().zip(word.to_le_bytes()).for_each(|(out, byte)| *out = byte);
        Ok(())
    }

    /// The value at the start of `bytes`. A structure becomes a list.
    pub(in crate::lisp) fn load(&self, bytes: &[u8], lisp: &mut Interp) -> Result<Value> {
        let word = |signed| widened(&bytes[..self.size()], signed);
        Ok(match self {
            Self::Void => Value::NIL,
            Self::Integer { signed, .. } => word(*signed).into(),
            Self::Float => f64::from(f32::from_bits(word(false) as u32)).into(),
            Self::Double => f64::from_bits(word(false) as u64).into(),
            Self::Text => lisp.read_c_string(word(false))?,
            Self::Pointer => word(false).into(),
            Self::Struct(layout) => {
                let fields =
                    layout.fields.iter().map(|(at, field)| field.load(&bytes[*at..], lisp));
                fields.collect::<Result<Vec<_>>>()?.into()
            }
        })
    }
}
