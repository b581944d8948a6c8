//! The plugins that come with the binary. `docs/internals.md` shows how to add one.

mod artfulcode;
mod db;
pub(crate) mod fetch;
mod form;
mod html;
pub(crate) mod json;
mod password;
mod secret;
mod session;
mod sql;
mod stored;
mod token;
mod view;

use crate::web::library::plugin::Plugin;

pub(crate) static PLUGINS: &[Plugin] = &[
    artfulcode::HTTP,
    artfulcode::JSON,
    db::DATABASE,
    db::MYSQL,
    db::ORM,
    db::POSTGRES,
    db::SQLITE,
    db::UTILS,
    fetch::PLUGIN,
    form::PLUGIN,
    html::PLUGIN,
    json::PLUGIN,
    password::PLUGIN,
    session::PLUGIN,
    sql::PLUGIN,
    token::PLUGIN,
    view::PLUGIN,
];
