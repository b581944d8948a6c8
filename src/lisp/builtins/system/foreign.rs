//! Importing C functions, and working with addresses.

use std::rc::Rc;
use std::sync::Arc;

use memchr::memmem;

use crate::lisp::ffi::callback::SLOTS;
use crate::lisp::ffi::function::{Library, Signature};
use crate::lisp::ffi::memory::Operand;
use crate::lisp::ffi::types::{CType, Layout};
use crate::lisp::value::until_nul;
use crate::lisp::{Args, Builtin, Error, Foreign, Interp, Kind, Result, Sym, Value, flag};

pub(super) static BUILTINS: &[Builtin] = &[
    Builtin::new("address", address).outside(),
    Builtin::new("callback", callback).outside(),
    Builtin::new("cpymem", cpymem).outside(),
    Builtin::new("dump", dump).outside(),
    Builtin::new("get-char", |args| get(args, &CType::Integer { size: 1, signed: true })).outside(),
    Builtin::new("get-float", |args| get(args, &CType::Double)).outside(),
    Builtin::new("get-int", |args| get(args, &CType::Integer { size: 4, signed: true })).outside(),
    Builtin::new("get-long", |args| get(args, &CType::WORD)).outside(),
    Builtin::new("get-string", get_string).outside(),
    Builtin::new("import", import).outside(),
    Builtin::new("struct", define_struct),
];

/// Defines a protected symbol, which may have held something foreign before.
fn define(lisp: &mut Interp, symbol: Sym, foreign: impl Foreign) -> Result<Value> {
    if !matches!(lisp.symbols.value(symbol), Value::Foreign(_)) {
        lisp.symbols.writable(symbol)?;
    }
    let value = Value::Foreign(Rc::new(Arc::new(foreign)));
    lisp.symbols.force(symbol, value.clone());
    lisp.symbols.add_flags(symbol, flag::PROTECTED);
    Ok(value)
}

fn import(args: &mut Args) -> Result<Value> {
    let library = args.string()?;
    let library = Library::open(args.lisp, &library)?;
    let Some(name) = args.maybe(Args::string)? else { return Ok(Value::TRUE) };
    let labels = args.all(Args::value)?;
    let is_convention =
        |label: &Value| label.as_str().is_some_and(|it| matches!(&**it, b"cdecl" | b"stdcall"));
    let mut signature = || Signature::from_operands(&mut Args::of_values(args.lisp, &labels));
    let signature = match &labels[..] {
        [] => None,
        [first, ..] if is_convention(first) => None,
        // A lone label that is no type names a calling convention, of which Unix has only one.
        [_] => signature().ok(),
        _ => Some(signature()?),
    };
    let symbol = args.lisp.symbols.intern(args.lisp.context, &name);
    define(args.lisp, symbol, library.function(&name, signature)?)
}

fn define_struct(args: &mut Args) -> Result<Value> {
    let symbol = args.symbol()?;
    let name = String::from_utf8_lossy(args.lisp.symbols.name(symbol)).into_owned();
    let layout = Layout::new(name, args.c_types()?)?;
    define(args.lisp, symbol, layout).map(|_| Value::Symbol(symbol))
}

fn callback(args: &mut Args) -> Result<Value> {
    let first = args.required()?;
    let Some(function) = args.lisp.symbol_in(&first)? else {
        let slot = usize::try_from(first.to_int()?).ok().filter(|slot| *slot < SLOTS);
        let (slot, function) = (slot.ok_or(Kind::NumberOutOfRange)?, args.symbol()?);
        return Ok(args.lisp.callback_in_slot(slot, function)?.into());
    };
    if args.is_empty() {
        return Ok(args.lisp.known_callback(function).into());
    }
    let signature = Signature::from_operands(args)?;
    Ok(args.lisp.typed_callback(function, signature)?.into())
}

fn address(args: &mut Args) -> Result<Value> {
    let place = args.data_place()?;
    match Operand::at(place.clone(), args.lisp) {
        Operand::Other(other) => {
            let address = args.lisp.address_of_number(place);
            Ok(address.ok_or_else(|| Error::with(Kind::NumberOrStringExpected, other))?.into())
        }
        mut text => Ok(text.lasting_word(args.lisp)?.into()),
    }
}

impl Interp {
    /// `count` bytes of a string, which is padded with zeros, or from an address.
    pub(in crate::lisp) fn bytes_at(&mut self, source: &Value, count: usize) -> Result<Vec<u8>> {
        let Value::Str(text) = source else { return self.read_memory(source.to_int()?, count) };
        crate::lisp::memory::afford::<u8>(count)?;
        let mut bytes = text[..count.min(text.len())].to_vec();
        bytes.resize(count, 0);
        Ok(bytes)
    }
}

fn get(args: &mut Args, c_type: &CType) -> Result<Value> {
    let source = args.data()?;
    let bytes = args.lisp.bytes_at(&source, c_type.size())?;
    c_type.load(&bytes, args.lisp)
}

fn get_string(args: &mut Args) -> Result<Value> {
    let (source, limit) = (args.data()?, args.maybe(Args::int)?);
    let marker = args.maybe(Args::string)?.filter(|marker| !marker.is_empty());
    let Some(limit) = limit.map(|limit| limit.max(0) as usize) else {
        return match source {
            Value::Str(text) => Ok(Value::string(until_nul(&text))),
            address => args.lisp.read_c_string(address.to_int()?),
        };
    };
    let end = |bytes: &[u8], seen: usize| {
        let marker = marker.as_deref()?;
        // The terminators of UTF-16 and UTF-32 count only where a character starts.
        let unit = if matches!(marker, [0, 0] | [0, 0, 0, 0]) { marker.len() } else { 1 };
        let from = seen.saturating_sub(marker.len()) / unit * unit;
        let found = match unit {
            1 => memmem::find(&bytes[from..], marker)?,
            _ => bytes[from..].chunks(unit).position(|character| character == marker)? * unit,
        };
        Some(from + found)
    };
    Ok(Value::string(match &source {
        Value::Str(_) => {
            let mut bytes = args.lisp.bytes_at(&source, limit)?;
            bytes.truncate(end(&bytes, 0).unwrap_or(limit));
            bytes
        }
        Value::Int(0) => return Err(Kind::NullString.into()),
        address => args.lisp.read_memory_until(address.to_int()?, limit, end)?,
    }))
}

fn cpymem(args: &mut Args) -> Result<Value> {
    let (source, mut target) = (args.data()?, args.foreign_operand()?);
    let count = args.int()?.max(0) as usize;
    let bytes = args.lisp.bytes_at(&source, count)?;
    drop(source);
    let Operand::Text(place) = &mut target else {
        let address = target.word(args.lisp)?;
        return args.lisp.write_memory(address, &bytes).map(|()| count.into());
    };
    place.update_unchecked(args.lisp, |target| match target {
        // C strings end in a NUL, which there is room for.
        Value::Str(text) if count <= text.len() || bytes[text.len()..] == [0] => {
            text.overwrite(&bytes);
            Ok(count.into())
        }
        _ => Err(Kind::StringIndex.into()),
    })
}

/// There are no cells, so this gives what can be said of a value: newLISP's number for its type,
/// a string's size, and its contents or their address. The cell and its successor are 0.
fn dump(args: &mut Args) -> Result<Value> {
    let Some(mut operand) = args.maybe(Args::foreign_operand)? else { return Ok(Value::TRUE) };
    let (tag, size, contents) = match operand.value(args.lisp) {
        Value::Nil(_) => (256, 0, 0),
        Value::True(_) => (257, 0, 0),
        Value::Int(int) => (386, 0, int),
        Value::Float(float) => (387, 0, float.get().to_bits() as i64),
        Value::Big(_) => (1410, 0, 0),
        Value::Str(text) => (260, text.len() as i64 + 1, operand.lasting_word(args.lisp)?),
        Value::Symbol(_) | Value::Member(_) => (69, 0, 0),
        Value::Context(_) => (6, 0, 0),
        Value::Builtin(builtin) => (263, 0, std::ptr::from_ref(builtin) as i64),
        Value::Foreign(_) => (4360, 0, 0),
        Value::Quote(items) => (26, 0, items.identity() as i64),
        Value::List(items) => (59, 0, items.identity() as i64),
        Value::Lambda(items) => (316, 0, items.identity() as i64),
        Value::Fexpr(items) => (317, 0, items.identity() as i64),
        Value::Array(items) => (30, 0, items.identity() as i64),
    };
    Ok(Value::list([0, tag, 0, size, contents].map(Value::Int)))
}
