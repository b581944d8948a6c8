//! The framework's own tables, which appear on first use. Each name ends in its format's version.

use std::time::Instant;

use super::Application;
use crate::db::connection::Connection;
use crate::db::datum::{Datum, Row};
use crate::db::fault::Kind;
use crate::db::session::Session;
use crate::db::{Address, Dialect, Limits, Outcome};
use crate::lisp::{Interp, Result};

/// An index is written as a `UNIQUE` constraint, since no one statement gives another kind on all three.
pub(super) struct Table {
    pub(super) name: &'static str,
    pub(super) columns: fn(Dialect) -> String,
}

impl Dialect {
    /// The type of a primary key that is never given out twice.
    pub(super) fn serial(self) -> &'static str {
        match self {
            Self::Sqlite => "INTEGER PRIMARY KEY AUTOINCREMENT",
            Self::Postgres => "BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY",
            Self::MySql => "BIGINT AUTO_INCREMENT PRIMARY KEY",
        }
    }

    pub(super) fn long_text(self) -> &'static str {
        if self == Self::MySql { "MEDIUMTEXT" } else { "TEXT" }
    }

    /// Milliseconds since 1970 by the database's clock, on which all instances agree.
    pub(super) fn now(self) -> &'static str {
        match self {
            Self::Sqlite => "CAST(unixepoch('subsec') * 1000 AS INTEGER)",
            Self::Postgres => "CAST(date_part('epoch', statement_timestamp()) * 1000 AS BIGINT)",
            Self::MySql => "CAST(UNIX_TIMESTAMP(NOW(3)) * 1000 AS SIGNED)",
        }
    }
}

/// The integers of a query's first row. An aggregate of no rows is 0.
pub(super) fn integers<const N: usize>(rows: &[Row]) -> [i64; N] {
    std::array::from_fn(|at| rows.first().and_then(|row| row.get(at)?.as_int()).unwrap_or(0))
}

impl Connection {
    fn has_table(&mut self, lisp: &mut Interp, table: &Table) -> Outcome<bool> {
        let text = match self.dialect {
            Dialect::Sqlite => "SELECT 1 FROM sqlite_schema WHERE name = ?",
            Dialect::Postgres => {
                "SELECT 1 FROM pg_class WHERE relname = ? AND pg_table_is_visible(oid)"
            }
            Dialect::MySql => {
                "SELECT 1 FROM information_schema.tables WHERE table_schema = DATABASE() AND table_name = ?"
            }
        };
        Ok(!self
            .watching(lisp, |it, lisp| it.query(lisp, text, &[Datum::text(table.name)]))?
            .is_empty())
    }

    /// In a server's transaction another connection does it: MySQL would commit, and PostgreSQL
    /// would make all other users wait.
    fn create(&mut self, lisp: &mut Interp, table: &Table, folder: &[u8]) -> Outcome<()> {
        let options = match self.dialect {
            Dialect::MySql => " ENGINE = InnoDB CHARACTER SET utf8mb4 COLLATE utf8mb4_bin",
            _ => "",
        };
        let (name, columns) = (table.name, (table.columns)(self.dialect));
        let text = format!("CREATE TABLE IF NOT EXISTS {name} ({columns}){options}");
        let mut other = None;
        if self.has_open_work() && self.dialect != Dialect::Sqlite {
            let address = Session::application_address(lisp, folder)?;
            other = Some(Self::open(lisp, &address, Instant::now() + Limits::default().wait)?);
        }
        let creator = other.as_mut().unwrap_or(self);
        match creator.query_in_step(lisp, &text, &[]) {
            // Another instance has been quicker.
            Err(_) if creator.has_table(lisp, table)? => Ok(()),
            created => {
                created.map(drop).map_err(|it| it.within(format_args!("cannot create {name}")))
            }
        }
    }

    /// MySQL's locks on the gaps of an index let two statements deadlock.
    pub(super) fn retrying<T>(
        &mut self,
        mut work: impl FnMut(&mut Self) -> Outcome<T>,
    ) -> Outcome<T> {
        const ATTEMPTS: usize = 8;
        for _ in 1..if self.has_open_work() { 1 } else { ATTEMPTS } {
            match work(self) {
                Err(fault) if fault.is(|it| it.kind == Kind::Deadlock) => {}
                other => return other,
            }
        }
        work(self)
    }
}

impl Application<'_> {
    /// Looks without leaving a trace, not even an SQLite file.
    pub(super) fn has_table(&mut self, table: &Table) -> Result<bool> {
        if self.lisp.resource::<Session>().own_tables.contains(&table.name) {
            return Ok(true);
        }
        let address = Session::application_address(self.lisp, &self.folder);
        if matches!(address, Ok(Address::Sqlite(file)) if file.is_absent()) {
            return Ok(false);
        }
        let exists = self.with(|lisp, it| it.has_table(lisp, table))?;
        self.lisp.resource::<Session>().own_tables.extend(exists.then_some(table.name));
        Ok(exists)
    }

    /// Does `work` with a table, which is created if it is missing.
    pub(super) fn with_table<T>(
        &mut self,
        table: &Table,
        mut work: impl FnMut(&mut Interp, &mut Connection) -> Outcome<T>,
    ) -> Result<T> {
        let folder = self.folder.clone();
        if self.with(|_, it| Ok(it.fails_as_a_whole()))? && !self.has_table(table)? {
            self.with(|lisp, it| it.create(lisp, table, &folder))?;
        }
        self.with(|lisp, it| match it.retrying(|it| work(lisp, it)) {
            Err(fault) if fault.is_missing_table() && !it.fails_as_a_whole() => {
                it.create(lisp, table, &folder)?;
                it.retrying(|it| work(lisp, it))
            }
            other => other,
        })
    }
}
