//! When each schedule fires next. Whichever instance moves that time on adds the job.

use std::time::Duration;

use sha2::{Digest, Sha256};

use super::Application;
use super::queue::JOBS;
use super::tables::{Table, integers};
use crate::db::Dialect;
use crate::db::datum::Datum;
use crate::lisp::Result;

const TABLE: &str = "dragonfly_schedules_1";
/// `name` is a hash of the job and its pattern, so that two releases that run side by side do not
/// undo each other's. `due` is in seconds since 1970.
const SCHEDULES: Table = Table {
    name: TABLE,
    columns: |_| "name CHAR(64) NOT NULL PRIMARY KEY, due BIGINT NOT NULL".into(),
};
/// One that nobody has fired for this many seconds after its time is taken to be gone.
const FORGOTTEN_AFTER: i64 = 30 * 86_400;

impl Application<'_> {
    /// Adds the job if its time has come, and gives its next time. `first` is the time of a schedule
    /// that is new, and `next` the one after `now`.
    pub(crate) fn fire_schedule(
        &mut self,
        job: &str,
        pattern: &str,
        [first, now, next]: [i64; 3],
    ) -> Result<i64> {
        let name = Sha256::digest(format!("{job}\n{pattern}"));
        let name = Datum::text(name.iter().map(|byte| format!("{byte:02x}")).collect::<String>());
        let due = self.with_table(&SCHEDULES, |lisp, it| {
            let select = format!("SELECT due FROM {TABLE} WHERE name = ?");
            let mut rows = it.query(lisp, &select, std::slice::from_ref(&name))?;
            if rows.is_empty() {
                it.query(
                    lisp,
                    &format!("DELETE FROM {TABLE} WHERE due < ?"),
                    &[Datum::Int(now - FORGOTTEN_AFTER)],
                )?;
                let unless_there = match it.dialect {
                    Dialect::MySql => "ON DUPLICATE KEY UPDATE due = due",
                    _ => "ON CONFLICT DO NOTHING",
                };
                let insert =
                    format!("INSERT INTO {TABLE} (name, due) VALUES (?, ?) {unless_there}");
                it.query(lisp, &insert, &[name.clone(), Datum::Int(first)])?;
                rows = it.query(lisp, &select, std::slice::from_ref(&name))?;
            }
            Ok(integers::<1>(&rows)[0])
        })?;
        if due > now {
            return Ok(due);
        }
        let text = format!("UPDATE {TABLE} SET due = ? WHERE name = ? AND due = ?");
        self.with_table(&JOBS, |lisp, it| {
            it.atomically(lisp, |it, lisp| {
                it.query(lisp, &text, &[Datum::Int(next), name.clone(), Datum::Int(due)])?;
                if it.backend.changes() == 1 {
                    it.enqueue(lisp, job, "[]", Duration::ZERO)?;
                }
                Ok(next)
            })
        })
    }
}
