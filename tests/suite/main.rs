//! Tests of the `dragonfly` binary, as its users run it. One crate, so that it links once.

mod binary;
mod cases;
mod cgi;
mod commands;
mod database;
mod dev;
mod docs;
mod example;
mod framework;
mod gui;
mod http_client;
mod language;
mod limits;
mod modules;
mod operations;
mod privacy;
mod session;
mod support;
mod system;
mod terminal;
mod time_zones;
