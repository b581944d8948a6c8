//! A connection to any of the databases, with its open statements.

use std::sync::Arc;
use std::time::Instant;

use foldhash::HashMap;

use super::backend::{self, Backend, KEPT_STATEMENTS, Recycled, State};
use super::cursor::{Cursor, Phase};
use super::datum::{Datum, Row};
use super::fault::Kind;
use super::schema::Tables;
use super::sql::Sql;
use super::transaction::Transaction;
use super::{Address, Dialect, Fault, Outcome, sqlite};
use crate::lisp::{Error, Interp, Str, Value};

/// What to connect to. Connections are shared only among equal ones.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Target {
    pub(super) address: Address,
    /// Statements that run once for each connection, and whose effects every request finds.
    pub(super) set_up: Vec<String>,
}

pub(super) struct Connection {
    pub(super) dialect: Dialect,
    /// By handle. They come before `backend`, since SQLite's statements must be dropped before it.
    cursors: HashMap<i64, Cursor>,
    pub(super) backend: Box<dyn Backend>,
    pub(super) transaction: Transaction,
    pub(super) tables: Tables,
    /// For the script's log. They are taken after each of its calls.
    pub(super) warnings: Vec<String>,
    is_set_up: bool,
    scanned: Scanned,
    scanned_trusted: Scanned,
}

#[derive(Default)]
struct Scanned(HashMap<String, Arc<Sql>>);

impl Scanned {
    fn get(&mut self, text: &str, scan: impl FnOnce() -> Sql) -> Arc<Sql> {
        if let Some(sql) = self.0.get(text) {
            return Arc::clone(sql);
        }
        if self.0.len() >= KEPT_STATEMENTS {
            self.0.clear();
        }
        Arc::clone(self.0.entry(text.to_owned()).or_insert(Arc::new(scan())))
    }
}

/// What a forked process has left of a connection: the statements that were open.
pub(super) struct Inheritance {
    cursors: HashMap<i64, Cursor>,
    was_in_transaction: bool,
}

impl Connection {
    pub(super) fn open(lisp: &mut Interp, address: &Address, until: Instant) -> Outcome<Self> {
        let opened = backend::open(lisp, address, until);
        let (backend, warnings) = opened.map_err(|fault| fault.of_kind(Kind::Connection))?;
        Ok(Self {
            dialect: address.dialect(),
            cursors: HashMap::default(),
            backend,
            transaction: Transaction::default(),
            tables: Tables::default(),
            warnings,
            is_set_up: false,
            scanned: Scanned::default(),
            scanned_trusted: Scanned::default(),
        })
    }

    /// Runs the statements, unless their effects are still there.
    pub(super) fn set_up(&mut self, lisp: &mut Interp, statements: &[String]) -> Outcome<()> {
        if !self.is_set_up {
            for text in statements {
                self.query(lisp, text, &[]).map_err(|fault| fault.within(text))?;
            }
            self.is_set_up = true;
        }
        Ok(())
    }

    pub(super) fn scan(&mut self, text: &[u8]) -> Outcome<Arc<Sql>> {
        let text = std::str::from_utf8(text).map_err(|_| {
            Fault::new("the statement is not valid UTF-8; pass such text as a parameter")
        })?;
        // The databases would take it for the end, and run what comes before it.
        if text.trim_end_matches('\0').contains('\0') {
            return Err(Fault::new(
                "the statement holds a NUL byte; pass such text as a parameter",
            ));
        }
        Ok(self.scanned.get(text, || Sql::scan(text, self.dialect)))
    }

    /// A script's statement, ready to run. The back end must get it back.
    pub(super) fn cursor(&mut self, lisp: &mut Interp, text: &[u8]) -> Outcome<Cursor> {
        self.watching(lisp, |this, lisp| {
            let mut cursor = Cursor::new(this.scan(text)?);
            tracing::debug!(target: "sql", "{}", cursor.sql.text);
            if lisp.is_diagnosing() && cursor.sql.is_read() {
                super::advice::count_query(lisp, &cursor.sql.text);
            }
            this.backend.prepare(lisp, &mut cursor).map(|()| cursor)
        })
    }

    pub(super) fn prepare(&mut self, lisp: &mut Interp, handle: i64, text: &[u8]) -> Outcome<()> {
        let cursor = self.cursor(lisp, text)?;
        let is_unread =
            |it: &&Sql| it.is_read() && !it.has_clause("for") || it.has_clause("returning");
        match cursor.sql.statements() {
            [_] => {}
            [_, rest, ..] if self.dialect == Dialect::Sqlite => self.warnings.push(format!(
                "only the first of several SQL statements in one string is run, and not: {}",
                rest.text
            )),
            several => self.warnings.extend(several.iter().find(is_unread).map(|query| {
                let text = &query.text;
                format!(
                    "a string of several SQL statements gives no rows, not even those of: {text}"
                )
            })),
        }
        self.cursors.insert(handle, cursor);
        Ok(())
    }

    /// Works with an open statement. Throws if it is closed.
    pub(super) fn with_cursor<T>(
        &mut self,
        handle: &Value,
        work: impl FnOnce(&mut Self, &mut Cursor) -> Outcome<T>,
    ) -> Outcome<T> {
        let entry = handle.as_int().and_then(|handle| self.cursors.remove_entry(&handle));
        let (handle, mut cursor) = entry.ok_or_else(|| Error::user("the statement is closed"))?;
        let result = work(self, &mut cursor);
        self.cursors.insert(handle, cursor);
        result
    }

    /// Closes a statement, and says whether it was open.
    pub(super) fn finish(&mut self, handle: &Value) -> bool {
        let cursor = handle.as_int().and_then(|handle| self.cursors.remove(&handle));
        cursor.map(|cursor| self.backend.release(cursor)).is_some()
    }

    pub(super) fn next_row(
        &mut self,
        lisp: &mut Interp,
        cursor: &mut Cursor,
    ) -> Outcome<Option<Row>> {
        if cursor.rows.is_empty() {
            let fetched = match (cursor.fault.take(), cursor.phase) {
                (Some(fault), _) => Err(fault),
                (None, Phase::Ready) => self.run(lisp, cursor),
                (None, Phase::Streaming) => {
                    self.watching(lisp, |this, lisp| this.backend.fetch(lisp, cursor))
                }
                (None, Phase::Done) => Ok(()),
            };
            fetched.inspect_err(|_| cursor.rewind())?;
        }
        Ok(cursor.rows.pop_front())
    }

    pub(super) fn columns(&mut self, lisp: &mut Interp, cursor: &mut Cursor) -> Outcome<Vec<Str>> {
        self.watching(lisp, |this, lisp| this.backend.columns(lisp, cursor))
    }

    /// Starts a script's statement.
    fn run(&mut self, lisp: &mut Interp, cursor: &mut Cursor) -> Outcome<()> {
        self.watching(lisp, |_, _| cursor.start())?;
        if !self.admit(&cursor.sql)? {
            cursor.phase = Phase::Done;
            return Ok(());
        }
        if !cursor.sql.is_query() {
            self.tables.forget();
        }
        let before = self.backend.state();
        let result = self.fetch_first(lisp, cursor);
        self.follow(lisp, &cursor.sql, before, result)
    }

    fn fetch_first(&mut self, lisp: &mut Interp, cursor: &mut Cursor) -> Outcome<()> {
        self.patiently(lisp, |backend, lisp| {
            backend.fetch(lisp, cursor).inspect_err(|_| cursor.rewind())
        })
    }

    /// SQLite will not wait for the write lock while its own connection is reading, and refuses at
    /// once, having done nothing. Then the rest of what is being read moves into memory.
    pub(super) fn patiently(
        &mut self,
        lisp: &mut Interp,
        mut work: impl FnMut(&mut dyn Backend, &mut Interp) -> Outcome<()>,
    ) -> Outcome<()> {
        let before = self.backend.state();
        let result = work(&mut *self.backend, lisp);
        let is_refused =
            self.dialect == Dialect::Sqlite && result.as_ref().is_err_and(sqlite::is_busy);
        if is_refused && self.backend.state() == before && self.finish_reads(lisp)? {
            return work(&mut *self.backend, lisp);
        }
        result
    }

    /// Says whether there were any.
    fn finish_reads(&mut self, lisp: &mut Interp) -> Outcome<bool> {
        let mut found = false;
        for cursor in self.cursors.values_mut() {
            while cursor.phase == Phase::Streaming {
                found = true;
                lisp.poll()?;
                if let Err(fault) = self.backend.fetch(lisp, cursor) {
                    (cursor.phase, cursor.fault) = (Phase::Done, Some(fault));
                }
            }
        }
        Ok(found)
    }

    /// Runs one of our own statements, and gives all its rows.
    pub(super) fn query(
        &mut self,
        lisp: &mut Interp,
        text: &str,
        parameters: &[Datum],
    ) -> Outcome<Vec<Row>> {
        let mut cursor =
            Cursor::new(self.scanned_trusted.get(text, || Sql::scan_trusted(text, self.dialect)));
        self.backend.prepare(lisp, &mut cursor)?;
        cursor.parameters = parameters.to_vec();
        let mut fetched = self.fetch_first(lisp, &mut cursor);
        while cursor.phase != Phase::Done && fetched.is_ok() {
            fetched = self.backend.fetch(lisp, &mut cursor);
        }
        let rows = std::mem::take(&mut cursor.rows);
        self.backend.release(cursor);
        fetched.map(|()| rows.into())
    }

    pub(super) fn has_uncommitted_changes(&self) -> bool {
        self.transaction.has_written && self.backend.state() != State::Idle
    }

    /// Ends a script's use of it. What it has not committed is lost, and the log says so.
    pub(super) fn end_use(&mut self) {
        for (_, cursor) in self.cursors.drain() {
            self.backend.release(cursor);
        }
        if self.has_uncommitted_changes() {
            tracing::warn!("a transaction was left open, so what it had changed was rolled back");
        }
        self.transaction = Transaction::default();
    }

    /// Makes it ready for another request, and says whether it is known to be clean.
    pub(super) fn recycle(&mut self) -> bool {
        let recycled = self.backend.recycle();
        if recycled == Recycled::Reset {
            self.is_set_up = false;
            self.tables.forget();
        }
        recycled != Recycled::Unfit && self.backend.state() == State::Idle
    }

    /// In a forked process: the same connection if it can be used there, or else what is left of it.
    pub(super) fn disown(self) -> Result<Self, Inheritance> {
        let Self { mut cursors, backend, .. } = self;
        let was_in_transaction = backend.state() != State::Idle;
        // These would keep SQLite's connection open, or, in a transaction, touch the parent's journal.
        for cursor in cursors.values_mut() {
            if cursor.phase == Phase::Streaming {
                let fault =
                    Fault::new("a forked process cannot go on reading its parent's statement");
                (cursor.phase, cursor.fault) = (Phase::Done, Some(fault));
            }
            if let Some(statement) = cursor.native.take()
                && was_in_transaction
            {
                std::mem::forget(statement);
            }
        }
        match backend.disown() {
            Some(backend) => Ok(Self { cursors, backend, ..self }),
            None => Err(Inheritance { cursors, was_in_transaction }),
        }
    }

    pub(super) fn inherit(&mut self, inheritance: Inheritance) {
        self.cursors = inheritance.cursors;
    }
}

impl Inheritance {
    pub(super) fn require_no_transaction(&self) -> Outcome<()> {
        if self.was_in_transaction {
            let why = "a forked process cannot use a connection whose transaction is its parent's";
            return Err(Fault::new(why).of_kind(Kind::Connection));
        }
        Ok(())
    }
}
