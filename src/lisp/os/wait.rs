//! Waiting in ways that honour deadlines and let signal handlers run.
#![allow(unsafe_code)]

use std::io;
use std::os::fd::RawFd;
use std::time::{Duration, Instant};

use libc::pollfd;

use crate::lisp::{Interp, Result};

/// The outcome of work with the system: the outer error ends evaluation, the inner one is the
/// system's, which most built-ins turn into nil.
pub(crate) type Outcome<T> = Result<io::Result<T>>;

/// Like `?` for the inner error of an [`Outcome`].
macro_rules! attempt {
    ($result:expr) => {
        match $result {
            Ok(value) => value,
            Err(error) => return Ok(Err(error.into())),
        }
    };
}
pub(in crate::lisp) use attempt;

pub(in crate::lisp) fn watch(fd: RawFd, events: i16) -> pollfd {
    pollfd { fd, events, revents: 0 }
}

/// Whether any descriptor became ready within `wait`. A signal ends the wait early.
pub(in crate::lisp) fn poll_for(watched: &mut [pollfd], wait: Duration) -> bool {
    let milliseconds = wait.as_millis().min(i32::MAX as u128) as i32;
    // SAFETY: the pointer and the count describe one slice.
    let ready = unsafe { libc::poll(watched.as_mut_ptr(), watched.len() as _, milliseconds) };
    if ready == 0 && milliseconds == 0 && !wait.is_zero() {
        std::thread::sleep(wait);
    }
    ready > 0
}

/// The moment after `wait`; `None`, which means never, for one too far off.
pub(in crate::lisp) fn after(wait: Duration) -> Option<Instant> {
    Instant::now().checked_add(wait)
}

/// Whether a call failed only because it would have had to wait, or was interrupted.
pub(in crate::lisp) fn should_retry(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted)
}

impl Interp {
    /// Waits until a descriptor is ready, and says whether one was before `until`.
    pub(in crate::lisp) fn wait_for(
        &mut self,
        watched: &mut [pollfd],
        until: Option<Instant>,
    ) -> Result<bool> {
        self.poll()?;
        if poll_for(watched, Duration::ZERO) {
            return Ok(true);
        }
        self.blocking(|lisp| {
            while let Some(wait) = lisp.next_wait(until)? {
                if poll_for(watched, wait) {
                    return Ok(true);
                }
            }
            Ok(false)
        })
    }

    /// Repeats a call that does not block, each time that `fd` is ready for it, until it goes
    /// through or `until` has come.
    pub(in crate::lisp) fn when_ready<T>(
        &mut self,
        watched: pollfd,
        until: Option<Instant>,
        mut call: impl FnMut() -> io::Result<T>,
    ) -> Outcome<T> {
        while self.wait_for(&mut [watched], until)? {
            match call() {
                Err(error) if should_retry(&error) => {}
                result => return Ok(result),
            }
        }
        Ok(Err(io::Error::from_raw_os_error(libc::ETIMEDOUT)))
    }

    /// For what has no descriptor to watch. `call` is told whether it may block, which it may only
    /// where a signal can end the wait; otherwise it is tried at growing intervals.
    pub(in crate::lisp) fn keep_trying<T>(
        &mut self,
        mut call: impl FnMut(&mut Self, bool) -> io::Result<T>,
    ) -> Outcome<T> {
        let may_block = self.deadline.is_none() && !self.host.shared;
        let mut pause = Duration::from_micros(20);
        self.blocking(|lisp| {
            loop {
                match call(lisp, may_block) {
                    Err(error) if should_retry(&error) => {}
                    result => return Ok(result),
                }
                std::thread::sleep(lisp.next_wait(None)?.map_or(pause, |wait| wait.min(pause)));
                pause = (pause * 2).min(Duration::from_millis(10));
            }
        })
    }
}
