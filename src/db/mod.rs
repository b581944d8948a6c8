//! Databases: one set of built-ins over SQLite, PostgreSQL and MySQL.
//!
//! The classes that scripts use are written in Lisp, in `plugins/db/`, on the functions in `builtins`.

mod address;
mod advice;
mod application;
mod backend;
mod builtins;
mod connection;
mod cursor;
mod datum;
mod fault;
mod migrate;
mod mysql;
pub(crate) mod orm;
mod pool;
mod postgres;
mod remote;
mod schema;
mod scratch;
mod session;
mod sql;
mod sqlite;
mod tickets;
mod transaction;
mod url;

use crate::lisp::Interp;
use crate::lisp::modules::Module;
pub(crate) use address::{Address, Diversion};
pub(crate) use advice::QuietFailure;
pub(crate) use application::{Application, Standalone, events, last_failure_kind, queue};
use fault::{Fault, Outcome};
pub(crate) use migrate::{Migrations, Standing, create_migration};
pub(crate) use pool::Limits;
pub(crate) use postgres::listen;
pub(crate) use scratch::Scratch;
pub(crate) use session::has_uncommitted_changes;
#[cfg(any(test, fuzzing))]
pub(crate) use sql::check_any as check_any_sql;
pub(crate) use sqlite::back_up;

pub(crate) static MODULES: &[Module] = &[
    Module::new("mysql.lsp", include_str!("mysql/module.lsp"))
        .native(mysql::module::install)
        .fallback(),
    Module::new("sqlite3.lsp", include_str!("sqlite3.lsp")).native(install),
];

/// Defines the built-ins, in the context `DF.Driver`. It, `DF.Rows` and `DF.Orm` are internal.
pub(crate) fn install(lisp: &mut Interp) {
    lisp.install_in(builtins::CONTEXT, builtins::BUILTINS);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Dialect {
    Sqlite,
    Postgres,
    MySql,
}

impl Dialect {
    fn name(self) -> &'static str {
        match self {
            Self::Sqlite => "sqlite",
            Self::Postgres => "postgres",
            Self::MySql => "mysql",
        }
    }
}
