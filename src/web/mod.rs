//! The web framework: a request in, a response out. It has no sockets and no async.
//!
//! [`lifecycle::answer`] is a request's way through it.

pub(crate) mod app;
pub(crate) mod library;
pub(crate) mod lifecycle;
pub(crate) mod log;
#[cfg(test)]
mod memory_tests;
pub(crate) mod modules;
pub(crate) mod request;
#[cfg(test)]
mod reset_tests;
pub(crate) mod response;
pub(crate) mod routing;
pub(crate) mod view;
mod worker;

pub(crate) use app::edition::Edition;
pub(crate) use app::layout::Kind as LayoutKind;
pub(crate) use app::settings::Settings;
pub(crate) use app::{App, BootError, Loader, Site};
pub(crate) use request::variables::host_name;
pub(crate) use request::{Connection, Request};
pub(crate) use response::{Body, Response};
pub(crate) use routing::probes::Probes;
pub(crate) use view::escape;
pub(crate) use worker::Worker;
