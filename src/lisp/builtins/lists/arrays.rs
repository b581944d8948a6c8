//! Making arrays, and turning them back into lists or on their side.

use crate::lisp::{Args, Builtin, Error, Interp, Kind, List, Result, Value, deep, memory};

pub(super) static BUILTINS: &[Builtin] = &[
    Builtin::new("array", array),
    Builtin::new("array-list", array_list),
    Builtin::new("transpose", transpose),
];

const MAX_DIMENSIONS: usize = 16;

fn array(args: &mut Args) -> Result<Value> {
    let (mut sizes, mut contents) = (Vec::new(), List::default());
    while let Some(operand) = args.optional()? {
        if let Some(items) = args.lisp.data_of(operand.clone()).as_list() {
            contents = items.clone();
            break;
        }
        match operand.to_int()? {
            size @ 1.. if sizes.len() < MAX_DIMENSIONS => sizes.push(size as usize),
            _ => return Err(Error::with(Kind::WrongDimensions, operand)),
        }
    }
    let (size, inner) = sizes.split_first().ok_or(Kind::MissingArgument)?;
    memory::afford::<Value>(sizes.iter().fold(1, |count, size| size.saturating_mul(count)))?;
    filled(args.lisp, *size, inner, &mut contents.iter().cycle())
}

fn filled<'a>(
    lisp: &mut Interp,
    size: usize,
    inner: &[usize],
    contents: &mut (impl Iterator<Item = &'a Value> + Clone),
) -> Result<Value> {
    lisp.poll()?;
    Ok(Value::Array(match inner.split_first() {
        None if contents.clone().next().is_none() => (0..size).map(|_| Value::NIL).collect(),
        None => (0..size).map(|_| contents.next().cloned().into()).collect(),
        Some((row_size, inner)) => {
            (0..size).map(|_| filled(lisp, *row_size, inner, contents)).collect::<Result<_>>()?
        }
    }))
}

fn array_list(args: &mut Args) -> Result<Value> {
    match args.data()? {
        Value::Array(rows) => as_list(args.lisp, rows),
        _ => Err(args.reject(Kind::ArrayExpected)),
    }
}

fn as_list(lisp: &mut Interp, mut rows: List) -> Result<Value> {
    lisp.poll()?;
    if rows.iter().any(|row| matches!(row, Value::Array(_))) {
        for row in rows.as_mut_slice() {
            if let Value::Array(items) = row {
                *row = deep(|| as_list(lisp, items.clone()))?;
            }
        }
    }
    Ok(rows.into())
}

fn as_row(row: &Value) -> Option<&List> {
    match row {
        Value::List(items) | Value::Array(items) => Some(items),
        _ => None,
    }
}

fn transpose(args: &mut Args) -> Result<Value> {
    let matrix = args.data()?;
    let refusal = |kind| Error::with(kind, matrix.clone());
    let rows = matrix.as_sequence().ok_or_else(|| refusal(Kind::MatrixExpected))?;
    let is_array = matches!(matrix, Value::Array(_));
    let width = match rows.first().and_then(as_row).map(|first| first.len()) {
        None if !is_array => return Err(refusal(Kind::MatrixExpected)),
        None | Some(0) => return Err(refusal(Kind::WrongDimensions)),
        Some(width) => width,
    };
    memory::afford::<Value>(width.saturating_mul(rows.len()))?;
    let container = if is_array { Value::Array } else { Value::List };
    let column = |at: usize| {
        let item = |row: &Value| match as_row(row) {
            Some(items) => items.get(at).cloned().into(),
            None => row.clone(),
        };
        container(rows.iter().map(item).collect())
    };
    Ok(container((0..width).map(column).collect()))
}
