//! The built-in functions: a folder for each subject, and in it a file for each family.

mod code;
mod lists;
mod network;
mod numbers;
mod system;
mod text;

use super::eval::debugger;
use super::{Builtin, Interp, Sym, Value, flag, forms};

pub(crate) use code::evaluation::load_operands;
pub(crate) use text::json::{Fidelity, parse_json};
pub(crate) use text::unicode::lower;

static SUBJECTS: &[&[&[Builtin]]] = &[
    &forms::FAMILIES,
    &[debugger::BUILTINS],
    code::FAMILIES,
    lists::FAMILIES,
    network::FAMILIES,
    numbers::FAMILIES,
    system::FAMILIES,
    text::FAMILIES,
];

pub(super) fn install(lisp: &mut Interp) {
    for family in SUBJECTS.iter().copied().flatten() {
        lisp.install_globals(family);
    }
    lisp.define_global("ostype", (if cfg!(target_os = "macos") { "OSX" } else { "Linux" }).into());
    for name in ["?", "@"] {
        let symbol = lisp.define_global(name, Value::NIL);
        lisp.symbols.force(symbol, Value::Symbol(symbol));
    }
    let curried = lisp.symbols.intern(Sym::MAIN, b"$x");
    lisp.symbols.add_flags(curried, flag::BUILTIN);
    let installed = lisp.eval_bundled(include_str!("prelude.lsp"));
    assert!(installed.is_ok(), "the prelude is valid");
}
