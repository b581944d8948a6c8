//! Files, processes, clocks and C.

mod dates;
mod devices;
mod environment;
mod filesystem;
mod foreign;
mod output;
mod processes;
mod sharing;
mod signals;
mod tasks;

use crate::lisp::Builtin;

pub(super) static FAMILIES: &[&[Builtin]] = &[
    dates::BUILTINS,
    devices::BUILTINS,
    environment::BUILTINS,
    filesystem::BUILTINS,
    foreign::BUILTINS,
    output::BUILTINS,
    processes::BUILTINS,
    sharing::BUILTINS,
    signals::BUILTINS,
    tasks::BUILTINS,
];
