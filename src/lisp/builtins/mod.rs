//! The built-in functions, one file for each family.

mod access;
mod arithmetic;
mod comparison;
mod contexts;
mod control;
mod dates;
mod evaluation;
mod filesystem;
mod lists;
mod maths;
mod numbers;
mod output;
mod predicates;
mod random;
mod stack;
mod strings;
mod system;
mod variables;

use super::{Builtin, Interp, Sym, Value, flag, forms};

pub(crate) use evaluation::load_operands;

static FAMILIES: &[&[Builtin]] = &[
    access::BUILTINS,
    arithmetic::BUILTINS,
    comparison::BUILTINS,
    contexts::BUILTINS,
    control::BUILTINS,
    dates::BUILTINS,
    evaluation::BUILTINS,
    filesystem::BUILTINS,
    lists::BUILTINS,
    maths::BUILTINS,
    numbers::BUILTINS,
    output::BUILTINS,
    predicates::BUILTINS,
    random::BUILTINS,
    stack::BUILTINS,
    strings::BUILTINS,
    system::BUILTINS,
    variables::BUILTINS,
];

pub(super) fn install(lisp: &mut Interp) {
    for family in forms::FAMILIES.iter().chain(FAMILIES) {
        lisp.install_globals(family);
    }
    lisp.define_global("ostype", (if cfg!(target_os = "macos") { "OSX" } else { "Linux" }).into());
    for name in ["?", "@"] {
        let symbol = lisp.define_global(name, Value::Nil);
        lisp.symbols.force(symbol, Value::Symbol(symbol));
    }
    let curried = lisp.symbols.intern(Sym::MAIN, b"$x");
    lisp.symbols.add_flags(curried, flag::BUILTIN);
    let installed = lisp.eval_bundled("prelude.lsp", include_str!("prelude.lsp"));
    assert!(installed.is_ok(), "the prelude is valid");
}
