//! Implicit indexing, `(list 1 2)`, and implicit slicing, `(1 2 list)`.

use std::mem::ManuallyDrop;
use std::ops::Range;

use smallvec::SmallVec;

use super::{Args, Flow, Node, OrRaise, Place};
use crate::lisp::{Error, Interp, Kind, List, Result, Str, Sym, Value};

pub(crate) type Path = SmallVec<[usize; 4]>;

/// The position that `index` means among `length` items, counting from the end if negative.
#[inline(always)]
pub(crate) fn position(index: i64, length: usize) -> Option<usize> {
    let position = if index < 0 { index.wrapping_add(length as i64) } else { index } as usize;
    (position < length).then_some(position)
}

/// The position of `index` in a list or array, or the error that newLISP gives.
#[inline]
fn step(container: &Value, length: usize, index: &Value) -> Result<usize> {
    let found = index.as_int().and_then(|index| position(index, length));
    found.ok_or_else(|| match container {
        Value::Array(_) => Error::with(Kind::ArrayIndex, index.clone()),
        _ if index.is_number() => Kind::ListIndex.into(),
        _ => Error::with(Kind::ListIndex, index.clone()),
    })
}

/// Follows indices down from `root`, noting each position. Indices past an atom are ignored.
#[inline]
pub(crate) fn follow<'a>(
    root: &'a Value,
    indices: &[Value],
    mut note: impl FnMut(usize),
) -> Result<&'a Value> {
    let mut here = root;
    for index in indices {
        let Some(items) = here.as_sequence() else { break };
        let position = step(here, items.len(), index)?;
        note(position);
        here = &items[position];
    }
    Ok(here)
}

/// The item that known positions lead to, for changing.
#[inline(always)]
pub(crate) fn follow_mut<'a>(root: &'a mut Value, path: &[usize]) -> Result<&'a mut Value> {
    let mut here = root;
    for position in path {
        let item = here.as_sequence_mut().and_then(|items| items.as_mut_slice().get_mut(*position));
        here = item.ok_or(Kind::ListReferenceChanged)?;
    }
    Ok(here)
}

impl Args<'_> {
    /// The remaining operands as indices: several numbers, or one list of them.
    #[inline]
    pub(crate) fn indices(&mut self) -> Result<SmallVec<[Value; 4]>> {
        let mut indices = SmallVec::new();
        while let Some(index) = self.optional()? {
            match index {
                Value::List(vector) if indices.is_empty() => {
                    return Ok(vector.iter().cloned().collect());
                }
                index => indices.push(index),
            }
        }
        Ok(indices)
    }
}

/// The bytes of one character. Index 0 of the empty string is the empty string.
pub(crate) fn character(text: &Str, index: i64) -> Result<Range<usize>> {
    let empty = (text.is_empty() && matches!(index, -1 | 0)).then_some(0..0);
    text.char_range(index).or(empty).ok_or_else(|| Kind::StringIndex.into())
}

pub(super) fn element(container: &Value, args: &mut Args) -> Result<Value> {
    match container {
        Value::Str(text) => Ok(Value::string(&text[character(text, args.int()?)?])),
        _ if args.remaining() == 1 => match args.value()? {
            Value::List(vector) => follow(container, &vector, |_| {}).cloned(),
            index => follow(container, std::slice::from_ref(&index), |_| {}).cloned(),
        },
        _ => follow(container, &args.indices()?, |_| {}).cloned(),
    }
}

/// The items of a list or an array, and the position among them that a small number means.
#[inline(always)]
pub(super) fn plain_item<'a>(container: &'a Value, index: &Value) -> Option<(&'a [Value], usize)> {
    let (Value::List(items) | Value::Array(items)) = container else { return None };
    Some((items, position(small_index(index)?, items.len())?))
}

#[inline(always)]
fn small_index(index: &Value) -> Option<i64> {
    match index {
        Value::Int(index) => Some(*index),
        Value::Float(index) => Some(index.get() as i64),
        _ => None,
    }
}

/// `(name position)`, where the variable has just been seen to hold a list or an array.
#[inline(always)]
pub(super) fn variable(lisp: &mut Interp, name: Sym, position: &Node) -> Flow {
    let index = position.eval(lisp)?;
    let container = lisp.symbols.value(name);
    if let Some((items, position)) = plain_item(container, &index) {
        index.discard();
        return Ok(items[position].clone());
    }
    let container = container.clone();
    element(&container, &mut Args::of_values(lisp, &[index])).or_raise(lisp)
}

/// [`assign`], where no code has to run and nothing has to be copied or freed.
#[inline(always)]
pub(super) fn assign_fast(
    lisp: &mut Interp,
    name: Sym,
    index: &Node,
    value: &Node,
) -> Option<Value> {
    let (index, value) = (small_index(index.peek(lisp)?)?, value.peek(lisp)?.as_scalar()?);
    let value = ManuallyDrop::new(value);
    let (Value::List(items) | Value::Array(items)) = lisp.symbols.open(name)? else { return None };
    let items = items.as_own_slice()?;
    let item = items.get_mut(position(index, items.len())?).filter(|item| item.owns_nothing())?;
    item.overwrite_plain(value.as_scalar()?);
    Some(ManuallyDrop::into_inner(value))
}

/// `(setf (name position) value)`, where the variable has just been seen to hold a list or an array.
#[inline(never)]
pub(super) fn assign(
    lisp: &mut Interp,
    name: Sym,
    position: &Node,
    value: &Node,
    site: &List,
) -> Flow {
    let index = position.eval(lisp).inspect_err(|_| lisp.locate(site))?;
    let Some((_, position)) = plain_item(lisp.symbols.value(name), &index) else {
        let place = place(Place::symbol(name), Value::NIL, &mut Args::of_values(lisp, &[index]));
        return place.or_raise(lisp).inspect_err(|_| lisp.locate(site))?.assign(lisp, value);
    };
    index.discard();
    let value = value.eval(lisp)?;
    match lisp.symbols.force_mut(name) {
        Some(Value::List(items) | Value::Array(items)) if position < items.len() => {
            std::mem::replace(&mut items.as_mut_slice()[position], value.clone()).discard();
        }
        _ => Place::symbol(name).child(position).set(lisp, value.clone()).or_raise(lisp)?,
    }
    Ok(value)
}

/// The place that the remaining operands lead to from `place`, which holds `container`.
pub(crate) fn place(place: Place, container: Value, args: &mut Args) -> Result<Place> {
    if let Value::Str(text) = &container {
        return Ok(place.character(character(text, args.int()?)?));
    }
    // An index expression may change the container, and must not have to copy it.
    drop(container);
    let indices = args.indices()?;
    let mut path = Path::new();
    follow(&place.get(args.lisp), &indices, |position| path.push(position))?;
    Ok(place.descendant(&path))
}

pub(super) fn implicit_slice(offset: i64, args: &mut Args) -> Result<Value> {
    let first = args.data()?;
    let (length, whole) = match first.as_int() {
        Some(length) if !args.is_empty() => (Some(length), args.data()?),
        _ => (None, first.clone()),
    };
    slice(&whole, offset, length)?.ok_or_else(|| Error::with(Kind::IllegalType, first))
}

/// Part of a list, an array or, by bytes, a string; `None` for anything else.
/// A negative offset counts from the end, and a negative length leaves that many off the end.
pub(crate) fn slice(whole: &Value, offset: i64, length: Option<i64>) -> Result<Option<Value>> {
    let range = |size: usize, kind: Kind| -> Result<Range<usize>> {
        let size = size as i64;
        let start = if offset < 0 { offset.saturating_add(size) } else { offset.min(size) };
        if start < 0 {
            return Err(kind.into());
        }
        let end = match length {
            None => size,
            Some(length @ ..0) => size.saturating_add(length),
            Some(length) => start.saturating_add(length),
        };
        Ok(start as usize..end.clamp(start, size) as usize)
    };
    Ok(Some(match whole {
        Value::Str(text) => Value::string(&text[range(text.len(), Kind::StringIndex)?]),
        Value::Array(rows) => match range(rows.len(), Kind::ArrayIndex) {
            Ok(range) if !range.is_empty() && length.is_none_or(|it| it <= range.len() as i64) => {
                Value::Array(rows[range].into())
            }
            _ => return Err(Error::with(Kind::ArrayIndex, offset)),
        },
        Value::List(items) | Value::Lambda(items) | Value::Fexpr(items) => {
            Value::List(items[range(items.len(), Kind::ListIndex)?].into())
        }
        _ => return Ok(None),
    }))
}
