//! The built-in of `foop.lsp`. Unlike a function in Lisp, it runs in its caller's context.

use crate::lisp::{Args, Builtin, Result, Value};

pub(super) static BUILTINS: &[Builtin] = &[Builtin::new("FOOP", declare_members)];

fn declare_members(args: &mut Args) -> Result<Value> {
    let names =
        Value::list(std::iter::from_fn(|| args.defer().map(|name| name.expression().clone())));
    let module = args.lisp.symbols.context_named(b"FOOP");
    let declare = args.lisp.symbols.intern(module, b"declare");
    args.lisp.call_named(declare, &[Value::Context(args.lisp.context), names])
}
