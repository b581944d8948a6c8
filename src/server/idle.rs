//! Noticing an HTTP/2 connection that does nothing. hyper's pings show only that the client is there.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::time::{Instant, sleep_until};

use super::connections::SEND_TIMEOUT;
use super::observed::Observer;

struct State {
    streams: usize,
    /// The streams on which the client waits for us.
    ours: usize,
    last_progress: Instant,
}

#[derive(Clone)]
pub(super) struct Activity(Arc<Mutex<State>>);

/// One request, from its head to its response's end.
pub(super) struct Stream {
    activity: Activity,
    is_ours: bool,
}

impl Activity {
    pub(super) fn new() -> Self {
        Self(Arc::new(Mutex::new(State { streams: 0, ours: 0, last_progress: Instant::now() })))
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn open(&self) -> Stream {
        let mut stream = Stream { activity: self.clone(), is_ours: false };
        self.state().streams += 1;
        stream.asked(None);
        stream
    }

    /// Ends once the client has sent no request for `patience`, or has stopped taking its responses.
    pub(super) async fn ended(&self, patience: Duration) {
        loop {
            let now = Instant::now();
            let deadline = match *self.state() {
                State { ours: 1.., .. } => now + patience,
                State { streams: 0, last_progress, .. } => last_progress + patience,
                State { last_progress, .. } => last_progress + SEND_TIMEOUT,
            };
            if deadline <= now {
                return;
            }
            sleep_until(deadline.min(now + patience)).await;
        }
    }
}

impl Observer for Stream {
    fn asked(&mut self, bytes: Option<usize>) {
        let was_ours = std::mem::replace(&mut self.is_ours, bytes.is_none());
        let mut state = self.activity.state();
        state.ours = state.ours + usize::from(self.is_ours) - usize::from(was_ours);
        state.last_progress = Instant::now();
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        self.asked(Some(0));
        self.activity.state().streams -= 1;
    }
}
