//! A prepared statement of SQLite's.

use std::ffi::{CStr, c_int};
use std::ptr::{self, NonNull};

use libsqlite3_sys as ffi;

use crate::db::Outcome;
use crate::db::datum::{Datum, Row};
use crate::lisp::{Str, memory};

/// It must be dropped before its connection, which `Connection` sees to.
pub(in crate::db) struct Statement(NonNull<ffi::sqlite3_stmt>);

impl Statement {
    /// `None` if the text holds no statement. A failure's cause is the connection's last error.
    ///
    /// # Safety
    /// The connection is open, and stays so until the statement is dropped.
    pub(super) unsafe fn compile(
        connection: *mut ffi::sqlite3,
        text: &str,
    ) -> Result<Option<Self>, ()> {
        let (length, mut statement) =
            (c_int::try_from(text.len()).unwrap_or(c_int::MAX), ptr::null_mut());
        // SAFETY: `text` is valid for `length` bytes. SQLite refuses a statement long before that many.
        let status = unsafe {
            ffi::sqlite3_prepare_v2(
                connection,
                text.as_ptr().cast(),
                length,
                &raw mut statement,
                ptr::null_mut(),
            )
        };
        if status == ffi::SQLITE_OK { Ok(NonNull::new(statement).map(Self)) } else { Err(()) }
    }

    pub(in crate::db) fn reset(&mut self) {
        // SAFETY: the statement is live.
        unsafe {
            ffi::sqlite3_reset(self.0.as_ptr());
            ffi::sqlite3_clear_bindings(self.0.as_ptr());
        }
    }

    pub(super) fn step(&mut self) -> c_int {
        // SAFETY: the statement is live.
        unsafe { ffi::sqlite3_step(self.0.as_ptr()) }
    }

    pub(super) fn is_change(&self) -> bool {
        // SAFETY: the statement is live.
        unsafe { ffi::sqlite3_stmt_readonly(self.0.as_ptr()) == 0 }
    }

    pub(super) fn bind(&mut self, parameters: &[Datum]) -> bool {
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

    pub(super) fn columns(&self) -> Vec<Str> {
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
    pub(super) fn row(&mut self) -> Outcome<Row> {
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
