//! SQLite. sqlx opens and owns the connection; statements step on the script's own thread through
//! its raw handle. That saves two thread hops a row, and lets several statements be open at once.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::ffi::{CStr, c_int, c_void};
use std::ptr::{self, NonNull};
use std::time::{Duration, Instant};

use foldhash::HashMap;
use libsqlite3_sys as ffi;
use sqlx::sqlite::{SqliteConnectOptions, SqliteConnection};
use sqlx::{ConnectOptions, Connection};

use super::address::SqliteFile;
use super::connection::{Backend, Cursor, KEPT_STATEMENTS, Phase};
use super::datum::{Datum, Row};
use super::remote::block_on;
use super::{Code, Fault, Outcome};
use crate::lisp::{Interp, Str, limits, memory};

pub(super) const DEFAULT_TIMEOUT: Duration = Duration::from_secs(30);

pub(super) struct Sqlite {
    handle: NonNull<ffi::sqlite3>,
    /// Prepared statements that no cursor is using, by their text.
    idle: HashMap<String, Statement>,
    /// Boxed, since SQLite holds its address.
    patience: Box<Patience>,
    /// `sqlite3_changes` would tell of an earlier request until this one has changed something.
    has_changed: bool,
    owner: Option<SqliteConnection>,
}

// SAFETY: SQLite lets a connection move between threads as long as one uses it at a time, which
// `&mut self` ensures. sqlx's own thread for it is idle: it is sent nothing until `drop`.
unsafe impl Send for Sqlite {}

struct Patience {
    timeout: Cell<Duration>,
    waiting_since: Cell<Instant>,
}

/// A prepared statement. It must be dropped before its connection, which `Lease` sees to.
pub(super) struct Statement(NonNull<ffi::sqlite3_stmt>);

/// Opens a database with SQLite's own defaults, where sqlx's differ.
pub(super) fn connect(file: &SqliteFile) -> Outcome<SqliteConnection> {
    super::sqlite_memory::install();
    let has = |flag| file.flags & flag != 0;
    if file.is_ours {
        file.path.parent().map(std::fs::create_dir_all).transpose()?;
    }
    let mut options = SqliteConnectOptions::new()
        .filename(&file.path)
        .read_only(!has(ffi::SQLITE_OPEN_READWRITE))
        .create_if_missing(has(ffi::SQLITE_OPEN_CREATE))
        .in_memory(has(ffi::SQLITE_OPEN_MEMORY))
        .foreign_keys(false)
        .busy_timeout(DEFAULT_TIMEOUT)
        .disable_statement_logging();
    if let Some(vfs) = &file.vfs {
        options = options.vfs(vfs.clone());
    }
    let mut connection = block_on(options.connect())?;
    // While another process makes the same switch, SQLite refuses at once rather than waiting.
    let deadline = Instant::now() + DEFAULT_TIMEOUT;
    while file.is_ours
        && let Err(error) =
            block_on(sqlx::raw_sql("PRAGMA journal_mode = WAL").execute(&mut connection))
    {
        match Fault::from(error) {
            fault if is_busy(&fault) && Instant::now() < deadline => {
                std::thread::sleep(Duration::from_millis(5))
            }
            fault => return Err(fault),
        }
    }
    Ok(connection)
}

pub(super) fn is_busy(fault: &Fault) -> bool {
    matches!(fault, Fault::Sql(Code::Number(code), _) if *code == i64::from(ffi::SQLITE_BUSY))
}

unsafe extern "C" fn on_busy(patience: *mut c_void, tries: c_int) -> c_int {
    // SAFETY: this is the box that `open` registered, which lives as long as the connection.
    let patience = unsafe { &*patience.cast::<Patience>() };
    if tries == 0 {
        patience.waiting_since.set(Instant::now());
    }
    let waits =
        patience.waiting_since.get().elapsed() < patience.timeout.get() && !limits::is_halting();
    if waits {
        std::thread::sleep(Duration::from_micros(100 << tries.min(5)));
    }
    waits.into()
}

extern "C" fn on_progress(_: *mut c_void) -> c_int {
    limits::is_halting().into()
}

impl Sqlite {
    pub(super) fn open(file: &SqliteFile) -> Outcome<Self> {
        let mut owner = connect(file)?;
        let handle = block_on(owner.lock_handle())?.as_raw_handle();
        let patience = Box::new(Patience {
            timeout: DEFAULT_TIMEOUT.into(),
            waiting_since: Instant::now().into(),
        });
        // SAFETY: the handle is open, and `drop` unregisters the box before it is freed.
        unsafe {
            ffi::sqlite3_busy_handler(
                handle.as_ptr(),
                Some(on_busy),
                ptr::from_ref(&*patience).cast_mut().cast(),
            );
            ffi::sqlite3_progress_handler(
                handle.as_ptr(),
                10_000,
                Some(on_progress),
                ptr::null_mut(),
            );
        }
        Ok(Self {
            handle,
            idle: HashMap::default(),
            patience,
            has_changed: false,
            owner: Some(owner),
        })
    }

    /// The connection's last error, unless a limit has caused it.
    fn fault(&self, lisp: &mut Interp) -> Fault {
        // SAFETY: the handle is open, and the message is copied before the next call.
        let (code, message) = unsafe {
            let handle = self.handle.as_ptr();
            (
                ffi::sqlite3_errcode(handle),
                CStr::from_ptr(ffi::sqlite3_errmsg(handle)).to_string_lossy().into_owned(),
            )
        };
        lisp.poll().map_or_else(Fault::Lisp, |()| {
            Fault::Sql(Code::Number(i64::from(code & 0xFF)), message)
        })
    }

    fn compile(&self, lisp: &mut Interp, text: &str) -> Outcome<Statement> {
        let length =
            c_int::try_from(text.len()).map_err(|_| Fault::new("the statement is too long"))?;
        let (mut statement, mut tail) = (ptr::null_mut(), ptr::null());
        // SAFETY: the handle is open, and `text` is valid for `length` bytes.
        let status = unsafe {
            ffi::sqlite3_prepare_v2(
                self.handle.as_ptr(),
                text.as_ptr().cast(),
                length,
                &raw mut statement,
                &raw mut tail,
            )
        };
        if status != ffi::SQLITE_OK {
            return Err(self.fault(lisp));
        }
        let statement = NonNull::new(statement)
            .map(Statement)
            .ok_or_else(|| Fault::new("the statement is empty"))?;
        let rest = text.get(tail.addr() - text.as_ptr().addr()..).unwrap_or_default();
        if !super::scanner::Sql::scan(rest, super::Dialect::Sqlite).verb.is_empty() {
            tracing::warn!("only the first of several SQL statements in one string is run");
        }
        Ok(statement)
    }

    fn is_read_only(&self) -> bool {
        // SAFETY: the handle is open.
        unsafe { ffi::sqlite3_db_readonly(self.handle.as_ptr(), c"main".as_ptr()) == 1 }
    }
}

impl Backend for Sqlite {
    fn prepare(&mut self, lisp: &mut Interp, cursor: &mut Cursor) -> Outcome<()> {
        let sql = &cursor.sql;
        // A transaction that reads first cannot wait for the write lock later, so take it now.
        let is_bare_begin = sql.verb == "begin"
            && !["deferred", "immediate", "exclusive"].iter().any(|it| sql.has_word(it));
        let text =
            if is_bare_begin && !self.is_read_only() { "BEGIN IMMEDIATE" } else { &sql.text };
        cursor.native =
            Some(self.idle.remove(&sql.text).map_or_else(|| self.compile(lisp, text), Ok)?);
        Ok(())
    }

    fn fetch(&mut self, lisp: &mut Interp, cursor: &mut Cursor) -> Outcome<()> {
        let statement =
            cursor.native.as_mut().ok_or_else(|| Fault::new("the statement is closed"))?;
        if cursor.phase == Phase::Ready {
            if !statement.bind(&cursor.parameters) {
                return Err(self.fault(lisp));
            }
            cursor.phase = Phase::Streaming;
        }
        // A change is committed only when its statement ends, so its rows are all read at once.
        let is_change = statement.is_change();
        loop {
            match statement.step() {
                ffi::SQLITE_ROW => cursor.rows.push_back(statement.row()?),
                ffi::SQLITE_DONE => break,
                _ => return Err(self.fault(lisp)),
            }
            if !is_change {
                return Ok(());
            }
        }
        self.has_changed |=
            is_change && !cursor.sql.is_definition() && !cursor.sql.is_transaction_control();
        cursor.phase = Phase::Done;
        Ok(())
    }

    fn columns(&mut self, _: &mut Interp, cursor: &Cursor) -> Outcome<Vec<Str>> {
        Ok(cursor.native.as_ref().map(Statement::columns).unwrap_or_default())
    }

    fn release(&mut self, cursor: Cursor) {
        // A pragma may do its work as it is prepared, so it is prepared each time.
        if let Some(mut statement) = cursor.native.filter(|_| !cursor.sql.changes_session) {
            statement.reset();
            if self.idle.len() >= KEPT_STATEMENTS {
                self.idle.clear();
            }
            self.idle.insert(cursor.sql.text.clone(), statement);
        }
    }

    fn last_change(&self) -> (i64, i64) {
        // SAFETY: the handle is open.
        let (id, changes) = unsafe {
            (
                ffi::sqlite3_last_insert_rowid(self.handle.as_ptr()),
                ffi::sqlite3_changes64(self.handle.as_ptr()),
            )
        };
        (id, if self.has_changed { changes } else { 0 })
    }

    fn in_transaction(&self) -> bool {
        // SAFETY: the handle is open.
        unsafe { ffi::sqlite3_get_autocommit(self.handle.as_ptr()) == 0 }
    }

    fn version(&self) -> i64 {
        // SAFETY: it returns a constant.
        unsafe { ffi::sqlite3_libversion_number() }.into()
    }

    fn set_timeout(&mut self, milliseconds: i64) -> bool {
        self.patience.timeout.set(Duration::from_millis(milliseconds.max(0) as u64));
        true
    }

    /// Not if its file has been deleted or replaced.
    fn is_alive(&mut self, _: &mut Interp, _: Instant) -> bool {
        let mut has_moved: c_int = 0;
        // SAFETY: the handle is open, and this control writes one `int`.
        unsafe {
            ffi::sqlite3_file_control(
                self.handle.as_ptr(),
                c"main".as_ptr(),
                ffi::SQLITE_FCNTL_HAS_MOVED,
                (&raw mut has_moved).cast(),
            )
        };
        has_moved == 0
    }

    fn recycle(&mut self, session_changed: bool) -> bool {
        // SAFETY: the handle is open, and the statement is a C string.
        unsafe {
            if self.in_transaction() {
                ffi::sqlite3_exec(
                    self.handle.as_ptr(),
                    c"ROLLBACK".as_ptr(),
                    None,
                    ptr::null_mut(),
                    ptr::null_mut(),
                );
            }
            ffi::sqlite3_set_last_insert_rowid(self.handle.as_ptr(), 0);
        }
        self.has_changed = false;
        self.patience.timeout.set(DEFAULT_TIMEOUT);
        !session_changed && !self.in_transaction()
    }
}

impl Drop for Sqlite {
    fn drop(&mut self) {
        self.idle.clear();
        // SAFETY: the handle is open until `owner` closes it below.
        unsafe { ffi::sqlite3_busy_handler(self.handle.as_ptr(), None, ptr::null_mut()) };
        // Waited for, so that the file is unlocked when this returns.
        let _ = self.owner.take().map(|owner| block_on(owner.close()));
    }
}

impl Statement {
    pub(super) fn reset(&mut self) {
        // SAFETY: the statement is live.
        unsafe {
            ffi::sqlite3_reset(self.0.as_ptr());
            ffi::sqlite3_clear_bindings(self.0.as_ptr());
        }
    }

    fn step(&mut self) -> c_int {
        // SAFETY: the statement is live.
        unsafe { ffi::sqlite3_step(self.0.as_ptr()) }
    }

    fn is_change(&self) -> bool {
        // SAFETY: the statement is live.
        unsafe { ffi::sqlite3_stmt_readonly(self.0.as_ptr()) == 0 }
    }

    fn bind(&mut self, parameters: &[Datum]) -> bool {
        let (statement, copied) = (self.0.as_ptr(), ffi::SQLITE_TRANSIENT());
        (1..).zip(parameters).all(|(at, datum)| {
            // SAFETY: the statement is live, and SQLite copies the bytes, which are valid for their length.
            let status = unsafe {
                match datum {
                    Datum::Null => ffi::sqlite3_bind_null(statement, at),
                    Datum::Bool(truth) => ffi::sqlite3_bind_int(statement, at, (*truth).into()),
                    Datum::Int(int) => ffi::sqlite3_bind_int64(statement, at, *int),
                    Datum::Float(float) => ffi::sqlite3_bind_double(statement, at, *float),
                    Datum::Text(text) => ffi::sqlite3_bind_text64(
                        statement,
                        at,
                        text.as_ptr().cast(),
                        text.len() as u64,
                        copied,
                        ffi::SQLITE_UTF8 as u8,
                    ),
                    Datum::Blob(bytes) => ffi::sqlite3_bind_blob64(
                        statement,
                        at,
                        bytes.as_ptr().cast(),
                        bytes.len() as u64,
                        copied,
                    ),
                }
            };
            status == ffi::SQLITE_OK
        })
    }

    fn column_count(&self) -> c_int {
        // SAFETY: the statement is live.
        unsafe { ffi::sqlite3_column_count(self.0.as_ptr()) }
    }

    fn columns(&self) -> Vec<Str> {
        let name = |column| {
            // SAFETY: the column exists, and its name is a C string or, without memory, null.
            unsafe {
                ffi::sqlite3_column_name(self.0.as_ptr(), column)
                    .as_ref()
                    .map(|name| CStr::from_ptr(name).to_bytes())
            }
        };
        (0..self.column_count()).map(|column| name(column).unwrap_or_default().into()).collect()
    }

    /// The row that `step` has just reached.
    fn row(&mut self) -> Outcome<Row> {
        let statement = self.0.as_ptr();
        let bytes = |column| -> Outcome<Str> {
            // SAFETY: the column exists, and its bytes stay valid until the next step.
            let bytes = unsafe {
                let start = ffi::sqlite3_column_blob(statement, column).cast::<u8>();
                let length = ffi::sqlite3_column_bytes(statement, column) as usize;
                if start.is_null() { &[] } else { std::slice::from_raw_parts(start, length) }
            };
            memory::afford::<u8>(bytes.len())?;
            Ok(bytes.into())
        };
        // SAFETY: the statement is at a row, and the column exists.
        let datum = |column| unsafe {
            Ok(match ffi::sqlite3_column_type(statement, column) {
                ffi::SQLITE_INTEGER => Datum::Int(ffi::sqlite3_column_int64(statement, column)),
                ffi::SQLITE_FLOAT => Datum::Float(ffi::sqlite3_column_double(statement, column)),
                ffi::SQLITE_TEXT => {
                    // Converts the text of a UTF-16 database.
                    ffi::sqlite3_column_text(statement, column);
                    Datum::Text(bytes(column)?)
                }
                ffi::SQLITE_BLOB => Datum::Blob(bytes(column)?),
                _ => Datum::Null,
            })
        };
        (0..self.column_count()).map(datum).collect()
    }
}

impl Drop for Statement {
    fn drop(&mut self) {
        // SAFETY: the statement is live, and is not used again.
        unsafe { ffi::sqlite3_finalize(self.0.as_ptr()) };
    }
}
