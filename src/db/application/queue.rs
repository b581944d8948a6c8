//! The queue of jobs.
//!
//! A running job has a lease, which its worker renews. One whose lease has run out is first only
//! marked as silent, and is taken over if it stays so: the database itself may have kept its worker
//! from renewing.

use std::time::Duration;

use super::Application;
use super::tables::{Table, integers};
use crate::db::connection::Connection;
use crate::db::datum::{Datum, Row};
use crate::db::{Dialect, Outcome};
use crate::lisp::{Interp, Result};

const TABLE: &str = "dragonfly_jobs_1";
pub(crate) const MAX_NAME_BYTES: usize = 200;
/// Half of what MySQL takes in one packet by default.
pub(crate) const MAX_BYTES: usize = 8 << 20;
pub(crate) const LEASE: Duration = Duration::from_secs(10);
const SILENCE: Duration = Duration::from_secs(5);
const FAILED_KEPT_FOR: Duration = Duration::from_secs(30 * 86_400);
const MAX_ERROR_CHARACTERS: usize = 2000;

/// `due` is when a waiting job may run, when a running one's lease ends, or when one has failed.
pub(super) const JOBS: Table = Table {
    name: TABLE,
    columns: |dialect| {
        let (id, name, text) = (dialect.serial(), MAX_NAME_BYTES, dialect.long_text());
        format!(
            "id {id}, state INTEGER NOT NULL, due BIGINT NOT NULL, attempts INTEGER NOT NULL, \
             name VARCHAR({name}) NOT NULL, arguments {text} NOT NULL, last_error TEXT, \
             CONSTRAINT {TABLE}_order UNIQUE (state, due, id)"
        )
    },
};

const WAITING: i64 = 0;
const RUNNING: i64 = 1;
const SILENT: i64 = 2;
const FAILED: i64 = 3;

/// One attempt at a job.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Attempt {
    pub(crate) id: i64,
    /// From 1.
    pub(crate) number: i64,
}

pub(crate) struct Job {
    pub(crate) attempt: Attempt,
    pub(crate) name: String,
    /// A JSON array.
    pub(crate) arguments: String,
}

#[derive(serde::Serialize)]
pub(crate) struct Listed {
    pub(crate) id: i64,
    pub(crate) state: &'static str,
    /// In milliseconds since 1970.
    pub(crate) due: i64,
    pub(crate) attempts: i64,
    pub(crate) name: String,
    pub(crate) arguments: String,
    pub(crate) error: String,
}

#[derive(Default)]
pub(crate) struct Depth {
    pub(crate) due: i64,
    /// For how long the first of those has been due.
    pub(crate) oldest: Duration,
    pub(crate) failed: i64,
}

fn milliseconds(time: Duration) -> Datum {
    Datum::Int(time.as_millis() as i64)
}

fn int(datum: &Datum) -> i64 {
    datum.as_int().unwrap_or(0)
}

impl Connection {
    pub(super) fn enqueue(
        &mut self,
        lisp: &mut Interp,
        name: &str,
        arguments: &str,
        delay: Duration,
    ) -> Outcome<i64> {
        let (now, is_mysql) = (self.dialect.now(), self.dialect == Dialect::MySql);
        let text = format!(
            "INSERT INTO {TABLE} (state, due, attempts, name, arguments) VALUES ({WAITING}, {now} + ?, 0, ?, ?){}",
            if is_mysql { "" } else { " RETURNING id" }
        );
        let rows = self.query_in_step(
            lisp,
            &text,
            &[milliseconds(delay), Datum::text(name), Datum::text(arguments)],
        )?;
        Ok(if is_mysql { self.backend.rowid(lisp)?.unwrap_or(0) } else { integers::<1>(&rows)[0] })
    }

    fn claim(&mut self, lisp: &mut Interp, early: Duration) -> Outcome<Vec<Row>> {
        let (now, lease, values) = (self.dialect.now(), LEASE.as_millis(), [milliseconds(early)]);
        let first =
            format!("WHERE state = {WAITING} AND due <= {now} + ? ORDER BY due, id LIMIT 1");
        let take = format!(
            "UPDATE {TABLE} SET state = {RUNNING}, attempts = attempts + 1, due = {now} + {lease}"
        );
        if self.dialect != Dialect::MySql {
            let lock =
                if self.dialect == Dialect::Postgres { " FOR UPDATE SKIP LOCKED" } else { "" };
            let text = format!(
                "{take} WHERE id = (SELECT id FROM {TABLE} {first}{lock}) RETURNING id, attempts, name, arguments"
            );
            return self.query(lisp, &text, &values);
        }
        // MySQL has it from 8.0.1, and MariaDB, whose versions start at 10, from 10.6.
        let skips = matches!(self.backend.version(), 80_001..100_000 | 100_600..);
        let select = format!(
            "SELECT id, attempts + 1, name, arguments FROM {TABLE} FORCE INDEX ({TABLE}_order) {first} FOR UPDATE{}",
            if skips { " SKIP LOCKED" } else { "" }
        );
        self.atomically(lisp, |this, lisp| {
            let rows = this.query(lisp, &select, &values)?;
            for row in &rows {
                this.query(lisp, &format!("{take} WHERE id = ?"), &row[..1])?;
            }
            Ok(rows)
        })
    }

    /// Changes or deletes the jobs that meet a condition, each by its key: a change that searched
    /// would make MySQL wait for jobs that are not yet committed. Gives their number.
    fn for_each_job(
        &mut self,
        lisp: &mut Interp,
        change: &str,
        condition: &str,
        values: &[Datum],
    ) -> Outcome<i64> {
        let mut count = 0;
        for row in self.query(lisp, &format!("SELECT id FROM {TABLE} WHERE {condition}"), values)? {
            self.query(
                lisp,
                &format!("{change} WHERE {condition} AND id = ?"),
                &[values, &row].concat(),
            )?;
            count += self.backend.changes();
        }
        Ok(count)
    }
}

impl Application<'_> {
    pub(crate) fn has_queue(&mut self) -> Result<bool> {
        self.has_table(&JOBS)
    }

    /// As a part of the script's transaction, if there is one. Gives the job's id.
    pub(crate) fn enqueue(&mut self, name: &str, arguments: &str, delay: Duration) -> Result<i64> {
        self.with_table(&JOBS, |lisp, it| it.enqueue(lisp, name, arguments, delay))
    }

    fn ask_queue(&mut self, text: impl Fn(&str) -> String, values: &[Datum]) -> Result<Vec<Row>> {
        self.with_table(&JOBS, |lisp, it| it.query(lisp, &text(it.dialect.now()), values))
    }

    /// How long it is until a waiting job is due, if there is one. Unlike a claim, this writes nothing.
    pub(crate) fn next_job_in(&mut self) -> Result<Option<Duration>> {
        let text = |now: &str| {
            format!("SELECT due - {now} FROM {TABLE} WHERE state = {WAITING} ORDER BY due LIMIT 1")
        };
        Ok(self
            .ask_queue(text, &[])?
            .first()
            .map(|row| Duration::from_millis(int(&row[0]).max(0) as u64)))
    }

    /// Takes the job that has been due for longest, or that is due `early` from now.
    pub(crate) fn claim_job(&mut self, early: Duration) -> Result<Option<Job>> {
        Ok(self.with_table(&JOBS, |lisp, it| it.claim(lisp, early))?.first().map(|row| Job {
            attempt: Attempt { id: int(&row[0]), number: int(&row[1]) },
            name: row[2].to_text(),
            arguments: row[3].to_text(),
        }))
    }

    pub(crate) fn finish_job(&mut self, attempt: Attempt) -> Result<()> {
        self.ask_queue(|_| format!("DELETE FROM {TABLE} WHERE id = ?"), &[Datum::Int(attempt.id)])
            .map(drop)
    }

    /// Changes a job, unless another worker has taken it over.
    fn change_own(&mut self, attempt: Attempt, changes: &str, values: &[Datum]) -> Result<()> {
        let text = |now: &str| {
            format!(
                "UPDATE {TABLE} SET due = {now} + ?, {changes} WHERE id = ? AND attempts = ? AND state IN ({RUNNING}, {SILENT})"
            )
        };
        self.ask_queue(text, &[values, &[attempt.id, attempt.number].map(Datum::Int)].concat())
            .map(drop)
    }

    /// Lets it wait for `again`, or gives it up.
    pub(crate) fn fail_job(
        &mut self,
        attempt: Attempt,
        why: &str,
        again: Option<Duration>,
    ) -> Result<()> {
        let why: String = why.chars().filter(|it| *it != '\0').take(MAX_ERROR_CHARACTERS).collect();
        let changes =
            format!("state = {}, last_error = ?", if again.is_some() { WAITING } else { FAILED });
        self.change_own(
            attempt,
            &changes,
            &[milliseconds(again.unwrap_or_default()), Datum::text(why)],
        )
    }

    pub(crate) fn renew_lease(&mut self, attempt: Attempt) -> Result<()> {
        self.change_own(attempt, &format!("state = {RUNNING}"), &[milliseconds(LEASE)])
    }

    /// Puts it back as if it had not been tried.
    pub(crate) fn release_job(&mut self, attempt: Attempt) -> Result<()> {
        self.change_own(
            attempt,
            &format!("state = {WAITING}, attempts = attempts - 1"),
            &[Datum::Int(0)],
        )
    }

    /// Frees the jobs of workers that have died, and gives their number. Old failures go.
    pub(crate) fn sweep_jobs(&mut self) -> Result<i64> {
        self.with_table(&JOBS, |lisp, it| {
            let (now, silence, kept) =
                (it.dialect.now(), SILENCE.as_millis(), FAILED_KEPT_FOR.as_millis());
            let ended = |state| format!("state = {state} AND due <= {now}");
            let free =
                format!("UPDATE {TABLE} SET state = {WAITING}, last_error = 'its worker has died'");
            let freed = it.for_each_job(lisp, &free, &ended(SILENT), &[])?;
            let doubt = format!("UPDATE {TABLE} SET state = {SILENT}, due = {now} + {silence}");
            it.for_each_job(lisp, &doubt, &ended(RUNNING), &[])?;
            it.for_each_job(
                lisp,
                &format!("DELETE FROM {TABLE}"),
                &format!("{} - {kept}", ended(FAILED)),
                &[],
            )?;
            Ok(freed)
        })
    }

    /// The first `limit` jobs, failed ones first, with `shown` characters of their arguments; and how many there are.
    pub(crate) fn list_jobs(&mut self, limit: usize, shown: usize) -> Result<(Vec<Listed>, i64)> {
        if !self.has_queue()? {
            return Ok((Vec::new(), 0));
        }
        let text = |_: &str| {
            format!(
                "SELECT id, state, due, attempts, name, substr(arguments, 1, {shown}), last_error \
                 FROM {TABLE} ORDER BY state DESC, due, id LIMIT {limit}"
            )
        };
        let listed = |row: &Row| Listed {
            id: int(&row[0]),
            state: match int(&row[1]) {
                WAITING => "waiting",
                FAILED => "failed",
                _ => "running",
            },
            due: int(&row[2]),
            attempts: int(&row[3]),
            name: row[4].to_text(),
            arguments: row[5].to_text(),
            error: row[6].to_text(),
        };
        let jobs = self.ask_queue(text, &[])?.iter().map(listed).collect();
        let [count] = integers(&self.ask_queue(|_| format!("SELECT count(*) FROM {TABLE}"), &[])?);
        Ok((jobs, count))
    }

    /// `id` is a job that is not running, or else all that have failed. Gives how many there were.
    fn change_idle(&mut self, id: Option<i64>, change: impl Fn(&str) -> String) -> Result<i64> {
        let condition = match id {
            Some(id) => format!("state IN ({WAITING}, {FAILED}) AND id = {id}"),
            None => format!("state = {FAILED}"),
        };
        match self.has_queue()? {
            true => self.with_table(&JOBS, |lisp, it| {
                it.for_each_job(lisp, &change(it.dialect.now()), &condition, &[])
            }),
            false => Ok(0),
        }
    }

    pub(crate) fn retry_jobs(&mut self, id: Option<i64>) -> Result<i64> {
        self.change_idle(id, |now| {
            format!("UPDATE {TABLE} SET state = {WAITING}, attempts = 0, due = {now}")
        })
    }

    pub(crate) fn drop_jobs(&mut self, id: Option<i64>) -> Result<i64> {
        self.change_idle(id, |_| format!("DELETE FROM {TABLE}"))
    }

    pub(crate) fn queue_depth(&mut self) -> Result<Depth> {
        if !self.has_queue()? {
            return Ok(Depth::default());
        }
        let text = |now: &str| {
            format!(
                "SELECT count(*), {now} - min(due), (SELECT count(*) FROM {TABLE} WHERE state = {FAILED}) \
                 FROM {TABLE} WHERE state = {WAITING} AND due <= {now}"
            )
        };
        let [due, oldest, failed] = integers(&self.ask_queue(text, &[])?);
        Ok(Depth { due, oldest: Duration::from_millis(oldest.max(0) as u64), failed })
    }
}
