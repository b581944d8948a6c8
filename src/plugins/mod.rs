//! The plugins that come with the binary. `docs/internals.md` shows how to add one.

mod artfulcode;
mod db;
mod password;
mod session;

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
    password::PLUGIN,
    session::PLUGIN,
];
