//! Applying a predicate to each item of a list.

use std::slice;

use crate::lisp::{Args, Builtin, Result, Value};

pub(super) static BUILTINS: &[Builtin] = &[
    Builtin::new("clean", |args| gather(args, false, |_, item| item.clone())),
    Builtin::new("exists", |args| Ok(first_where(args, true)?.into())),
    Builtin::new("filter", |args| gather(args, true, |_, item| item.clone())),
    Builtin::new("for-all", |args| Ok(first_where(args, false)?.is_none().into())),
    Builtin::new("index", |args| gather(args, true, |index, _| index.into())),
];

/// What `keep` makes of each item for which the predicate's truth is `wanted`.
fn gather(args: &mut Args, wanted: bool, keep: impl Fn(usize, &Value) -> Value) -> Result<Value> {
    let (predicate, items) = (args.function()?, args.list()?);
    let mut kept = Vec::new();
    for (index, item) in items.iter().enumerate() {
        if args.lisp.call(&predicate, slice::from_ref(item))?.is_true() == wanted {
            kept.push(keep(index, item));
        }
    }
    Ok(kept.into())
}

fn first_where(args: &mut Args, wanted: bool) -> Result<Option<Value>> {
    let (predicate, items) = (args.function()?, args.list()?);
    for item in items.iter() {
        if args.lisp.call(&predicate, slice::from_ref(item))?.is_true() == wanted {
            return Ok(Some(item.clone()));
        }
    }
    Ok(None)
}
