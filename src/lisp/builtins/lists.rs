//! Building lists and taking them apart.

use crate::lisp::{Args, Builtin, Result, Value};

pub(super) static BUILTINS: &[Builtin] = &[Builtin::new("list", list)];

fn list(args: &mut Args) -> Result<Value> {
    Ok(args.all(Args::value)?.into())
}
