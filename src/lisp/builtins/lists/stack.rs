//! `push`, `pop` and their kin, which change a list or string where it is.

use super::access::association;
use crate::lisp::eval::index::position;
use crate::lisp::eval::{Compiler, Form, Node, OrRaise};
use crate::lisp::{Args, Builtin, Error, Interp, Kind, List, Place, Result, Str, Sym, Value};

pub(super) static BUILTINS: &[Builtin] = &[
    Builtin::new("pop", pop).changes(0).fast_path(pop_from_variable),
    Builtin::new("pop-assoc", pop_assoc).changes(1),
    Builtin::reference("push", push).changes(1).fast_path(push_to_variable),
];

/// The list that all but the last index lead to, and the last index. An index that leads to an
/// atom, or into an empty list, is the last.
fn innermost<'a>(mut list: &'a mut List, indices: &[Value]) -> Result<(&'a mut List, i64)> {
    let (last, leading) = indices.split_last().ok_or(Kind::MissingArgument)?;
    for index in leading {
        let index = index.to_int()?;
        if list.is_empty() {
            return Ok((list, index));
        }
        let at = position(index, list.len()).ok_or(Kind::ListIndex)?;
        if list[at].as_list().is_none() {
            return Ok((list, index));
        }
        list = list.as_mut_slice()[at].as_list_mut().ok_or(Kind::ListExpected)?;
    }
    Ok((list, last.to_int()?))
}

/// A variable and perhaps an index, as written.
fn variable_and_index(operands: &[Value]) -> Option<(Sym, i64)> {
    match *operands {
        [Value::Symbol(variable)] => Some((variable, 0)),
        [Value::Symbol(variable), Value::Int(index)] => Some((variable, index)),
        _ => None,
    }
}

fn push_to_variable(compiler: &mut Compiler, form: &Form) -> Option<Node> {
    let (variable, index) = variable_and_index(form.operands_from(1))?;
    let result_unused = form.result_unused;
    Some(compiler.with_fast_call(form, move |lisp, operands| {
        matches!(lisp.symbols.value(variable), Value::List(_)).then(
            #[inline(always)]
            || {
                let item = operands[0].eval(lisp)?;
                let pushed = match lisp.symbols.open(variable) {
                    Some(Value::List(list)) => list.push_fast(index, item),
                    _ => Err(item),
                };
                pushed.or_else(|item| push_to(lisp, item, variable, index)).or_raise(lisp)?;
                Ok(if result_unused { Value::NIL } else { lisp.symbols.get(variable) })
            },
        )
    }))
}

#[inline(never)]
fn push_to(lisp: &mut Interp, item: Value, variable: Sym, index: i64) -> Result<()> {
    push_at(lisp, item, Place::symbol(variable), Some(&[index.into()])).map(drop)
}

fn pop_from_variable(compiler: &mut Compiler, form: &Form) -> Option<Node> {
    let (variable, index) = variable_and_index(form.operands())?;
    Some(compiler.with_fast_value(form, move |lisp| match lisp.symbols.open(variable)? {
        Value::List(list) => list.pop_fast(index),
        _ => None,
    }))
}

fn push(args: &mut Args) -> Result<Place> {
    let item = args.required()?;
    let place = args.data_place()?;
    let indices = args.maybe(Args::indices)?;
    push_at(args.lisp, item, place, indices.as_deref())
}

fn push_at(
    lisp: &mut Interp,
    item: Value,
    mut place: Place,
    indices: Option<&[Value]>,
) -> Result<Place> {
    let is_variable = place.as_symbol().is_some();
    place.update(lisp, |target| {
        match (target, &indices) {
            (Value::List(list) | Value::Lambda(list) | Value::Fexpr(list), None) => {
                list.insert(0, item)
            }
            (Value::List(list) | Value::Lambda(list) | Value::Fexpr(list), Some(indices)) => {
                let (list, index) = innermost(list, indices)?;
                list.insert(position(index, list.len() + 1).ok_or(Kind::ListIndex)?, item);
            }
            (Value::Str(text), _) => {
                let index =
                    indices.as_ref().and_then(|it| it.first()).map_or(Ok(0), Value::to_int)?;
                push_text(text, item, index)?;
            }
            (unset @ Value::Nil(_), _) if is_variable => *unset = Value::list([item]),
            (other, _) => return Err(Error::with(Kind::ListOrStringExpected, other.clone())),
        }
        Ok(())
    })?;
    Ok(place)
}

/// Indices past either end mean that end.
fn push_text(text: &mut Str, item: Value, index: i64) -> Result<()> {
    let Value::Str(addition) = item else { return Err(Error::with(Kind::StringExpected, item)) };
    let offset = match index {
        -1 => text.len(),
        ..0 => {
            text.char_offset((text.char_count() + 1).saturating_sub(index.unsigned_abs() as usize))
        }
        _ => text.char_offset(index as usize),
    };
    let bytes = text.as_mut_vec();
    if offset == bytes.len() {
        bytes.extend_from_slice(&addition);
    } else {
        bytes.splice(offset..offset, addition.iter().copied());
    }
    Ok(())
}

fn pop(args: &mut Args) -> Result<Value> {
    let mut place = args.data_place()?;
    let indices = args.maybe(Args::indices)?;
    place.update(args.lisp, |target| match (target, &indices) {
        (Value::List(list) | Value::Lambda(list) | Value::Fexpr(list), None) => {
            Ok(if list.is_empty() { Value::NIL } else { list.remove(0) })
        }
        (Value::List(list) | Value::Lambda(list) | Value::Fexpr(list), Some(indices)) => {
            let (list, index) = innermost(list, indices)?;
            Ok(list.remove(position(index, list.len()).ok_or(Kind::ListIndex)?))
        }
        (Value::Str(text), _) => {
            let operand = |at: usize, default| {
                indices.as_ref().and_then(|it| it.get(at)).map_or(Ok(default), Value::to_int)
            };
            pop_text(text, operand(0, 0)?, operand(1, 1)?)
        }
        (other, _) => Err(Error::with(Kind::ListOrStringExpected, other.clone())),
    })
}

fn pop_text(text: &mut Str, index: i64, count: i64) -> Result<Value> {
    if text.is_empty() {
        return Ok("".into());
    }
    let start = text.char_range(index).ok_or(Kind::StringIndex)?.start;
    let mut end = start;
    for _ in 0..count.min(text.len() as i64) {
        end += crate::lisp::value::char_width(&text[end..]);
    }
    let popped = Value::string(&text[start..end]);
    text.remove(start..end);
    Ok(popped)
}

fn pop_assoc(args: &mut Args) -> Result<Value> {
    let (key, place) = (args.required()?, args.data_place()?);
    let path = match place.get(args.lisp).as_list() {
        Some(entries) => association(args.lisp, &key, entries),
        None => return Err(Error::with(Kind::ListExpected, place.get(args.lisp))),
    };
    let Some((at, leading)) = path.as_ref().and_then(|path| path.split_last()) else {
        return Ok(Value::NIL);
    };
    place
        .descendant(leading)
        .update(args.lisp, |entries| Ok(entries.as_list_mut().map(|list| list.remove(*at)).into()))
}
