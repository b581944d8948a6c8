//! The plugins `db/*`: the classes that scripts use, on the driver's built-ins.

mod objects;

use crate::db;
use crate::web::library::plugin::Plugin;

const ON_DATABASE: &[&str] = &["db/database"];

pub(super) const DATABASE: Plugin =
    Plugin::named("db/database").native(db::install).lisp(include_str!("database.lsp"));

pub(super) const MYSQL: Plugin =
    Plugin::named("db/database_mysql").needs(ON_DATABASE).lisp(include_str!("database_mysql.lsp"));

pub(super) const POSTGRES: Plugin = Plugin::named("db/database_postgres")
    .needs(ON_DATABASE)
    .lisp(include_str!("database_postgres.lsp"));

pub(super) const SQLITE: Plugin = Plugin::named("db/database_sqlite3")
    .needs(ON_DATABASE)
    .lisp(include_str!("database_sqlite3.lsp"));

pub(super) const UTILS: Plugin =
    Plugin::named("db/database_utils").needs(ON_DATABASE).lisp(include_str!("database_utils.lsp"));

pub(super) const ORM: Plugin = Plugin::named("db/database_orm")
    .needs(&["db/database_utils"])
    .native(objects::install)
    .lisp(include_str!("database_orm.lsp"));
