//! An open SQLite database.

use std::cell::Cell;
use std::ffi::{CStr, CString, c_int, c_void};
use std::os::unix::ffi::OsStrExt;
use std::ptr::{self, NonNull};
use std::time::{Duration, Instant};

use libsqlite3_sys as ffi;

use super::{Statement, functions, is_busy, memory};
use crate::db::address::SqliteFile;
use crate::db::fault::Failure;
use crate::db::{Fault, Outcome};
use crate::lisp::limits;

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(30);

pub(super) struct Handle {
    raw: NonNull<ffi::sqlite3>,
    /// Boxed, since SQLite holds its address.
    pub(super) shared: Box<Shared>,
}

/// What SQLite's calls back to us need.
pub(super) struct Shared {
    pub(super) timeout: Cell<Duration>,
    waiting_since: Cell<Instant>,
    /// How many rows earlier requests have changed.
    earlier_changes: Cell<i64>,
}

impl Shared {
    /// How many rows the last statement has changed, and all of this request's.
    ///
    /// # Safety
    /// The connection is open.
    pub(super) unsafe fn changes(&self, connection: *mut ffi::sqlite3) -> (i64, i64) {
        // SAFETY: the caller's.
        let (last, all) = unsafe {
            (ffi::sqlite3_changes64(connection), ffi::sqlite3_total_changes64(connection))
        };
        let own = all - self.earlier_changes.get();
        (last.min(own), own)
    }
}

unsafe extern "C" fn on_busy(shared: *mut c_void, tries: c_int) -> c_int {
    // SAFETY: this is the handle's box, which lives as long as the connection.
    let shared = unsafe { &*shared.cast::<Shared>() };
    if tries == 0 {
        shared.waiting_since.set(Instant::now());
    }
    let waits =
        shared.waiting_since.get().elapsed() < shared.timeout.get() && !limits::is_halting();
    if waits {
        std::thread::sleep(Duration::from_micros(100 << tries.min(5)));
    }
    waits.into()
}

extern "C" fn on_progress(_: *mut c_void) -> c_int {
    limits::is_halting().into()
}

fn access_flags(file: &SqliteFile) -> c_int {
    let access = match file.flags & ffi::SQLITE_OPEN_READWRITE {
        0 => ffi::SQLITE_OPEN_READONLY,
        write => write | file.flags & ffi::SQLITE_OPEN_CREATE,
    };
    access | file.flags & ffi::SQLITE_OPEN_MEMORY
}

impl Handle {
    pub(super) fn open(file: &SqliteFile) -> Outcome<Self> {
        memory::install();
        if file.is_ours {
            file.path.parent().map(std::fs::create_dir_all).transpose()?;
        }
        let c_string =
            |name: &[u8]| CString::new(name).map_err(|_| Fault::new("the name holds a NUL byte"));
        let path = c_string(file.path.as_os_str().as_bytes())?;
        let vfs = file.vfs.as_ref().map(|name| c_string(name.as_bytes())).transpose()?;
        let flags = access_flags(file)
            | ffi::SQLITE_OPEN_URI
            | ffi::SQLITE_OPEN_NOMUTEX
            | ffi::SQLITE_OPEN_PRIVATECACHE;
        let mut raw = ptr::null_mut();
        // SAFETY: both names are C strings, or null for the default.
        let status = unsafe {
            ffi::sqlite3_open_v2(
                path.as_ptr(),
                &raw mut raw,
                flags,
                vfs.as_deref().map_or(ptr::null(), CStr::as_ptr),
            )
        };
        let shared = Shared {
            timeout: DEFAULT_TIMEOUT.into(),
            waiting_since: Instant::now().into(),
            earlier_changes: 0.into(),
        };
        let handle = Self {
            raw: NonNull::new(raw).ok_or_else(|| Fault::new("out of memory"))?,
            shared: Box::new(shared),
        };
        // SAFETY: the connection is closed before the box is freed.
        if status != ffi::SQLITE_OK || unsafe { !functions::register(raw, &handle.shared) } {
            return Err(handle.last_error());
        }
        // SAFETY: the connection is open.
        unsafe { ffi::sqlite3_progress_handler(raw, 10_000, Some(on_progress), ptr::null_mut()) };
        handle.start_afresh();
        // SQLite's own default, which the bundled build changes.
        handle.execute("PRAGMA foreign_keys = OFF")?;
        if file.is_ours {
            handle.switch_to_wal()?;
        }
        Ok(handle)
    }

    /// While another process makes the same switch, SQLite refuses at once rather than waiting.
    fn switch_to_wal(&self) -> Outcome<()> {
        let deadline = Instant::now() + DEFAULT_TIMEOUT;
        loop {
            match self.execute("PRAGMA journal_mode = WAL") {
                Err(fault) if is_busy(&fault) && Instant::now() < deadline => {
                    std::thread::sleep(Duration::from_millis(5))
                }
                other => return other,
            }
        }
    }

    pub(super) fn raw(&self) -> *mut ffi::sqlite3 {
        self.raw.as_ptr()
    }

    /// Makes its counters and its timeout those of a new connection.
    pub(super) fn start_afresh(&self) {
        self.shared.timeout.set(DEFAULT_TIMEOUT);
        // SAFETY: the connection is open, and is closed before the box is freed.
        unsafe {
            ffi::sqlite3_busy_handler(
                self.raw(),
                Some(on_busy),
                ptr::from_ref(&*self.shared).cast_mut().cast(),
            );
            ffi::sqlite3_set_last_insert_rowid(self.raw(), 0);
            self.shared.earlier_changes.set(ffi::sqlite3_total_changes64(self.raw()));
        }
    }

    pub(super) fn last_error(&self) -> Fault {
        // SAFETY: the connection is open, and the message is copied before the next call.
        let (code, message) = unsafe {
            (
                ffi::sqlite3_extended_errcode(self.raw()),
                CStr::from_ptr(ffi::sqlite3_errmsg(self.raw())),
            )
        };
        Failure::sqlite(code, &message.to_string_lossy()).into()
    }

    /// The statement must be dropped before the handle.
    pub(super) fn compile(&self, text: &str) -> Outcome<Statement> {
        // SAFETY: the connection is open, and if it is closed too soon, SQLite refuses and leaks it.
        let compiled = unsafe { Statement::compile(self.raw(), text) };
        compiled
            .map_err(|()| self.last_error())?
            .ok_or_else(|| Fault::new("the statement is empty"))
    }

    /// Runs statements, and drops their rows.
    pub(super) fn execute(&self, text: &str) -> Outcome<()> {
        let c_text =
            CString::new(text).map_err(|_| Fault::new("the statement holds a NUL byte"))?;
        // SAFETY: the connection is open, and the text is a C string.
        let status = unsafe {
            ffi::sqlite3_exec(self.raw(), c_text.as_ptr(), None, ptr::null_mut(), ptr::null_mut())
        };
        if status == ffi::SQLITE_OK {
            return Ok(());
        }
        // SAFETY: the connection is open. The offset is negative if the error has no place.
        let offset = usize::try_from(unsafe { ffi::sqlite3_error_offset(self.raw()) }).ok();
        let position =
            offset.and_then(|offset| text.get(..offset)).map(|before| before.chars().count());
        Err(self.last_error().edit(|failure| failure.position = position))
    }

    pub(super) fn is_read_only(&self) -> bool {
        // SAFETY: the connection is open.
        unsafe { ffi::sqlite3_db_readonly(self.raw(), c"main".as_ptr()) == 1 }
    }

    pub(super) fn is_in_transaction(&self) -> bool {
        // SAFETY: the connection is open.
        unsafe { ffi::sqlite3_get_autocommit(self.raw()) == 0 }
    }

    pub(super) fn last_rowid(&self) -> i64 {
        // SAFETY: the connection is open.
        unsafe { ffi::sqlite3_last_insert_rowid(self.raw()) }
    }

    pub(super) fn set_last_rowid(&self, rowid: i64) {
        // SAFETY: the connection is open.
        unsafe { ffi::sqlite3_set_last_insert_rowid(self.raw(), rowid) }
    }

    pub(super) fn changes(&self) -> i64 {
        // SAFETY: the connection is open.
        unsafe { self.shared.changes(self.raw()).0 }
    }

    /// Whether its file has been deleted or replaced.
    pub(super) fn has_moved(&self) -> bool {
        let mut has_moved: c_int = 0;
        // SAFETY: the connection is open, and this control writes one `int`.
        unsafe {
            ffi::sqlite3_file_control(
                self.raw(),
                c"main".as_ptr(),
                ffi::SQLITE_FCNTL_HAS_MOVED,
                (&raw mut has_moved).cast(),
            )
        };
        has_moved != 0
    }

    /// Makes closing leave the write-ahead log alone.
    pub(super) fn keep_log_on_close(&self) {
        // SAFETY: the connection is open, and this option takes an `int` and an optional pointer to one.
        unsafe {
            ffi::sqlite3_db_config(
                self.raw(),
                ffi::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE,
                1 as c_int,
                ptr::null_mut::<c_int>(),
            )
        };
    }
}

impl Drop for Handle {
    fn drop(&mut self) {
        // SAFETY: the connection is open, and is not used again.
        unsafe { ffi::sqlite3_close(self.raw()) };
    }
}
