//! The web framework: a request in, a response out. It has no sockets and no async.

mod app;
mod body;
mod cgi_output;
mod cgi_script;
mod check;
mod framework;
mod helpers;
mod json;
mod layout;
mod loading;
pub(crate) mod log;
mod message;
mod modules;
mod names;
mod objects;
mod pages;
mod plugins;
mod preview;
pub(crate) mod privacy;
mod probes;
mod request;
#[cfg(test)]
mod reset_tests;
mod response;
mod routes;
mod settings;
pub(crate) mod target;
mod template;
mod utilities;
mod variables;
mod worker;

pub(crate) use app::{App, BootError, Site};
pub(crate) use check::check;
pub(crate) use framework::interpreter;
pub(crate) use layout::{Kind as LayoutKind, Layout};
pub(crate) use message::{Connection, Request, Response};
pub(crate) use probes::Probes;
pub(crate) use settings::Settings;
pub(crate) use template::{escape, escape_into};
pub(crate) use variables::host_name;
pub(crate) use worker::Worker;
