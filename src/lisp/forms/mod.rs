//! Special forms, and the fast paths of the commonest functions: the built-ins that compile.

mod assign;
mod binding;
mod branch;
mod loops;
pub(super) mod shortcuts;

use super::Builtin;

pub(super) static FAMILIES: [&[Builtin]; 4] =
    [assign::FORMS, binding::FORMS, branch::FORMS, loops::FORMS];
