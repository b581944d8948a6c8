//! The connections that a script holds, by handle.

use std::sync::atomic::{AtomicI64, Ordering};

use super::backend::State;
use super::connection::{Connection, Inheritance, Target};
use super::fault::{Failure, Kind};
use super::pool::Loan;
use super::{Address, Dialect, Fault, Outcome};
use crate::lisp::{Error, Interp, Value};

/// Handles are never reused, so one that outlives its request matches nothing.
pub(super) fn new_handle() -> i64 {
    static NEXT: AtomicI64 = AtomicI64::new(1);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

#[derive(Default)]
pub(super) struct Session {
    /// A loan is taken out while it is in use, since using it needs the interpreter too.
    loans: Vec<(i64, Box<Loan>)>,
    /// A parent process's connections. Each is opened anew when this process first uses it.
    inherited: Vec<(i64, Target, Inheritance)>,
    /// The process that `loans` belong to, where a script can fork.
    process: u32,
    /// The handle of the request's connection to the application's database.
    application: Option<i64>,
    /// That database, for an interpreter that has no site to tell it.
    pub(super) address: Option<Address>,
    /// The framework's tables that it has been seen to have.
    pub(super) own_tables: Vec<&'static str>,
    pub(super) thrown: Option<Kind>,
    pub(super) last_failure: Option<Failure>,
    pub(super) warnings: Vec<String>,
}

pub(crate) fn has_uncommitted_changes(lisp: &mut Interp) -> bool {
    Session::of(lisp).loans.iter_mut().any(|(_, loan)| loan.connection().has_uncommitted_changes())
}

impl Session {
    /// The script's session, rid of what is its parent's.
    fn of(lisp: &mut Interp) -> &mut Self {
        let process = (!lisp.host.shared).then(std::process::id);
        let session = lisp.resource::<Self>();
        if process
            .is_some_and(|process| std::mem::replace(&mut session.process, process) != process)
        {
            for (handle, loan) in std::mem::take(&mut session.loans) {
                let target = loan.target.clone();
                match loan.disown() {
                    Ok(loan) => session.loans.push((handle, Box::new(loan))),
                    Err(inheritance) => session.inherited.push((handle, target, inheritance)),
                }
            }
        }
        session
    }

    fn borrow(lisp: &mut Interp, target: Target) -> Outcome<Box<Loan>> {
        let has_one =
            Self::of(lisp).loans.iter().any(|(_, loan)| loan.target.address == target.address);
        let loan = Loan::take(lisp, target.clone(), has_one);
        loan.map(Box::new)
            .map_err(|fault| fault.within(format_args!("cannot open {}", target.address)))
    }

    pub(super) fn open(lisp: &mut Interp, target: Target) -> Outcome<i64> {
        let (loan, handle) = (Self::borrow(lisp, target)?, new_handle());
        Self::of(lisp).loans.push((handle, loan));
        Ok(handle)
    }

    pub(super) fn application_address(lisp: &mut Interp, folder: &[u8]) -> Outcome<Address> {
        let given = lisp.resource::<Self>().address.clone();
        given.map_or_else(|| Address::of_application(lisp, folder).map_err(Fault::new), Ok)
    }

    /// The one connection to the application's database. A lost one is replaced, unless the script
    /// takes a transaction on it to be open.
    pub(super) fn application(
        lisp: &mut Interp,
        folder: &[u8],
        has_foreign_keys: bool,
    ) -> Outcome<i64> {
        if let Some(handle) = Self::of(lisp).application {
            if Self::is_in_use(lisp, &handle.into()) {
                return Ok(handle);
            }
            Self::close(lisp, &handle.into());
        }
        let address = Self::application_address(lisp, folder)?;
        let checks = has_foreign_keys && address.dialect() == Dialect::Sqlite;
        let set_up = checks.then(|| "PRAGMA foreign_keys = ON".to_owned()).into_iter().collect();
        let handle = Self::open(lisp, Target { address, set_up })?;
        Self::of(lisp).application = Some(handle);
        Ok(handle)
    }

    /// Whether the connection is open, and either works or has a transaction that the script has yet to end.
    pub(super) fn is_in_use(lisp: &mut Interp, handle: &Value) -> bool {
        let is_needed =
            |it: &mut Connection| it.backend.state() != State::Lost || it.transaction.is_pending();
        Self::peek(lisp, handle).is_some_and(|connection| connection.is_none_or(is_needed))
    }

    pub(super) fn close(lisp: &mut Interp, handle: &Value) {
        let session = Self::of(lisp);
        session.loans.retain(|(known, _)| Some(*known) != handle.as_int());
        session.inherited.retain(|(known, ..)| Some(*known) != handle.as_int());
    }

    /// Looks at a connection without using it. `None` if it is closed, and `Some(None)` if it is yet to be opened.
    pub(super) fn peek<'a>(
        lisp: &'a mut Interp,
        handle: &Value,
    ) -> Option<Option<&'a mut Connection>> {
        let (session, handle) = (Self::of(lisp), handle.as_int()?);
        match session.loans.iter_mut().find(|(known, _)| *known == handle) {
            Some((_, loan)) => Some(Some(loan.connection())),
            None => session.inherited.iter().any(|(known, ..)| *known == handle).then_some(None),
        }
    }

    fn take(lisp: &mut Interp, handle: &Value) -> Outcome<(i64, Box<Loan>)> {
        let session = Self::of(lisp);
        if let Some(at) =
            session.loans.iter().position(|(known, _)| Some(*known) == handle.as_int())
        {
            return Ok(session.loans.swap_remove(at));
        }
        let at = session.inherited.iter().position(|(known, ..)| Some(*known) == handle.as_int());
        let at = at.ok_or_else(|| Error::user("the database is not connected"))?;
        let (_, target, inheritance) = &session.inherited[at];
        inheritance.require_no_transaction()?;
        let target = target.clone();
        let mut loan = Self::borrow(lisp, target)?;
        let (handle, _, inheritance) = Self::of(lisp).inherited.swap_remove(at);
        loan.connection().inherit(inheritance);
        Ok((handle, loan))
    }

    /// Works with a connection. Throws if it is closed.
    pub(super) fn with<T>(
        lisp: &mut Interp,
        handle: &Value,
        work: impl FnOnce(&mut Interp, &mut Connection) -> Outcome<T>,
    ) -> Outcome<T> {
        let (handle, mut loan) = Self::take(lisp, handle)?;
        let result = work(lisp, loan.connection());
        let session = lisp.resource::<Self>();
        session.warnings.append(&mut loan.connection().warnings);
        session.loans.push((handle, loan));
        result
    }
}
