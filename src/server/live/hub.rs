//! Who listens to what, and what each has yet to be sent.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use bytes::Bytes;
use foldhash::HashMap;
use tokio::sync::Notify;

use crate::db::events;

/// An inbox that has more than this is emptied.
const MAX_WAITING: usize = 256;
pub(super) const MAX_WAITING_BYTES: usize = 1 << 20;

pub(super) struct Event {
    pub(super) seq: i64,
    pub(super) text: Bytes,
    /// The same as a server-sent event.
    pub(super) frame: Bytes,
}

impl Event {
    pub(super) fn new(events::Event { seq, text, .. }: events::Event) -> Arc<Self> {
        let lines = text.replace("\r\n", "\n").replace('\r', "\n").replace('\n', "\ndata: ");
        Arc::new(Self {
            seq,
            frame: format!("id: {seq}\ndata: {lines}\n\n").into(),
            text: text.into(),
        })
    }
}

#[derive(Default)]
pub(super) struct Waiting {
    pub(super) events: VecDeque<Arc<Event>>,
    pub(super) bytes: usize,
    /// Since when it has been too full to take events.
    pub(super) overflowed: Option<Instant>,
    pub(super) is_ended: bool,
}

#[derive(Default)]
pub(super) struct Inbox {
    waiting: Mutex<Waiting>,
    pub(super) changed: Notify,
}

impl Inbox {
    pub(super) fn lock(&self) -> MutexGuard<'_, Waiting> {
        self.waiting.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn add(&self, event: &Arc<Event>) {
        let mut waiting = self.lock();
        if waiting.overflowed.is_some() {
            return;
        }
        if waiting.events.len() == MAX_WAITING || waiting.bytes > MAX_WAITING_BYTES {
            (waiting.events, waiting.bytes, waiting.overflowed) =
                (VecDeque::new(), 0, Some(Instant::now()));
        } else {
            waiting.bytes += event.frame.len();
            waiting.events.push_back(Arc::clone(event));
        }
        drop(waiting);
        self.changed.notify_one();
    }

    fn end(&self) {
        self.lock().is_ended = true;
        self.changed.notify_one();
    }
}

/// By their addresses.
type Inboxes = HashMap<usize, Arc<Inbox>>;

#[derive(Default)]
struct State {
    all: Inboxes,
    by_topic: HashMap<String, Inboxes>,
    /// The last event that has been handed out, while any topic has a listener.
    position: i64,
    has_relay: bool,
    is_closed: bool,
}

/// The listeners of one version of the application.
#[derive(Default)]
pub(in crate::server) struct Hub {
    state: Mutex<State>,
    /// For the relay: there is a first listener, or an end.
    pub(super) changed: Notify,
}

fn key(inbox: &Arc<Inbox>) -> usize {
    Arc::as_ptr(inbox).addr()
}

impl Hub {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Gives the position from which the inbox gets all events of its topics, and whether the relay
    /// has yet to be started. `newest` is an event that the database has had.
    pub(super) fn join(&self, inbox: &Arc<Inbox>, topics: &[String], newest: i64) -> (i64, bool) {
        let mut state = self.lock();
        state.all.insert(key(inbox), Arc::clone(inbox));
        inbox.lock().is_ended = state.is_closed;
        if topics.is_empty() {
            return (0, false);
        }
        if state.by_topic.is_empty() {
            state.position = newest;
            self.changed.notify_one();
        }
        for topic in topics {
            state.by_topic.entry(topic.clone()).or_default().insert(key(inbox), Arc::clone(inbox));
        }
        (state.position, !std::mem::replace(&mut state.has_relay, true))
    }

    /// Lets an inbox that has overflowed take events again, from the position that this gives.
    pub(super) fn rejoin(&self, inbox: &Inbox) -> i64 {
        let state = self.lock();
        inbox.lock().overflowed = None;
        state.position
    }

    /// The position, if this inbox has been emptied up to it.
    pub(super) fn position_of(&self, inbox: &Inbox) -> Option<i64> {
        let (state, waiting) = (self.lock(), inbox.lock());
        (waiting.events.is_empty() && waiting.overflowed.is_none()).then_some(state.position)
    }

    pub(super) fn leave(&self, inbox: &Arc<Inbox>, topics: &[String]) {
        let mut state = self.lock();
        state.all.remove(&key(inbox));
        for topic in topics {
            if state
                .by_topic
                .get_mut(topic)
                .is_some_and(|all| all.remove(&key(inbox)).is_some() && all.is_empty())
            {
                state.by_topic.remove(topic);
            }
        }
    }

    /// `None` while nobody listens.
    pub(super) fn position(&self) -> Option<i64> {
        Some(self.lock()).filter(|state| !state.by_topic.is_empty()).map(|state| state.position)
    }

    /// Hands out the events that follow `after`, unless all that listened then have gone.
    pub(super) fn deliver(&self, after: i64, events: Vec<events::Event>) {
        let mut state = self.lock();
        for event in if state.position == after { events } else { Vec::new() } {
            state.position = event.seq;
            if let Some(inboxes) = state.by_topic.get(&event.topic) {
                let event = Event::new(event);
                inboxes.values().for_each(|inbox| inbox.add(&event));
            }
        }
    }

    /// Ends every stream, so that its client comes back.
    pub(super) fn end_all(&self) {
        let mut state = self.lock();
        state.by_topic.clear();
        state.all.values().for_each(|inbox| inbox.end());
    }

    /// The same, and for all that come later.
    pub(in crate::server) fn close(&self) {
        self.lock().is_closed = true;
        self.end_all();
        self.changed.notify_one();
    }

    pub(super) fn is_closed(&self) -> bool {
        self.lock().is_closed
    }
}
