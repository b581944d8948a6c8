//! What the built-ins need of the operating system, kept apart for each interpreter.

pub(super) mod calendar;
pub(super) mod children;
pub(super) mod handles;
pub(super) mod input;
pub(super) mod locale;
pub(super) mod message;
mod posix_zone;
pub(super) mod signals;
#[cfg(test)]
mod tests;
mod time_zone;
pub(super) mod wait;

use std::ffi::{CString, OsStr};
use std::io;
use std::os::unix::ffi::OsStrExt;

use super::value::until_nul;
use super::{Interp, Value};

/// The number behind `sys-error`.
#[derive(Default)]
pub(super) struct LastOsError(pub(super) i32);

impl Interp {
    /// The result of a system call. A failure is kept for `sys-error`.
    pub(crate) fn os_result<T>(&mut self, result: Result<T, impl Into<io::Error>>) -> Option<T> {
        let note = |error: io::Error| {
            self.resource::<LastOsError>().0 = error.raw_os_error().unwrap_or(libc::EINVAL);
        };
        result.map_err(Into::into).map_err(note).ok()
    }

    /// `true` if a system call succeeded, and otherwise nil.
    pub(crate) fn os_success<T>(&mut self, result: Result<T, impl Into<io::Error>>) -> Value {
        self.os_result(result).is_some().into()
    }
}

pub(super) fn os_str(bytes: &[u8]) -> &OsStr {
    OsStr::from_bytes(bytes)
}

pub(super) fn c_string(bytes: &[u8]) -> CString {
    CString::new(until_nul(bytes)).unwrap_or_default()
}

/// The system's wording for an error number.
pub(super) fn describe(number: i32) -> String {
    let text = io::Error::from_raw_os_error(number).to_string();
    text.rsplit_once(" (os error").map_or(&*text, |(wording, _)| wording).to_owned()
}
