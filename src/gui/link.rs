//! What the program's thread and the server's share, and how each waits for the other.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use serde_json::Value as Json;
use tokio::sync::Notify;

use super::model::Desktop;
use crate::lisp::{Error, Interp, Result};

/// How long an ending program gives the page to take its last changes.
const FAREWELL: Duration = Duration::from_millis(500);

#[derive(Default)]
pub(super) struct Link {
    desktop: Mutex<Desktop>,
    /// Wakes the program.
    heard: Condvar,
    /// Wakes the server.
    pub(super) changed: Notify,
}

impl Link {
    /// No Lisp code may run while this is held, since it could call a `gs:` function.
    pub(super) fn lock(&self) -> MutexGuard<'_, Desktop> {
        self.desktop.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Changes the desktop for the program, and has the page told.
    pub(super) fn change<T>(&self, change: impl FnOnce(&mut Desktop) -> T) -> T {
        let result = change(&mut self.lock());
        self.changed.notify_one();
        result
    }

    /// Changes the desktop from another thread, and has the program told too.
    pub(super) fn report<T>(&self, change: impl FnOnce(&mut Desktop) -> T) -> T {
        let result = self.change(change);
        self.heard.notify_all();
        result
    }

    /// Waits until `ready` gives something, or `until` has come.
    pub(super) fn wait<T>(
        &self,
        lisp: &mut Interp,
        until: Option<Instant>,
        mut ready: impl FnMut(&mut Desktop) -> Option<T>,
    ) -> Result<Option<T>> {
        loop {
            let slice = lisp.next_wait(until)?;
            let mut desktop = self.lock();
            match (ready(&mut desktop), slice) {
                (None, Some(slice)) => drop(self.heard.wait_timeout(desktop, slice)),
                (result, _) => return Ok(result),
            }
        }
    }

    /// Waits for something that only the page can bring about. Closing the tab ends the program.
    pub(super) fn wait_for_page<T>(
        &self,
        lisp: &mut Interp,
        mut ready: impl FnMut(&mut Desktop) -> Option<T>,
    ) -> Result<T> {
        let outcome = self.wait(lisp, None, |desktop| match ready(desktop) {
            None if !desktop.tab_is_closed => None,
            result => Some(result),
        })?;
        outcome.flatten().ok_or_else(|| Error::exit(0))
    }

    /// Puts a question to the page, once there is one and it shows all changes so far.
    pub(super) fn ask(&self, lisp: &mut Interp, question: Json) -> Result<Json> {
        let number = self.change(|desktop| desktop.ask(question));
        self.wait_for_page(lisp, |desktop| desktop.take_answer(number))
    }

    /// Ends the attached shells, and lets a connected page catch up.
    pub(super) fn finish(&self) {
        self.change(|desktop| desktop.shells.clear());
        let is_behind = |desktop: &mut Desktop| desktop.is_connected && !desktop.is_shown();
        drop(self.heard.wait_timeout_while(self.lock(), FAREWELL, is_behind));
    }
}
