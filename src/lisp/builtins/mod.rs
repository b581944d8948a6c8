//! The built-in functions, one file for each family.

mod access;
mod arithmetic;
mod arrays;
mod comparison;
mod console;
mod contexts;
mod control;
mod criterion;
mod dates;
mod devices;
mod distributions;
mod encoding;
mod evaluation;
mod filesystem;
mod filters;
mod finance;
mod foreign;
mod format;
mod hosts;
mod integers;
mod json;
mod learning;
mod lists;
mod matching;
mod maths;
mod matrices;
mod nested;
mod numbers;
mod output;
mod packets;
mod packing;
mod parse;
mod predicates;
mod processes;
mod random;
mod remote;
mod replace;
mod search;
mod sequences;
mod serialise;
mod sets;
mod sharing;
mod signals;
mod sockets;
mod sort;
mod stack;
mod statistics;
mod strings;
mod system;
mod tasks;
mod unicode;
mod unify;
mod urls;
mod variables;
mod xml;

use super::eval::debugger;
use super::{Builtin, Interp, Sym, Value, flag, forms};

pub(crate) use evaluation::load_operands;
pub(crate) use json::parse_json;
pub(crate) use unicode::lower;

static FAMILIES: &[&[Builtin]] = &[
    access::BUILTINS,
    arithmetic::BUILTINS,
    arrays::BUILTINS,
    comparison::BUILTINS,
    console::BUILTINS,
    contexts::BUILTINS,
    control::BUILTINS,
    dates::BUILTINS,
    debugger::BUILTINS,
    devices::BUILTINS,
    distributions::BUILTINS,
    encoding::BUILTINS,
    evaluation::BUILTINS,
    filesystem::BUILTINS,
    filters::BUILTINS,
    finance::BUILTINS,
    foreign::BUILTINS,
    format::BUILTINS,
    hosts::BUILTINS,
    integers::BUILTINS,
    json::BUILTINS,
    learning::BUILTINS,
    lists::BUILTINS,
    matching::BUILTINS,
    maths::BUILTINS,
    nested::BUILTINS,
    matrices::BUILTINS,
    numbers::BUILTINS,
    output::BUILTINS,
    packets::BUILTINS,
    packing::BUILTINS,
    parse::BUILTINS,
    predicates::BUILTINS,
    processes::BUILTINS,
    random::BUILTINS,
    remote::BUILTINS,
    replace::BUILTINS,
    search::BUILTINS,
    sequences::BUILTINS,
    serialise::BUILTINS,
    sets::BUILTINS,
    sharing::BUILTINS,
    signals::BUILTINS,
    sockets::BUILTINS,
    sort::BUILTINS,
    stack::BUILTINS,
    statistics::BUILTINS,
    strings::BUILTINS,
    system::BUILTINS,
    tasks::BUILTINS,
    unicode::BUILTINS,
    unify::BUILTINS,
    urls::BUILTINS,
    variables::BUILTINS,
    xml::BUILTINS,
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
    let installed = lisp.eval_bundled(include_str!("prelude.lsp"));
    assert!(installed.is_ok(), "the prelude is valid");
}
