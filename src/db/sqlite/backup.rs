//! A consistent copy of a database that is in use.

use std::fs;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use libsqlite3_sys as ffi;

use super::handle::Handle;
use crate::db::address::SqliteFile;
use crate::db::{Address, Outcome};

/// Writes the copy under another name first, so that `copy` is either whole or as it was.
pub(crate) fn back_up(address: &Address, copy: &Path, may_replace: bool) -> Result<(), String> {
    let Address::Sqlite(file) = address else {
        let tool = if address.dialect() == crate::db::Dialect::MySql {
            "mariadb-dump or mysqldump"
        } else {
            "pg_dump"
        };
        return Err(format!("{address} is not a SQLite database; back it up with {tool}"));
    };
    let failure = |why: &dyn std::fmt::Display| format!("cannot write {}: {why}", copy.display());
    // Without the right to create, so that a missing database is not copied as an empty one.
    let existing =
        SqliteFile { flags: file.flags & !ffi::SQLITE_OPEN_CREATE, is_ours: false, ..file.clone() };
    let source = Handle::open(&existing)
        .map_err(|fault| format!("cannot open {address}: {}", fault.message()))?;
    let with_suffix = |suffix: &str| {
        copy.with_file_name(
            [copy.file_name().unwrap_or_default(), suffix.as_ref()].join("".as_ref()),
        )
    };
    if copy.is_dir() || copy.file_name().is_none() {
        return Err(failure(&"it is a folder; name a file"));
    }
    let in_folder = || Some(copy.parent()?.canonicalize().ok()?.join(copy.file_name()?));
    if copy.canonicalize().ok().or_else(in_folder).is_some_and(|copy| source.is_own_file(&copy)) {
        return Err(failure(&"it is the database itself"));
    }
    if copy.symlink_metadata().is_ok() && !may_replace {
        return Err(failure(&"it exists; --force replaces it"));
    }
    // SQLite would apply the old file's journal to the new one.
    if let Some(journal) = ["-wal", "-journal"]
        .map(with_suffix)
        .iter()
        .find(|it| it.metadata().is_ok_and(|it| it.len() > 0))
    {
        return Err(failure(&format_args!(
            "{} shows that a database of that name is in use",
            journal.display()
        )));
    }
    let partial = with_suffix(&format!(".{}.partial", std::process::id()));
    let draft = fs::File::options()
        .write(true)
        .create_new(true)
        .mode(0o600)
        .open(&partial)
        .map_err(|error| failure(&error))?;
    let written = copy_pages(&source, &partial)
        .and_then(|()| Ok(draft.sync_all().and_then(|()| fs::rename(&partial, copy))?));
    written.map_err(|fault| match fs::remove_file(&partial) {
        Ok(()) => failure(&fault.message()),
        Err(error) => failure(&format_args!(
            "{}; and cannot remove {}: {error}",
            fault.message(),
            partial.display()
        )),
    })
}

/// In one step, which is one read transaction. In WAL mode that holds no writer up.
fn copy_pages(source: &Handle, path: &Path) -> Outcome<()> {
    let file = SqliteFile {
        path: std::path::absolute(path)?,
        flags: ffi::SQLITE_OPEN_READWRITE,
        vfs: None,
        is_ours: false,
    };
    let target = Handle::open(&file)?;
    // SAFETY: both connections stay open until the backup is finished.
    let (stepped, finished) = unsafe {
        let backup = ffi::sqlite3_backup_init(
            target.raw(),
            c"main".as_ptr(),
            source.raw(),
            c"main".as_ptr(),
        );
        if backup.is_null() {
            return Err(target.last_error());
        }
        (ffi::sqlite3_backup_step(backup, -1), ffi::sqlite3_backup_finish(backup))
    };
    if (stepped, finished) != (ffi::SQLITE_DONE, ffi::SQLITE_OK) {
        return Err(target.last_error());
    }
    // So that the copy is one file, which can be read from a folder that cannot be written.
    target.execute("PRAGMA journal_mode = DELETE")
}

impl Handle {
    fn is_own_file(&self, path: &Path) -> bool {
        // SAFETY: the connection is open, and its main database has a name, which may be empty.
        let own = unsafe {
            std::ffi::CStr::from_ptr(ffi::sqlite3_db_filename(self.raw(), c"main".as_ptr()))
        };
        let suffix = path.as_os_str().as_encoded_bytes().strip_prefix(own.to_bytes());
        matches!(suffix, Some(b"" | b"-wal" | b"-shm" | b"-journal"))
    }
}
