//! Arithmetic, statistics and chance.

mod arithmetic;
mod comparison;
mod conversion;
mod distributions;
mod finance;
mod integers;
mod learning;
mod maths;
mod matrices;
mod random;
mod statistics;

use crate::lisp::Builtin;

pub(super) static FAMILIES: &[&[Builtin]] = &[
    arithmetic::BUILTINS,
    comparison::BUILTINS,
    conversion::BUILTINS,
    distributions::BUILTINS,
    finance::BUILTINS,
    integers::BUILTINS,
    learning::BUILTINS,
    maths::BUILTINS,
    matrices::BUILTINS,
    random::BUILTINS,
    statistics::BUILTINS,
];
