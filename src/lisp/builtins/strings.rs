//! Strings.

use crate::lisp::{Args, Builtin, Result, Value};

pub(super) static BUILTINS: &[Builtin] = &[Builtin::new("string", string)];

fn string(args: &mut Args) -> Result<Value> {
    let mut text = Vec::new();
    while let Some(part) = args.optional()? {
        args.lisp.write_plain(&mut text, &part);
    }
    Ok(Value::string(text))
}
