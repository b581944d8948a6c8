//! `sort`.

use std::cmp::Ordering;
use std::mem;

use crate::lisp::{Args, Builtin, Interp, Kind, Place, Result, Value};

pub(super) static BUILTINS: &[Builtin] = &[Builtin::reference("sort", sort).changes(0)];

fn sort(args: &mut Args) -> Result<Place> {
    let mut place = args.data_place()?;
    let whole = place.update(args.lisp, |whole| Ok(whole.clone()))?;
    let Some(mut items) = whole.as_sequence().map(|items| items.to_vec()) else {
        return Err(args.reject(Kind::ListOrArrayExpected));
    };
    let (function, lisp) = (args.optional()?, &mut *args.lisp);
    match &function {
        None => by_operator(lisp, &mut items, "<=")?,
        Some(Value::Builtin(Builtin { name: operator @ ("<" | "<=" | ">" | ">="), .. })) => {
            by_operator(lisp, &mut items, operator)?;
        }
        Some(function) => merge_sort(&mut items, |left, right| {
            Ok(lisp.call(function, &[left.clone(), right.clone()])?.is_true())
        })?,
    }
    place.set(lisp, whole.with_children(items.into()))?;
    Ok(place)
}

fn by_operator(lisp: &mut Interp, items: &mut Vec<Value>, operator: &str) -> Result<()> {
    let is_descending = operator.starts_with('>');
    // Equal integers or strings cannot be told apart, so any algorithm will do for them.
    if items.iter().all(|item| matches!(item, Value::Int(_))) {
        items.sort_unstable_by_key(|item| if let Value::Int(int) = item { *int } else { 0 });
    } else if items.iter().all(|item| matches!(item, Value::Str(_))) {
        items.sort_unstable_by(|left, right| lisp.compare(left, right));
    } else {
        let accepts_equal = operator.ends_with('=');
        return merge_sort(items, |left, right| {
            lisp.poll()?;
            Ok(match lisp.compare(left, right) {
                Ordering::Less => !is_descending,
                Ordering::Equal => accepts_equal,
                Ordering::Greater => is_descending,
            })
        });
    }
    if is_descending {
        items.reverse();
    }
    Ok(())
}

/// A bottom-up merge sort, which asks what newLISP's does and so leaves ties as it does: in order
/// if `in_order` accepts them, else reversed. Unlike `slice::sort`, it survives any answers.
pub(super) fn merge_sort<T: Default>(
    items: &mut Vec<T>,
    mut in_order: impl FnMut(&T, &T) -> Result<bool>,
) -> Result<()> {
    let mut merged = Vec::with_capacity(items.len());
    let mut width = 1;
    while width < items.len() {
        for pair in items.chunks_mut(2 * width) {
            let (left, right) = pair.split_at_mut(width.min(pair.len()));
            let (mut next_left, mut next_right) = (0, 0);
            while next_left < left.len() && next_right < right.len() {
                if in_order(&left[next_left], &right[next_right])? {
                    merged.push(mem::take(&mut left[next_left]));
                    next_left += 1;
                } else {
                    merged.push(mem::take(&mut right[next_right]));
                    next_right += 1;
                }
            }
            merged.extend(left[next_left..].iter_mut().map(mem::take));
            merged.extend(right[next_right..].iter_mut().map(mem::take));
        }
        mem::swap(items, &mut merged);
        merged.clear();
        width *= 2;
    }
    Ok(())
}
