//! The plugins `db/*`: the classes that scripts use, on the driver's built-ins.

mod objects;

use crate::db;
use crate::lisp::{Builtin, Interp};
use crate::web::Edition;
use crate::web::library::plugin::Plugin;

const ON_DATABASE: &[&str] = &["db/database"];

pub(super) const DATABASE: Plugin = Plugin::named("db/database")
    .provides(&["DF.DB", "DF.SQL", "DF.BLOB", "DF:app-db"])
    .native(install)
    .lisp(include_str!("database.lsp"));

fn install(lisp: &mut Interp) {
    static SWITCHES: &[Builtin] = &[
        Builtin::new("finds-by-key?", |args| Ok(Edition::of(args.lisp).finds_by_key.into())),
        Builtin::new("foreign-keys?", |args| Ok(Edition::of(args.lisp).checks_foreign_keys.into())),
        Builtin::new("throws?", |args| Ok(Edition::of(args.lisp).throws_on_failed_sql.into())),
    ];
    db::install(lisp);
    lisp.install_in("DF.Driver", SWITCHES);
}

pub(super) const MYSQL: Plugin = Plugin::named("db/database_mysql")
    .provides(&["MySQL"])
    .needs(ON_DATABASE)
    .lisp(include_str!("database_mysql.lsp"));

pub(super) const POSTGRES: Plugin = Plugin::named("db/database_postgres")
    .provides(&["Postgres"])
    .needs(ON_DATABASE)
    .lisp(include_str!("database_postgres.lsp"));

pub(super) const SQLITE: Plugin = Plugin::named("db/database_sqlite3")
    .provides(&["Sqlite3"])
    .needs(ON_DATABASE)
    .lisp(include_str!("database_sqlite3.lsp"));

pub(super) const UTILS: Plugin = Plugin::named("db/database_utils")
    .provides(&[
        "assoc-row-with-db",
        "assoc-rows-with-db",
        "query-cell-with-db",
        "fn-query-with-db",
        "for-query-with-db",
        "cast-if",
    ])
    .needs(ON_DATABASE)
    .lisp(include_str!("database_utils.lsp"));

pub(super) const ORM: Plugin = Plugin::named("db/database_orm")
    .provides(&[
        "DB.OBJ",
        "create-dbobj",
        "find-dbobj",
        "find-or-create-dbobj",
        "dbobj-keys",
        "dbobj-values",
        "dbobj-set-finder",
        "dbobj-refetch",
        "dbobj-save",
        "dbobj-delete",
    ])
    .needs(&["db/database_utils"])
    .native(objects::install)
    .lisp(include_str!("database_orm.lsp"));
