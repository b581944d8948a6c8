//! One listener's events, in order and each once.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use futures_util::{Stream, stream};
use tokio::sync::watch;

use super::hub::{Event, Inbox, MAX_WAITING_BYTES};
use super::{HEARTBEAT, relay};
use crate::db::events::PAGE;
use crate::server::router::Serving;
use crate::web::response::live::Live;

/// A listener whose inbox overflows reads on from the database, unless it then takes nothing for this long.
const PATIENCE: Duration = Duration::from_secs(2);

pub(super) enum Item {
    Event(Arc<Event>),
    /// There has been none for a while, up to this position.
    Silence(i64),
    /// Some that came before the next may be gone.
    Gap,
}

pub(super) struct Feed {
    pub(super) serving: Arc<Serving>,
    topics: Arc<[String]>,
    inbox: Arc<Inbox>,
    /// It has been given all up to this one.
    position: i64,
    /// Up to this one, events come from the database, and not from the inbox.
    behind_until: i64,
    replayed: VecDeque<Arc<Event>>,
    has_gap: bool,
    /// Whether to look for a gap that opened before the listener came back.
    is_resumed: bool,
    _open: watch::Receiver<()>,
}

impl Feed {
    pub(super) fn open(serving: Arc<Serving>, live: &Live) -> Self {
        let inbox = Arc::default();
        let (behind_until, needs_relay) = serving.hub.join(&inbox, &live.topics, live.newest);
        if needs_relay {
            tokio::spawn(relay::run(Arc::clone(&serving)));
        }
        Self {
            _open: serving.services.streams.0.subscribe(),
            serving,
            topics: live.topics.clone().into(),
            inbox,
            position: live.resumes_after.unwrap_or(live.newest).min(live.newest),
            behind_until,
            replayed: VecDeque::new(),
            has_gap: live.resumes_after.is_some_and(|it| it > live.newest),
            is_resumed: live.resumes_after.is_some_and(|it| it < live.newest),
        }
    }

    pub(super) fn position(&self) -> i64 {
        self.position
    }

    /// Another hold on the count of open streams.
    pub(super) fn keep_counted(&self) -> watch::Receiver<()> {
        self._open.clone()
    }

    async fn replay(&mut self) -> Result<(), String> {
        let (after, last, topics) = (self.position, self.behind_until, Arc::clone(&self.topics));
        let read = move |it: &mut crate::db::Application| {
            Ok((it.events(after, last, &topics)?, it.has_pruned_after(after)?))
        };
        let (events, has_gap) = self.serving.with_database(read).await?;
        (self.has_gap, self.is_resumed) = (has_gap, false);
        let (mut is_all, mut bytes) = (events.len() < PAGE, 0);
        for event in events {
            if bytes > MAX_WAITING_BYTES {
                is_all = false;
                break;
            }
            (self.position, bytes) = (event.seq, bytes + event.text.len());
            self.replayed.extend(self.topics.contains(&event.topic).then(|| Event::new(event)));
        }
        if is_all {
            self.position = self.position.max(last);
        }
        Ok(())
    }

    /// `None` ends the stream.
    async fn next(&mut self) -> Option<Item> {
        loop {
            let overflowed =
                Some(self.inbox.lock()).filter(|waiting| !waiting.is_ended)?.overflowed;
            if std::mem::take(&mut self.has_gap) {
                return Some(Item::Gap);
            }
            if let Some(event) = self.replayed.pop_front() {
                return Some(Item::Event(event));
            }
            if let Some(since) = overflowed {
                if since.elapsed() > PATIENCE {
                    tracing::warn!(
                        "a listener of {} has fallen far behind, and is dropped",
                        self.topics.join(", ")
                    );
                    return None;
                }
                self.behind_until = self.serving.hub.rejoin(&self.inbox);
            }
            if self.position < self.behind_until || self.is_resumed {
                // Boxed, since every idle listener would have room for it.
                let replayed = Box::pin(self.replay()).await;
                replayed
                    .inspect_err(|why| tracing::warn!("cannot replay events to a listener: {why}"))
                    .ok()?;
                continue;
            }
            match self.take() {
                Some(event) if event.seq <= self.position => {}
                Some(event) => {
                    self.position = event.seq;
                    return Some(Item::Event(event));
                }
                None if tokio::time::timeout(HEARTBEAT, self.inbox.changed.notified())
                    .await
                    .is_ok() => {}
                None => {
                    self.position =
                        self.position.max(self.serving.hub.position_of(&self.inbox).unwrap_or(0));
                    return Some(Item::Silence(self.position));
                }
            }
        }
    }

    fn take(&self) -> Option<Arc<Event>> {
        let mut waiting = self.inbox.lock();
        waiting.events.pop_front().inspect(|event| waiting.bytes -= event.frame.len())
    }

    pub(super) fn into_stream(self) -> impl Stream<Item = Item> {
        stream::unfold(self, async |mut feed| feed.next().await.map(|item| (item, feed)))
    }
}

impl Drop for Feed {
    fn drop(&mut self) {
        self.serving.hub.leave(&self.inbox, &self.topics);
    }
}
