//! Binary records.

use crate::lisp::ffi::memory::Operand;
use crate::lisp::ffi::types::{CType, Layout};
use crate::lisp::{Args, Builtin, Interp, Kind, Place, Result, Value, memory};

pub(super) static BUILTINS: &[Builtin] =
    &[Builtin::new("pack", pack), Builtin::new("unpack", unpack)];

enum Field {
    Number { c_type: CType, big_endian: bool },
    Text(usize),
    Padding(usize),
    Unknown,
}

impl Field {
    fn size(&self) -> usize {
        match self {
            Self::Number { c_type, .. } => c_type.size(),
            Self::Text(size) | Self::Padding(size) => *size,
            Self::Unknown => 0,
        }
    }
}

/// The fields that a format describes.
fn fields(mut format: &[u8]) -> impl Iterator<Item = Field> {
    let mut big_endian = false;
    std::iter::from_fn(move || {
        while let [mark @ (b'<' | b'>' | b' ' | b'\t'..=b'\r'), rest @ ..] = format {
            big_endian = *mark == b'>' || (big_endian && *mark != b'<');
            format = rest;
        }
        let number = |c_type| Field::Number { c_type, big_endian };
        let integer = |size, signed| number(CType::Integer { size, signed });
        let (field, length) = match *format {
            [] | [0, ..] => return None,
            [letter @ (b'b' | b'c'), ..] => (integer(1, letter == b'c'), 1),
            [letter @ (b'u' | b'd'), ..] => (integer(2, letter == b'd'), 1),
            [b'l', letter @ (b'u' | b'd'), ..] => (integer(4, letter == b'd'), 2),
            [b'L', letter @ (b'u' | b'd'), ..] => (integer(8, letter == b'd'), 2),
            [b'f', ..] => (number(CType::Float), 1),
            [b'l', b'f', ..] => (number(CType::Double), 2),
            [letter @ (b's' | b'n'), ref rest @ ..] => {
                let digits = &rest[..rest.iter().take_while(|byte| byte.is_ascii_digit()).count()];
                let append = |sum: usize, digit: &u8| {
                    sum.saturating_mul(10).saturating_add((digit - b'0').into())
                };
                let size = if digits.is_empty() { 1 } else { digits.iter().fold(0, append) };
                (
                    if letter == b's' { Field::Text(size) } else { Field::Padding(size) },
                    1 + digits.len(),
                )
            }
            _ => (Field::Unknown, 1),
        };
        format = &format[length..];
        Some(field)
    })
}

/// The things to pack, one at a time. A list stands for all that remain.
#[derive(Default)]
struct Supply {
    /// Where the list is, how long it is, and how much of it is used.
    list: Option<(Place, usize, usize)>,
}

impl Supply {
    fn next(&mut self, args: &mut Args) -> Result<Option<Operand>> {
        if let Some((list, length, used)) = &mut self.list {
            *used += 1;
            return Ok(
                (used <= length).then(|| Operand::at(list.clone().child(*used - 1), args.lisp))
            );
        }
        let Some(place) = args.maybe(Args::data_place)? else { return Ok(None) };
        let operand = Operand::at(place.clone(), args.lisp);
        let Operand::Other(Value::List(items) | Value::Array(items)) = operand else {
            return Ok(Some(operand));
        };
        self.list = Some((place, items.len(), 0));
        self.next(args)
    }
}

/// A string in a field for a number or pointer gives its address, which must outlast the call.
fn store(c_type: &CType, mut operand: Operand, out: &mut [u8], lisp: &mut Interp) -> Result<()> {
    if matches!(c_type, CType::Integer { .. } | CType::Text | CType::Pointer) {
        operand = Operand::Other(operand.lasting_word(lisp)?.into());
    }
    c_type.store(&mut operand, out, lisp)
}

/// newLISP packs a float into an integer field as 0, and an integer into a float field as unsigned.
fn unconverted(c_type: &CType, operand: Operand) -> Operand {
    match (c_type, operand) {
        (CType::Integer { .. }, Operand::Other(Value::Float(_))) => Operand::Other(Value::Int(0)),
        (CType::Float | CType::Double, Operand::Other(Value::Int(int))) => {
            Operand::Other((int as u64 as f64).into())
        }
        (_, operand) => operand,
    }
}

fn pack(args: &mut Args) -> Result<Value> {
    let (format, mut supply) = (args.data()?, Supply::default());
    if let Some(layout) = Layout::of(&format) {
        let mut packed = vec![0; layout.size];
        for (offset, c_type) in &layout.fields {
            let Some(operand) = supply.next(args)? else { break };
            store(c_type, operand, &mut packed[*offset..][..c_type.size()], args.lisp)?;
        }
        return Ok(Value::string(packed));
    }
    let Value::Str(format) = format else { return Err(args.reject(Kind::StringExpected)) };
    let mut packed = Vec::new();
    for field in fields(&format) {
        let operand = match field {
            Field::Padding(_) => None,
            _ => Some(supply.next(args)?),
        };
        if matches!(operand, Some(None)) {
            break;
        }
        let start = packed.len();
        memory::afford::<u8>(start.saturating_add(field.size()))?;
        packed.resize(start + field.size(), 0);
        let out = &mut packed[start..];
        match (field, operand.flatten()) {
            (Field::Number { c_type, big_endian }, Some(operand)) => {
                let operand = unconverted(&c_type, operand);
                store(&c_type, operand, out, args.lisp)?;
                if big_endian {
                    out.reverse();
                }
            }
            (Field::Text(_), Some(operand)) => {
                let value = operand.value(args.lisp);
                let text = value.as_str().map_or(&[][..], |text| text);
                out.iter_mut().zip(text).for_each(|(out, byte)| *out = *byte);
            }
            _ => {}
        }
    }
    Ok(Value::string(packed))
}

fn unpack(args: &mut Args) -> Result<Value> {
    let (format, source, lisp) = (args.data()?, args.data()?, &mut *args.lisp);
    if let Some(layout) = Layout::of(&format) {
        let bytes = lisp.bytes_at(&source, layout.size)?;
        return CType::Struct(layout).load(&bytes, lisp);
    }
    let Value::Str(format) = format else { return Err(Kind::InvalidParameter.into()) };
    let bytes = match source {
        Value::Str(text) => text,
        address => {
            let size =
                fields(&format).fold(0, |size: usize, field| size.saturating_add(field.size()));
            lisp.read_memory(address.to_int()?, size)?.into()
        }
    };
    let (mut rest, mut values) = (&*bytes, Vec::new());
    for field in fields(&format) {
        lisp.poll()?;
        let Some(bytes) = rest.split_off(..field.size()) else { break };
        values.push(match field {
            Field::Number { c_type, big_endian: false } => c_type.load(bytes, lisp)?,
            Field::Number { c_type, .. } => {
                let mut word = [0; 8];
                word.iter_mut().zip(bytes.iter().rev()).for_each(|(to, from)| *to = *from);
                c_type.load(&word, lisp)?
            }
            Field::Text(_) => Value::string(bytes),
            Field::Padding(_) => continue,
            Field::Unknown => Value::NIL,
        });
    }
    Ok(values.into())
}
