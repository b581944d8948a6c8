//! Databases: one set of built-ins over SQLite, PostgreSQL and MySQL.
//!
//! The classes that scripts use are written in Lisp, in `lisp/`, on the functions in `builtins`.

mod address;
mod builtins;
mod connection;
mod datum;
mod migrate;
mod mysql;
mod orm;
mod pool;
mod postgres;
mod postgres_values;
mod remote;
mod scanner;
mod schema;
mod session;
mod sqlite;
mod sqlite_memory;

use crate::lisp::modules::Module;
use crate::lisp::{Error, Interp};
pub(crate) use address::Address;
pub(crate) use migrate::migrate;
pub(crate) use orm::install as install_orm;
pub(crate) use pool::Limits;
#[cfg(any(test, fuzzing))]
pub(crate) use scanner::check_any as check_any_sql;

/// The Lisp of the `db/*` plugins.
pub(crate) mod source {
    pub(crate) const DATABASE: &str = include_str!("lisp/database.lsp");
    pub(crate) const SQLITE: &str = include_str!("lisp/database_sqlite3.lsp");
    pub(crate) const POSTGRES: &str = include_str!("lisp/database_postgres.lsp");
    pub(crate) const MYSQL: &str = include_str!("lisp/database_mysql.lsp");
    pub(crate) const UTILS: &str = include_str!("lisp/database_utils.lsp");
    pub(crate) const ORM: &str = include_str!("lisp/database_orm.lsp");
}

pub(crate) static MODULES: &[Module] =
    &[Module::new("sqlite3.lsp", include_str!("lisp/sqlite3.lsp")).native(install)];

/// Defines the built-ins, in the context `DF.Driver`. It, `DF.Rows` and `DF.Orm` are internal.
pub(crate) fn install(lisp: &mut Interp) {
    lisp.install_in("DF.Driver", builtins::BUILTINS);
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

/// Why an operation failed.
enum Fault {
    /// The script gets nil, and finds this in `last-error`.
    Sql(Code, String),
    /// The script is unwound.
    Lisp(Error),
}

#[derive(Clone, PartialEq)]
enum Code {
    Number(i64),
    /// PostgreSQL's five characters.
    State(String),
}

type Outcome<T> = Result<T, Fault>;

impl Fault {
    /// A failure that no database has numbered. It gets SQLite's code for any error.
    fn new(message: impl Into<String>) -> Self {
        Self::Sql(Code::Number(1), message.into())
    }

    fn has_state(&self, wanted: impl Fn(&str) -> bool) -> bool {
        matches!(self, Self::Sql(Code::State(state), _) if wanted(state))
    }

    fn message(self) -> String {
        match self {
            Self::Sql(_, message) => message,
            Self::Lisp(_) => "interrupted".to_owned(),
        }
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self::Lisp(error)
    }
}

impl From<sqlx::Error> for Fault {
    fn from(error: sqlx::Error) -> Self {
        let Some(reported) = error.as_database_error() else { return Self::new(error.to_string()) };
        let code = reported.code().unwrap_or_default();
        let code =
            if let Some(mysql) = reported.try_downcast_ref::<sqlx::mysql::MySqlDatabaseError>() {
                Code::Number(mysql.number().into())
            } else if reported.try_downcast_ref::<sqlx::sqlite::SqliteError>().is_some() {
                Code::Number(code.parse().unwrap_or(1) & 0xFF)
            } else {
                Code::State(code.into_owned())
            };
        Self::Sql(code, reported.message().to_owned())
    }
}

impl From<std::io::Error> for Fault {
    fn from(error: std::io::Error) -> Self {
        Self::new(error.to_string())
    }
}
