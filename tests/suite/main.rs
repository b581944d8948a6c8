//! Tests of the `dragonfly` binary, as its users run it. One crate, so that it links once.

mod language;
mod support;
