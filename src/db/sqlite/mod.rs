//! SQLite, through its C interface. Statements step on the script's own thread, which saves two
//! thread hops a row, and lets several be open at once.
#![allow(unsafe_code)]

mod backup;
mod functions;
mod handle;
mod memory;
mod statement;

use std::sync::Arc;
use std::time::{Duration, Instant};

use foldhash::HashMap;
use libsqlite3_sys as ffi;

use super::address::SqliteFile;
use super::backend::{Backend, KEPT_STATEMENTS, Recycled, State};
use super::cursor::{Cursor, Phase};
use super::sql::Sql;
use super::{Fault, Outcome};
use crate::lisp::{Interp, Str};
pub(crate) use backup::back_up;
use handle::Handle;
pub(super) use statement::Statement;

/// Pragmas that leave the connection as it is, whatever they are given.
const HARMLESS_PRAGMAS: &str = "application_id busy_timeout foreign_key_check foreign_key_list \
    incremental_vacuum index_info index_list index_xinfo integrity_check optimize quick_check table_info table_list \
    table_xinfo user_version wal_checkpoint";
/// Pragmas that are set back to the number that they gave before.
const RESTORED_PRAGMAS: &str = "automatic_index cache_size defer_foreign_keys foreign_keys ignore_check_constraints mmap_size query_only \
    recursive_triggers secure_delete synchronous temp_store trusted_schema";

pub(super) struct Sqlite {
    /// Prepared statements that no cursor is using, by their text. They are dropped before `handle`.
    idle: HashMap<String, Statement>,
    handle: Handle,
    is_transient: bool,
    /// The last insert, if it has left the row id as it was. Its table may have none.
    doubtful_insert: Option<Arc<Sql>>,
    is_changed: bool,
    /// Each pragma that this request has set, with its value before.
    pragmas: HashMap<String, i64>,
}

// SAFETY: SQLite lets a connection move between threads as long as one uses it at a time, which
// `&mut self` ensures.
unsafe impl Send for Sqlite {}

pub(super) fn is_busy(fault: &Fault) -> bool {
    fault.has_number(&[ffi::SQLITE_BUSY.into()])
}

/// SQLite tells of a limit that has stopped it as an error of its own.
fn unless_halted(lisp: &mut Interp, fault: Fault) -> Fault {
    lisp.poll().map_or_else(Fault::Lisp, |()| fault)
}

impl Sqlite {
    pub(super) fn open(file: &SqliteFile) -> Outcome<Self> {
        Ok(Self {
            idle: HashMap::default(),
            handle: Handle::open(file)?,
            is_transient: file.is_transient(),
            doubtful_insert: None,
            is_changed: false,
            pragmas: HashMap::default(),
        })
    }

    /// A transaction that reads first cannot wait for the write lock later, so it takes that at once.
    fn begin(&self) -> &'static str {
        if self.handle.is_read_only() { "BEGIN" } else { "BEGIN IMMEDIATE" }
    }

    fn compile(&mut self, sql: &Sql) -> Outcome<Statement> {
        let first = &sql.statements()[0];
        // A pragma does its work as it is compiled.
        if first.verb == "pragma" && sql.changes_session {
            self.note_pragma(first)?;
        }
        self.is_changed |= first.verb == "explain" && sql.changes_session;
        let is_bare_begin = first.verb == "begin"
            && first.lexemes().skip(1).all(|it| it.eq_ignore_ascii_case("transaction"));
        self.handle.compile(if is_bare_begin { self.begin() } else { &sql.text })
    }

    fn note_pragma(&mut self, sql: &Sql) -> Outcome<()> {
        let is_among = |names: &str, name: &str| names.split(' ').any(|it| it == name);
        match sql.pragma() {
            Some((name, is_set))
                if !is_set
                    || is_among(HARMLESS_PRAGMAS, &name)
                    || self.pragmas.contains_key(&name) => {}
            // That belongs to the file.
            Some((name, _))
                if name == "journal_mode"
                    && sql
                        .lexemes()
                        .any(|it| it.trim_matches(['\'', '"']).eq_ignore_ascii_case("wal")) => {}
            Some((name, _)) if is_among(RESTORED_PRAGMAS, &name) => {
                let mut reading = self.handle.compile(&format!("PRAGMA {name}"))?;
                let row =
                    if reading.step() == ffi::SQLITE_ROW { reading.row()? } else { Vec::new() };
                match row.first().and_then(|value| value.as_int()) {
                    Some(value) => drop(self.pragmas.insert(name, value)),
                    None => self.is_changed = true,
                }
            }
            _ => self.is_changed = true,
        }
        Ok(())
    }

    fn keep(&mut self, text: String, mut statement: Statement) {
        statement.reset();
        if self.idle.len() >= KEPT_STATEMENTS {
            self.idle.clear();
        }
        self.idle.insert(text, statement);
    }

    /// Runs a short statement of ours, which stays prepared.
    fn run_kept(&mut self, text: &str) -> Outcome<()> {
        let (text, mut statement) = match self.idle.remove_entry(text) {
            Some(entry) => entry,
            None => (text.to_owned(), self.handle.compile(text)?),
        };
        let result = if statement.step() == ffi::SQLITE_DONE {
            Ok(())
        } else {
            Err(self.handle.last_error())
        };
        self.keep(text, statement);
        result
    }

    fn step(&mut self, cursor: &mut Cursor) -> Outcome<()> {
        let statement = match &mut cursor.native {
            Some(statement) => statement,
            absent => absent.insert(self.compile(&cursor.sql)?),
        };
        if cursor.phase == Phase::Ready {
            // SQLite runs only the first statement of a string, and that one's placeholders come first.
            if !statement.bind(&cursor.parameters[..cursor.sql.statements()[0].names.len()]) {
                return Err(self.handle.last_error());
            }
            (cursor.phase, cursor.columns) = (Phase::Streaming, None);
            self.is_changed |= cursor.sql.changes_session && cursor.sql.verb != "pragma";
        }
        // A change is committed only when its statement ends, so its rows are all read at once.
        let (is_change, rowid) = (statement.is_change(), self.handle.last_rowid());
        loop {
            match statement.step() {
                ffi::SQLITE_ROW => cursor.rows.push_back(statement.row()?),
                ffi::SQLITE_DONE => break,
                _ => {
                    let fault = self.handle.last_error();
                    // SQLite would name a row that the failure has taken back.
                    self.handle.set_last_rowid(rowid);
                    return Err(fault);
                }
            }
            if !is_change {
                return Ok(());
            }
        }
        if cursor.sql.is_insert() && self.handle.changes() > 0 {
            self.doubtful_insert =
                (self.handle.last_rowid() == rowid).then(|| Arc::clone(&cursor.sql));
        }
        cursor.phase = Phase::Done;
        Ok(())
    }

    fn restore(&mut self) -> Outcome<()> {
        if self.handle.is_in_transaction() {
            self.run_kept("ROLLBACK")?;
        }
        self.handle.start_afresh();
        self.doubtful_insert = None;
        self.pragmas
            .drain()
            .try_for_each(|(name, value)| self.handle.execute(&format!("PRAGMA {name} = {value}")))
    }
}

impl Backend for Sqlite {
    fn prepare(&mut self, lisp: &mut Interp, cursor: &mut Cursor) -> Outcome<()> {
        let statement =
            self.idle.remove(&cursor.sql.text).map_or_else(|| self.compile(&cursor.sql), Ok);
        cursor.native = Some(statement.map_err(|fault| unless_halted(lisp, fault))?);
        Ok(())
    }

    fn fetch(&mut self, lisp: &mut Interp, cursor: &mut Cursor) -> Outcome<()> {
        self.step(cursor).map_err(|fault| unless_halted(lisp, fault))
    }

    fn columns(&mut self, lisp: &mut Interp, cursor: &mut Cursor) -> Outcome<Vec<Str>> {
        // SQLite notices a change of schema only when it runs a statement.
        if cursor.phase == Phase::Ready && cursor.columns.is_none() && cursor.sql.is_query() {
            let fresh = self
                .run_kept("SELECT 1 FROM sqlite_schema WHERE 0")
                .and_then(|()| self.compile(&cursor.sql));
            cursor.columns = Some(
                cursor.native.insert(fresh.map_err(|fault| unless_halted(lisp, fault))?).columns(),
            );
        }
        Ok(cursor.native.as_ref().map(Statement::columns).unwrap_or_default())
    }

    fn release(&mut self, cursor: Cursor) {
        let sql = &cursor.sql;
        let can_be_kept = match &*sql.verb {
            "pragma" => sql.text == super::schema::SQLITE_SCHEMA_VERSION,
            _ => !sql.changes_session,
        };
        if let Some(statement) = cursor.native.filter(|_| can_be_kept) {
            self.keep(sql.text.clone(), statement);
        }
    }

    fn run_verbatim(&mut self, lisp: &mut Interp, text: &str) -> Outcome<()> {
        self.is_changed = true;
        self.handle.execute(text).map_err(|fault| unless_halted(lisp, fault))
    }

    fn control(&mut self, lisp: &mut Interp, text: &str, _: State) -> Outcome<()> {
        self.run_kept(if text == "BEGIN" { self.begin() } else { text })
            .map_err(|fault| unless_halted(lisp, fault))
    }

    fn state(&self) -> State {
        if self.handle.is_in_transaction() { State::Open } else { State::Idle }
    }

    /// There is one writer at a time, and a transaction that has read before another's write cannot write.
    fn lock(&mut self, _: &mut Interp, _: &str) -> Outcome<()> {
        Ok(())
    }

    fn rowid(&mut self, _: &mut Interp) -> Outcome<Option<i64>> {
        let has_rowid = |sql: &Arc<Sql>| {
            sql.inserted_table().is_some_and(|table| {
                self.handle.compile(&format!("SELECT _rowid_ FROM {table}")).is_ok()
            })
        };
        Ok(self.doubtful_insert.as_ref().is_none_or(has_rowid).then(|| self.handle.last_rowid()))
    }

    fn changes(&self) -> i64 {
        self.handle.changes()
    }

    fn version(&self) -> i64 {
        // SAFETY: it returns a constant.
        unsafe { ffi::sqlite3_libversion_number() }.into()
    }

    fn set_timeout(&mut self, milliseconds: i64) -> bool {
        self.handle.shared.timeout.set(Duration::from_millis(milliseconds.max(0) as u64));
        true
    }

    fn is_alive(&mut self, _: &mut Interp, _: Instant) -> bool {
        !self.handle.has_moved()
    }

    fn recycle(&mut self) -> Recycled {
        // Closing does all that a failed restoration has not.
        if self.is_changed || self.restore().is_err() { Recycled::Unfit } else { Recycled::Clean }
    }

    /// SQLite counts a file's locks for each process, and this one has inherited the counts without
    /// the locks. Closing the connection sets them right, but inside a transaction it would also
    /// roll the parent's journal back.
    fn disown(self: Box<Self>) -> Option<Box<dyn Backend>> {
        if self.is_transient {
            return Some(self);
        }
        self.handle.keep_log_on_close();
        if self.handle.is_in_transaction() {
            std::mem::forget(self);
        }
        None
    }
}
