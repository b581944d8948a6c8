//! Tests of the `dragonfly` binary, as its users run it. One crate, so that it links once.

mod cases;
mod database;
mod gui;
mod http_client;
mod language;
mod modules;
mod support;
mod system;
