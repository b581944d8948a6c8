//! What each back end provides.

use std::time::Instant;

use sha2::{Digest, Sha256};

use super::cursor::Cursor;
use super::url::ServerUrl;
use super::{Address, Dialect, Outcome, mysql, postgres, sqlite};
use crate::lisp::{Interp, Str};

/// How many statements a connection keeps prepared.
pub(super) const KEPT_STATEMENTS: usize = 100;

/// The state of a connection's transaction, as its database has told it.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum State {
    Idle,
    Open,
    /// PostgreSQL takes nothing more but a rollback.
    Failed,
    /// The connection has broken.
    Lost,
}

/// What a statement that runs others, such as `CALL`, has done to the transaction that it was in.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Ending {
    Committed,
    /// Perhaps after committing a part.
    RolledBack,
}

/// What has become of a connection at the end of a request.
#[derive(PartialEq)]
pub(super) enum Recycled {
    Clean,
    /// It is clean, and has lost its set-up too.
    Reset,
    Unfit,
}

pub(super) trait Backend: Send {
    /// Checks the statement, and makes the cursor ready to run.
    fn prepare(&mut self, lisp: &mut Interp, cursor: &mut Cursor) -> Outcome<()>;

    /// Runs the statement on: adds at least one row to the cursor, or makes it `Done`.
    fn fetch(&mut self, lisp: &mut Interp, cursor: &mut Cursor) -> Outcome<()>;

    /// The names of the cursor's rows, or of those that it would give now.
    fn columns(&mut self, lisp: &mut Interp, cursor: &mut Cursor) -> Outcome<Vec<Str>>;

    /// Takes back what the cursor holds.
    fn release(&mut self, _cursor: Cursor) {}

    /// Runs SQL as it is written, and drops its rows. Nothing in it is a placeholder.
    fn run_verbatim(&mut self, lisp: &mut Interp, text: &str) -> Outcome<()>;

    /// Runs a statement of ours that begins or ends a transaction or savepoint. That the database
    /// accepts it means that its state is `after`.
    fn control(&mut self, lisp: &mut Interp, text: &str, after: State) -> Outcome<()>;

    fn state(&self) -> State;

    /// Whether the transaction is open only because MySQL's `autocommit` is off.
    fn is_implicit_transaction(&self) -> bool {
        false
    }

    /// How the last statement has ended the transaction, where its text could not tell.
    fn take_ending(&mut self) -> Option<Ending> {
        None
    }

    /// Tells of a failure in the open transaction, which the database itself may not have seen.
    fn note_failure(&mut self, _lisp: &mut Interp) -> Outcome<()> {
        Ok(())
    }

    /// Waits for a lock of this name, and holds it until the open transaction ends.
    fn lock(&mut self, lisp: &mut Interp, name: &str) -> Outcome<()>;

    /// The id of the last row inserted: 0 before the first, and `None` if it has none or cannot be known.
    fn rowid(&mut self, lisp: &mut Interp) -> Outcome<Option<i64>>;

    /// How many rows the last change matched.
    fn changes(&self) -> i64;

    fn version(&self) -> i64;

    /// Whether `INSERT` takes a `RETURNING` clause.
    fn has_returning(&self) -> bool {
        true
    }

    /// Whether each transaction may run in another of the server's sessions.
    fn is_behind_pooler(&self) -> bool {
        false
    }

    /// Whether the database has a busy timeout, which is now set.
    fn set_timeout(&mut self, _milliseconds: i64) -> bool {
        false
    }

    /// Whether an idle connection still works.
    fn is_alive(&mut self, lisp: &mut Interp, idle_since: Instant) -> bool;

    /// Removes every trace of a request.
    fn recycle(&mut self) -> Recycled;

    /// In a forked process, lets go of what is the parent's. Gives the back end again if it is a
    /// database in memory, of which the process has a copy of its own.
    fn disown(self: Box<Self>) -> Option<Box<dyn Backend>>;
}

/// Gives the warnings about its URL too.
pub(super) fn open(
    lisp: &mut Interp,
    address: &Address,
    until: Instant,
) -> Outcome<(Box<dyn Backend>, Vec<String>)> {
    let (dialect, url) = match address {
        Address::Sqlite(file) => {
            return Ok((Box::new(lisp.blocking(|_| sqlite::Sqlite::open(file))?), Vec::new()));
        }
        Address::Server(dialect, url) => (*dialect, ServerUrl::parse(url, *dialect)?),
    };
    let opened = match dialect {
        Dialect::MySql => {
            mysql::MySql::open(lisp, &url, until).map(|it| Box::new(it) as Box<dyn Backend>)
        }
        _ => postgres::Postgres::open(lisp, &url, until).map(|it| Box::new(it) as Box<dyn Backend>),
    };
    match opened {
        Ok(backend) => Ok((backend, url.warnings)),
        Err(fault) => Err(fault.edit(|it| {
            url.warnings.iter().for_each(|warning| it.message += &format!("; {warning}"))
        })),
    }
}

/// A number that stands for the name of a lock.
pub(super) fn lock_number(name: &str) -> i64 {
    Sha256::digest(name).iter().take(8).fold(0, |number, byte| number << 8 | i64::from(*byte))
}
