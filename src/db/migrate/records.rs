//! The table `_sqlx_migrations`, which has a row for each migration that has been applied.

use std::collections::BTreeMap;
use std::time::Duration;

use super::files;
use super::runner::Runner;
use super::script::Script;
use crate::db::datum::{Datum, Row};
use crate::db::{Dialect, Outcome};

pub(super) const TABLE: &str = "_sqlx_migrations";

pub(super) type Records = BTreeMap<i64, Record>;

pub(super) struct Record {
    pub(super) name: String,
    pub(super) time: String,
    /// False if it has failed midway on MySQL, which cannot undo a change to a table's definition.
    pub(super) is_whole: bool,
    checksum: Vec<u8>,
    /// Its place in the order in which they were applied.
    pub(super) turn: usize,
}

/// The number of the one that was applied last.
pub(super) fn last_applied(records: &Records) -> Option<i64> {
    records.iter().max_by_key(|(_, record)| record.turn).map(|(number, _)| *number)
}

impl Record {
    pub(super) fn is_of(&self, text: &str) -> bool {
        self.checksum == files::checksum(text)
    }

    /// Databases may hold records of files that were saved before anything was written in them.
    pub(super) fn is_of_nothing(&self) -> bool {
        self.is_of("") || self.is_of("\n")
    }
}

impl Runner {
    pub(super) fn create_records(&mut self) -> Outcome<()> {
        let (time, bytes) = match self.dialect() {
            Dialect::Postgres => ("TIMESTAMPTZ NOT NULL DEFAULT now()", "BYTEA"),
            _ => ("TIMESTAMP NOT NULL DEFAULT CURRENT_TIMESTAMP", "BLOB"),
        };
        self.run(&format!(
            "CREATE TABLE IF NOT EXISTS {TABLE} (version BIGINT PRIMARY KEY, description TEXT NOT NULL, installed_on {time}, \
             success BOOLEAN NOT NULL, checksum {bytes} NOT NULL, execution_time BIGINT NOT NULL)"
        ))
    }

    pub(super) fn has_records(&mut self) -> Outcome<bool> {
        Ok(self.connection.look_up(&mut self.lisp, TABLE)?.is_some())
    }

    pub(super) fn records(&mut self) -> Outcome<Records> {
        let record = |(turn, row): (usize, Row)| {
            let checksum =
                if let Datum::Blob(bytes) = &row[4] { bytes.to_vec() } else { Vec::new() };
            let time = row[2].to_text().split('.').next().unwrap_or_default().to_owned();
            let record = Record {
                name: row[1].to_text(),
                time,
                is_whole: row[3].to_text() == "1",
                checksum,
                turn,
            };
            row[0].as_int().map(|number| (number, record))
        };
        let order =
            if self.dialect() == Dialect::Sqlite { "rowid" } else { "installed_on, version" };
        let rows = self.query(
            &format!("SELECT version, description, installed_on, success, checksum FROM {TABLE} ORDER BY {order}"),
            &[],
        )?;
        Ok(rows.into_iter().enumerate().filter_map(record).collect())
    }

    /// Without the time that it took, it is recorded as not whole.
    pub(super) fn record(
        &mut self,
        number: i64,
        script: &Script,
        took: Option<Duration>,
    ) -> Outcome<()> {
        self.erase_record(number)?;
        let values = [
            Datum::Int(number),
            Datum::text(files::name_of(&script.path)),
            Datum::Bool(took.is_some()),
            Datum::Blob(files::checksum(&script.text).into()),
            Datum::Int(took.map_or(-1, |took| took.as_nanos() as i64)),
        ];
        let insert = format!(
            "INSERT INTO {TABLE} (version, description, success, checksum, execution_time) VALUES (?, ?, ?, ?, ?)"
        );
        self.query(&insert, &values).map(drop)
    }

    pub(super) fn set_whole(&mut self, number: i64, is_whole: bool) -> Outcome<()> {
        let update = format!("UPDATE {TABLE} SET success = ? WHERE version = ?");
        self.query(&update, &[Datum::Bool(is_whole), Datum::Int(number)]).map(drop)
    }

    pub(super) fn erase_record(&mut self, number: i64) -> Outcome<()> {
        self.query(&format!("DELETE FROM {TABLE} WHERE version = ?"), &[Datum::Int(number)])
            .map(drop)
    }
}
