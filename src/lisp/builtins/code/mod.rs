//! Code, symbols and control.

mod console;
mod contexts;
mod control;
pub(super) mod evaluation;
mod predicates;
mod serialise;
mod variables;

use crate::lisp::Builtin;

pub(super) static FAMILIES: &[&[Builtin]] = &[
    console::BUILTINS,
    contexts::BUILTINS,
    control::BUILTINS,
    evaluation::BUILTINS,
    predicates::BUILTINS,
    serialise::BUILTINS,
    variables::BUILTINS,
];
