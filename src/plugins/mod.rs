//! The plugins that come with the binary. `docs/internals.md` shows how to add one.

mod artfulcode;
pub(crate) mod cache;
mod db;
mod events;
pub(crate) mod fetch;
mod form;
mod html;
pub(crate) mod job;
pub(crate) mod json;
mod mail;
mod password;
mod secret;
mod session;
mod socket;
mod sql;
pub(crate) mod stored;
mod token;
mod view;

use crate::lisp::modules::Module;
use crate::web::library::plugin::Plugin;

/// newLISP's modules that are built on a plugin.
pub(crate) static MODULES: &[Module] = &[mail::smtp::MODULE];

pub(crate) static PLUGINS: &[Plugin] = &[
    artfulcode::HTTP,
    artfulcode::JSON,
    cache::PLUGIN,
    db::DATABASE,
    db::MYSQL,
    db::ORM,
    db::POSTGRES,
    db::SQLITE,
    db::UTILS,
    events::PLUGIN,
    fetch::PLUGIN,
    form::PLUGIN,
    html::PLUGIN,
    job::PLUGIN,
    json::PLUGIN,
    mail::PLUGIN,
    password::PLUGIN,
    session::PLUGIN,
    socket::PLUGIN,
    sql::PLUGIN,
    token::PLUGIN,
    view::PLUGIN,
];
