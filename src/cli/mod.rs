//! The command line.

mod script;

use std::ffi::OsString;
use std::process::ExitCode;

/// Runs the command that the process's arguments give.
pub fn main() -> ExitCode {
    let arguments: Vec<OsString> = std::env::args_os().collect();
    script::run(&arguments)
}
