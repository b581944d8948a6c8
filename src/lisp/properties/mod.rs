//! What must hold for any input: nothing panics, overflows the stack or outruns its limits.

pub(crate) mod any_bytes;
#[cfg(test)]
mod builtins;
#[cfg(test)]
mod extremes;
#[cfg(test)]
mod parsers;

use std::cell::Cell;
use std::time::{Duration, Instant};

use super::{Interp, Kind, Result, Sym, Value};

const MEMORY: usize = 32 << 20;
/// For work that is meant to finish, however busy the machine is.
const AMPLE: Duration = Duration::from_secs(600);
/// For work that may never finish.
const BRIEF: Duration = Duration::from_millis(20);

/// Runs `work` as a request would be run, under limits, and undoes it afterwards.
/// Built-ins that reach outside the interpreter are refused.
fn confined<T>(time: Duration, work: impl FnOnce(&mut Interp) -> T) -> Option<T> {
    thread_local!(static SPARE: Cell<Option<Interp>> = const { Cell::new(None) });
    let mut lisp = SPARE.take().unwrap_or_else(|| {
        let mut lisp = Interp::new();
        lisp.host.shared = true;
        lisp.checkpoint();
        lisp
    });
    lisp.host.output = Some(Vec::new());
    lisp.limit(Some(Instant::now() + time), Some(MEMORY));
    let result = lisp.sealed(work);
    lisp.reset();
    SPARE.set(Some(lisp));
    result
}

fn call(lisp: &mut Interp, name: &str, operands: &[Value]) -> Result<Value> {
    let function = lisp.symbols.intern(Sym::MAIN, name.as_bytes());
    lisp.call_named(function, operands)
}

/// A result as it prints, or the kind of error, once its message has been worded.
fn outcome(lisp: &mut Interp, result: Result<Value>) -> Result<String, Option<Kind>> {
    let shown = result.and_then(|value| {
        let mut text = Vec::new();
        lisp.write_result(&mut text, &value);
        lisp.poll().map(|()| String::from_utf8_lossy(&text).into_owned())
    });
    shown.map_err(|error| lisp.report(error).ok().map(|report| report.kind))
}
