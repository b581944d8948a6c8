//! Special forms, and the fast paths of the commonest functions: the built-ins that compile.

mod assign;
mod binding;
mod branch;
pub(super) mod fast_paths;
mod loops;

use super::Builtin;

pub(super) static FAMILIES: [&[Builtin]; 4] =
    [assign::FORMS, binding::FORMS, branch::FORMS, loops::FORMS];
