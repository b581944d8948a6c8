//! Printing.

use crate::lisp::{Args, Builtin, Result, Value};

pub(super) static BUILTINS: &[Builtin] = &[
    Builtin::new("print", |args| print(args, b"")).outside(),
    Builtin::new("println", |args| print(args, b"\n")).outside(),
];

fn print(args: &mut Args, ending: &[u8]) -> Result<Value> {
    let mut last = Value::Nil;
    let mut text = Vec::new();
    while let Some(operand) = args.defer() {
        // A call may print too, or fail, and what came before it must be out by then.
        if matches!(operand.expression(), Value::List(_)) && !text.is_empty() {
            args.lisp.write_stdout(&std::mem::take(&mut text))?;
        }
        last = operand.eval(args.lisp)?;
        args.lisp.write_printed(&mut text, &last);
    }
    text.extend(ending);
    args.lisp.write_stdout(&text)?;
    Ok(last)
}
