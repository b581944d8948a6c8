//! Lists and arrays, and what works on strings as on lists.

mod access;
mod arrays;
mod building;
mod criterion;
mod filters;
mod matching;
mod nested;
mod replace;
mod search;
pub(super) mod sequences;
mod sets;
mod sort;
mod stack;
mod unify;

use crate::lisp::Builtin;

pub(super) static FAMILIES: &[&[Builtin]] = &[
    access::BUILTINS,
    arrays::BUILTINS,
    building::BUILTINS,
    filters::BUILTINS,
    matching::BUILTINS,
    nested::BUILTINS,
    replace::BUILTINS,
    search::BUILTINS,
    sequences::BUILTINS,
    sets::BUILTINS,
    sort::BUILTINS,
    stack::BUILTINS,
    unify::BUILTINS,
];
