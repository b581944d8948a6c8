//! Strings, their encodings and their formats.

mod encoding;
mod format;
pub(super) mod json;
mod packing;
mod parse;
mod strings;
pub(super) mod unicode;
mod xml;

use crate::lisp::Builtin;

pub(super) static FAMILIES: &[&[Builtin]] = &[
    encoding::BUILTINS,
    format::BUILTINS,
    json::BUILTINS,
    packing::BUILTINS,
    parse::BUILTINS,
    strings::BUILTINS,
    unicode::BUILTINS,
    xml::BUILTINS,
];
