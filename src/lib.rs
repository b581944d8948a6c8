//! Dragonfly: a newLISP runtime and a web framework.
//!
//! This library exists for the `dragonfly` binary. It is no public API.

mod cgi;
mod cli;
mod db;
mod dev;
#[cfg(any(test, fuzzing))]
mod fuzzing;
mod gui;
mod lisp;
mod plugins;
mod server;
#[cfg(test)]
mod testing;
mod web;

pub use cli::main;
#[cfg(fuzzing)]
pub use fuzzing::check_named;
