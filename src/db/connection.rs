//! What each back end provides.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Instant;

use foldhash::HashMap;

use super::datum::{Datum, Row};
use super::scanner::Sql;
use super::schema::Tables;
use super::{Address, Dialect, Outcome, mysql, postgres, sqlite};
use crate::lisp::{Interp, Str};

/// How many statements a connection keeps prepared.
pub(super) const KEPT_STATEMENTS: usize = 100;

/// One use of a statement, from `prepare` until it is closed.
pub(super) struct Cursor {
    pub(super) sql: Arc<Sql>,
    pub(super) parameters: Vec<Datum>,
    /// Rows that have been fetched and not yet asked for.
    pub(super) rows: VecDeque<Row>,
    pub(super) phase: Phase,
    /// Names, where they came with the rows.
    pub(super) columns: Option<Vec<Str>>,
    pub(super) native: Option<sqlite::Statement>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Phase {
    Ready,
    Streaming,
    Done,
}

impl Cursor {
    pub(super) fn new(sql: Arc<Sql>) -> Self {
        let parameters = vec![Datum::Null; sql.names.len()];
        Self {
            sql,
            parameters,
            rows: VecDeque::new(),
            phase: Phase::Ready,
            columns: None,
            native: None,
        }
    }

    pub(super) fn rewind(&mut self) {
        self.native.iter_mut().for_each(sqlite::Statement::reset);
        self.rows.clear();
        self.phase = Phase::Ready;
    }
}

pub(super) trait Backend: Send {
    /// Checks the statement, and makes the cursor ready to run.
    fn prepare(&mut self, lisp: &mut Interp, cursor: &mut Cursor) -> Outcome<()>;

    /// Runs the statement on: adds at least one row to the cursor, or makes it `Done`.
    fn fetch(&mut self, lisp: &mut Interp, cursor: &mut Cursor) -> Outcome<()>;

    fn columns(&mut self, lisp: &mut Interp, cursor: &Cursor) -> Outcome<Vec<Str>>;

    /// Takes back what the cursor holds.
    fn release(&mut self, _cursor: Cursor) {}

    /// The last inserted row's id, and how many rows the last change affected.
    fn last_change(&self) -> (i64, i64);

    fn in_transaction(&self) -> bool;

    fn version(&self) -> i64;

    /// Whether the database has a busy timeout, which is now set.
    fn set_timeout(&mut self, _milliseconds: i64) -> bool {
        false
    }

    /// Whether an idle connection still works.
    fn is_alive(&mut self, lisp: &mut Interp, idle_since: Instant) -> bool;

    /// Removes every trace of a request, and says whether that worked.
    fn recycle(&mut self, session_changed: bool) -> bool;
}

pub(super) struct Connection {
    pub(super) dialect: Dialect,
    pub(super) backend: Box<dyn Backend>,
    pub(super) session_changed: bool,
    pub(super) tables: Tables,
    scanned: HashMap<String, Arc<Sql>>,
}

impl Connection {
    pub(super) fn open(lisp: &mut Interp, address: &Address, until: Instant) -> Outcome<Self> {
        let backend: Box<dyn Backend> = match address {
            Address::Sqlite(file) => Box::new(lisp.blocking(|_| sqlite::Sqlite::open(file))?),
            Address::Server(Dialect::MySql, url) => Box::new(mysql::MySql::open(lisp, url, until)?),
            Address::Server(_, url) => Box::new(postgres::Postgres::open(lisp, url, until)?),
        };
        let (tables, scanned) = Default::default();
        Ok(Self { dialect: address.dialect(), backend, session_changed: false, tables, scanned })
    }

    pub(super) fn prepare(&mut self, lisp: &mut Interp, text: &str) -> Outcome<Cursor> {
        if self.scanned.len() > KEPT_STATEMENTS {
            self.scanned.clear();
        }
        let sql = self.scanned.get(text).cloned().unwrap_or_else(|| {
            Arc::clone(
                self.scanned
                    .entry(text.to_owned())
                    .or_insert(Arc::new(Sql::scan(text, self.dialect))),
            )
        });
        // SQLite applies some pragmas as it prepares them.
        self.session_changed |= sql.changes_session;
        let mut cursor = Cursor::new(sql);
        self.backend.prepare(lisp, &mut cursor).map(|()| cursor)
    }

    pub(super) fn next_row(
        &mut self,
        lisp: &mut Interp,
        cursor: &mut Cursor,
    ) -> Outcome<Option<Row>> {
        if cursor.rows.is_empty() && cursor.phase != Phase::Done {
            if cursor.sql.is_definition()
                || cursor.sql.changes_session
                || cursor.sql.verb == "rollback"
            {
                self.tables.forget();
            }
            self.backend.fetch(lisp, cursor).inspect_err(|_| cursor.rewind())?;
        }
        Ok(cursor.rows.pop_front())
    }

    /// Runs one of our own statements, which leave the session as it is, and gives all its rows.
    pub(super) fn query(
        &mut self,
        lisp: &mut Interp,
        text: &str,
        parameters: &[Datum],
    ) -> Outcome<Vec<Row>> {
        let session_changed = self.session_changed;
        let prepared = self.prepare(lisp, text);
        self.session_changed = session_changed;
        let mut cursor = prepared?;
        cursor.parameters = parameters.to_vec();
        let mut fetched = Ok(());
        while cursor.phase != Phase::Done && fetched.is_ok() {
            fetched = self.backend.fetch(lisp, &mut cursor);
        }
        let rows = std::mem::take(&mut cursor.rows);
        self.backend.release(cursor);
        fetched.map(|()| rows.into())
    }
}
