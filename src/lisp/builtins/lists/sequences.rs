//! What works on lists and strings alike, and some of it on arrays.

use num_bigint::BigInt;
use num_traits::FromPrimitive;

use crate::lisp::eval::index;
use crate::lisp::value::{char_width, characters, until_nul};
use crate::lisp::{Args, Builtin, Error, Kind, List, Place, Result, Str, Value, memory};

pub(super) static BUILTINS: &[Builtin] = &[
    Builtin::new("append", append),
    Builtin::new("chop", chop),
    Builtin::new("dup", dup),
    Builtin::new("explode", explode),
    Builtin::reference("extend", extend).changes(0),
    Builtin::new("length", length),
    Builtin::new("rest", rest),
    Builtin::reference("reverse", reverse).changes(0),
    Builtin::reference("rotate", rotate).changes(0),
    Builtin::new("select", select),
    Builtin::new("slice", slice),
];

/// Appends to a vector that a script can make as long as it likes.
#[inline]
pub(in crate::lisp) fn append_to<T: Clone>(whole: &mut Vec<T>, part: &[T]) -> Result<()> {
    if part.len() > whole.capacity() - whole.len() {
        memory::afford::<T>(whole.len() + part.len())?;
    }
    whole.extend_from_slice(part);
    Ok(())
}

fn append_items(whole: &mut List, part: &List) -> Result<()> {
    memory::afford::<Value>(part.len())?;
    whole.extend(part.iter().cloned());
    Ok(())
}

fn length(args: &mut Args) -> Result<Value> {
    let digits = |big: &BigInt| big.magnitude().to_string().len();
    let value = args.value()?;
    Ok(match args.lisp.data_of(value) {
        Value::Str(text) => text.len(),
        Value::Symbol(symbol) => args.lisp.symbols.name(symbol).len(),
        other if let Some(symbol) = other.as_constant_symbol() => {
            args.lisp.symbols.name(symbol).len()
        }
        Value::Int(int) => int.unsigned_abs().checked_ilog10().unwrap_or(0) as usize + 1,
        Value::Big(big) => digits(&big),
        Value::Float(float) => match BigInt::from_f64(float.get()) {
            Some(whole) => digits(&whole),
            None if float.get().is_nan() => 1,
            None => return Err(Error::with(Kind::NotFinite, float.get())),
        },
        other => other.as_sequence().map_or(0, |items| items.len()),
    }
    .into())
}

fn rest(args: &mut Args) -> Result<Value> {
    match args.data()? {
        Value::Str(text) => {
            let text = until_nul(&text);
            Ok(Value::string(&text[char_width(text)..]))
        }
        Value::List(mut items) if !items.is_shared() && !items.is_empty() => {
            items.remove(0);
            Ok(items.into())
        }
        whole => index::slice(&whole, 1, None)?
            .ok_or_else(|| args.reject(Kind::ArrayListOrStringExpected)),
    }
}

fn slice(args: &mut Args) -> Result<Value> {
    let (whole, offset, length) = (args.data()?, args.int()?, args.maybe(Args::int)?);
    index::slice(&whole, offset, length)?
        .ok_or_else(|| Error::with(Kind::ListOrStringExpected, Value::NIL))
}

fn chop(args: &mut Args) -> Result<Value> {
    let whole = args.data()?;
    let count = args.maybe(Args::int)?.unwrap_or(1) as usize;
    if let Value::Str(text) = &whole {
        let text = until_nul(text);
        let kept = if text.is_ascii() {
            text.len().saturating_sub(count)
        } else {
            let kept = characters(text).count().saturating_sub(count);
            characters(text).take(kept).map(<[u8]>::len).sum()
        };
        return Ok(Value::string(&text[..kept]));
    }
    let items = whole.as_list().ok_or(Kind::ListOrStringExpected)?;
    Ok(Value::List(items[..items.len().saturating_sub(count)].into()))
}

fn append(args: &mut Args) -> Result<Value> {
    let Some(mut whole) = args.maybe(Args::data)? else { return Ok(Value::list([])) };
    match &mut whole {
        Value::Str(first) => {
            let mut parts = smallvec::SmallVec::<[Str; 8]>::new();
            while !args.is_empty() {
                parts.push(args.string()?);
            }
            let length = first.len() + parts.iter().map(|part| part.len()).sum::<usize>();
            memory::afford::<u8>(length)?;
            let mut text = Vec::with_capacity(length);
            text.extend_from_slice(first);
            parts.iter().for_each(|part| text.extend_from_slice(part));
            *first = text.into();
        }
        Value::List(items) | Value::Lambda(items) | Value::Fexpr(items) => {
            while let Some(part) = args.maybe(Args::data)? {
                let rejected = || Error::with(Kind::ListExpected, part.clone());
                append_items(items, part.as_list().ok_or_else(rejected)?)?;
            }
        }
        Value::Array(rows) => {
            while let Some(part) = args.maybe(Args::data)? {
                let Value::Array(part) = part else { return Err(args.reject(Kind::ArrayExpected)) };
                append_items(rows, &part)?;
            }
        }
        _ => return Err(Error::with(Kind::ArrayListOrStringExpected, whole)),
    }
    Ok(whole)
}

fn extend(args: &mut Args) -> Result<Place> {
    let mut place = args.data_place()?;
    let variable = place.as_symbol();
    let is_variable = variable.is_some();
    match place.get(args.lisp) {
        Value::Nil(_) | Value::Str(_) | Value::List(_) | Value::Lambda(_) | Value::Fexpr(_) => {}
        other => return Err(Error::with(Kind::ListOrStringExpected, other)),
    }
    loop {
        let part = match (variable, args.maybe(Args::data)?) {
            (Some(variable), Some(Value::Str(part)))
                if let Some(Value::Str(whole)) = args.lisp.symbols.open(variable) =>
            {
                append_to(whole.as_mut_vec(), &part)?;
                if args.is_empty() {
                    return Ok(Place::symbol(variable));
                }
                continue;
            }
            (_, part) => part,
        };
        let mismatch = place.update(args.lisp, |whole| {
            match (whole, &part) {
                (Value::Str(whole), Some(Value::Str(part))) => append_to(whole.as_mut_vec(), part)?,
                (Value::Str(_), Some(_)) => return Ok(Some(Kind::StringExpected)),
                (Value::List(whole) | Value::Lambda(whole) | Value::Fexpr(whole), Some(part)) => {
                    let Some(part) = part.as_list() else { return Ok(Some(Kind::ListExpected)) };
                    append_items(whole, part)?;
                }
                (Value::Str(_) | Value::List(_) | Value::Lambda(_) | Value::Fexpr(_), None) => {}
                (unset @ Value::Nil(_), Some(part))
                    if is_variable && (part.as_str().is_some() || part.as_list().is_some()) =>
                {
                    *unset = part.clone();
                }
                (other, _) => return Err(Error::with(Kind::ListOrStringExpected, other.clone())),
            }
            Ok(None)
        })?;
        match mismatch {
            Some(kind) => return Err(args.reject(kind)),
            None if args.is_empty() => return Ok(place),
            None => {}
        }
    }
}

fn dup(args: &mut Args) -> Result<Value> {
    let item = args.value()?;
    let count = args.maybe(Args::int)?.unwrap_or(2).max(0) as usize;
    match (args.flag()?, item) {
        (false, Value::Str(text)) => {
            memory::afford::<u8>(text.len().saturating_mul(count))?;
            Ok(Value::string(if text.is_empty() { Vec::new() } else { text.repeat(count) }))
        }
        (_, item) => {
            memory::afford::<Value>(count)?;
            Ok(vec![item; count].into())
        }
    }
}

fn explode(args: &mut Args) -> Result<Value> {
    let whole = args.data()?;
    let (size, only_full) = (args.maybe(Args::int)?.unwrap_or(1).max(0) as usize, args.flag()?);
    let is_wanted = |length: usize| length == size || length > 0 && !only_full;
    match &whole {
        Value::Str(_) | Value::List(_) | Value::Lambda(_) | Value::Fexpr(_) if size == 0 => {
            Ok(Value::list([]))
        }
        Value::Str(text) if text.starts_with(b"\0") && is_wanted(1) => Ok(Value::list(["".into()])),
        Value::Str(text) => {
            let (mut rest, mut chunks) = (until_nul(text), Vec::new());
            memory::afford::<[Value; 6]>(rest.len() / size)?;
            loop {
                let add = |(count, bytes), character: &[u8]| (count + 1, bytes + character.len());
                let (count, bytes) = characters(rest).take(size).fold((0, 0), add);
                if !is_wanted(count) {
                    return Ok(chunks.into());
                }
                chunks.push(Value::string(&rest[..bytes]));
                rest = &rest[bytes..];
            }
        }
        Value::List(items) | Value::Lambda(items) | Value::Fexpr(items) => {
            let chunks = items.chunks(size).filter(|chunk| is_wanted(chunk.len()));
            Ok(Value::list(chunks.map(|chunk| Value::List(chunk.into()))))
        }
        _ => Err(Error::with(Kind::ListOrStringExpected, whole)),
    }
}

fn reverse(args: &mut Args) -> Result<Place> {
    let mut place = args.data_place()?;
    let written = args.last_written().first();
    place.update(args.lisp, |whole| {
        match whole {
            Value::Str(text) => text.as_mut_vec().reverse(),
            other => match other.as_sequence_mut() {
                Some(items) => items.as_mut_slice().reverse(),
                None => return Err(Error::with(Kind::ArrayListOrStringExpected, written.cloned())),
            },
        }
        Ok(())
    })?;
    Ok(place)
}

fn rotate(args: &mut Args) -> Result<Place> {
    fn turn<T>(items: &mut [T], count: i64) {
        items.rotate_right(count.checked_rem_euclid(items.len() as i64).unwrap_or(0) as usize);
    }
    let mut place = args.data_place()?;
    let written = args.last_written().first();
    let count = args.maybe(Args::int)?.unwrap_or(1);
    place.update(args.lisp, |whole| {
        match whole {
            Value::Str(text) => turn(text.as_mut_vec(), count),
            other => match other.as_list_mut() {
                Some(items) => turn(items.as_mut_slice(), count),
                None => return Err(Error::with(Kind::ListExpected, written.cloned())),
            },
        }
        Ok(())
    })?;
    Ok(place)
}

fn select(args: &mut Args) -> Result<Value> {
    let (whole, indices) = (args.data()?, args.indices()?);
    if let Value::Str(text) = &whole {
        let mut chosen = Vec::with_capacity(indices.len());
        for index in &indices {
            chosen.extend(&text[text.char_range(index.to_int()?).ok_or(Kind::StringIndex)?]);
        }
        return Ok(Value::string(chosen));
    }
    let items =
        whole.as_list().ok_or_else(|| Error::with(Kind::ListOrStringExpected, whole.clone()))?;
    let item = |index: &Value| {
        Ok(items[index::position(index.to_int()?, items.len()).ok_or(Kind::ListIndex)?].clone())
    };
    indices.iter().map(item).collect::<Result<List>>().map(Value::List)
}
