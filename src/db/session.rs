//! The connections and statements that a script holds, by handle.

use std::sync::atomic::{AtomicI64, Ordering};

use foldhash::HashMap;

use super::connection::{Connection, Cursor, Phase};
use super::datum::{Datum, Row};
use super::pool::Loan;
use super::{Address, Code, Fault, Outcome, sqlite};
use crate::lisp::{Error, Interp, Value};

/// Handles are never reused, so one that outlives its request matches nothing.
pub(super) fn new_handle() -> i64 {
    static NEXT: AtomicI64 = AtomicI64::new(1);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

/// A connection and its open statements.
pub(super) struct Lease {
    pub(super) cursors: HashMap<i64, Cursor>,
    pub(super) loan: Loan,
    /// How many calls of `transaction` are under way.
    pub(super) depth: usize,
}

#[derive(Default)]
pub(super) struct Session {
    /// A lease is taken out while it is in use, since using it needs the interpreter too.
    pub(super) leases: Vec<(i64, Box<Lease>)>,
    pub(super) last_fault: Option<(Code, String)>,
}

impl Session {
    pub(super) fn open(lisp: &mut Interp, address: Address) -> Outcome<i64> {
        let has_one =
            lisp.resource::<Self>().leases.iter().any(|(_, lease)| lease.loan.address == address);
        let loan = Loan::take(lisp, address.clone(), has_one).map_err(|fault| match fault {
            Fault::Sql(code, why) => Fault::Sql(code, format!("cannot open {address}: {why}")),
            other => other,
        })?;
        let handle = new_handle();
        lisp.resource::<Self>()
            .leases
            .push((handle, Box::new(Lease { cursors: HashMap::default(), loan, depth: 0 })));
        Ok(handle)
    }

    pub(super) fn take(lisp: &mut Interp, handle: &Value) -> Option<(i64, Box<Lease>)> {
        let leases = &mut lisp.resource::<Self>().leases;
        Some(
            leases
                .swap_remove(leases.iter().position(|(known, _)| Some(*known) == handle.as_int())?),
        )
    }

    /// Works with a connection. Throws if it is closed.
    pub(super) fn with<T>(
        lisp: &mut Interp,
        handle: &Value,
        work: impl FnOnce(&mut Interp, &mut Lease) -> Outcome<T>,
    ) -> Outcome<T> {
        let mut entry =
            Self::take(lisp, handle).ok_or_else(|| Error::user("the database is not connected"))?;
        let result = work(lisp, &mut entry.1);
        lisp.resource::<Self>().leases.push(entry);
        result
    }
}

impl Lease {
    pub(super) fn cursor(&mut self, handle: &Value) -> Outcome<(&mut Connection, &mut Cursor)> {
        let cursor = handle.as_int().and_then(|handle| self.cursors.get_mut(&handle));
        Ok((self.loan.connection(), cursor.ok_or_else(|| Error::user("the statement is closed"))?))
    }

    pub(super) fn next_row(&mut self, lisp: &mut Interp, handle: &Value) -> Outcome<Option<Row>> {
        let (connection, cursor) = self.cursor(handle)?;
        match connection.next_row(lisp, cursor) {
            Err(fault) if sqlite::is_busy(&fault) && self.finish_reads(lisp)? => {
                let (connection, cursor) = self.cursor(handle)?;
                connection.next_row(lisp, cursor)
            }
            other => other,
        }
    }

    /// SQLite will not wait for the write lock while its own connection is reading. So the rest of
    /// what is being read moves into memory. Says whether there was any.
    fn finish_reads(&mut self, lisp: &mut Interp) -> Outcome<bool> {
        let mut found = false;
        for cursor in self.cursors.values_mut() {
            while cursor.phase == Phase::Streaming {
                found = true;
                lisp.poll()?;
                self.loan.connection().backend.fetch(lisp, cursor)?;
            }
        }
        Ok(found)
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        for (_, cursor) in self.cursors.drain() {
            self.loan.connection().backend.release(cursor);
        }
    }
}

impl Cursor {
    /// Takes a list of values, or of `(placeholder value)` pairs.
    pub(super) fn bind(&mut self, lisp: &Interp, given: &[Value]) -> Outcome<()> {
        self.rewind();
        let wanted = self.parameters.len();
        if given.first().is_none_or(|first| first.as_list().is_none()) {
            if given.len() != wanted {
                return Err(Fault::new(format!(
                    "the statement takes {wanted} parameters, but got {}",
                    given.len()
                )));
            }
            self.parameters =
                given.iter().map(|value| Datum::from_value(lisp, value)).collect::<Outcome<_>>()?;
            return Ok(());
        }
        for pair in given {
            let Some([key, value]) = pair.as_list().map(|pair| &pair[..]) else {
                return Err(Fault::new("named parameters are pairs of a placeholder and a value"));
            };
            let key = String::from_utf8_lossy(&lisp.plain(key)).into_owned();
            let name = key.trim_start_matches([':', '?', '@', '$']);
            let by_number = || name.parse::<usize>().ok()?.checked_sub(1).filter(|at| *at < wanted);
            let at = self
                .sql
                .names
                .iter()
                .position(|known| known.as_deref() == Some(name))
                .or_else(by_number);
            self.parameters[at
                .ok_or_else(|| Fault::new(format!("the statement has no placeholder {key}")))?] =
                Datum::from_value(lisp, value)?;
        }
        Ok(())
    }
}
