//! Bringing events from the database to this process's listeners. It starts with the first of those.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use tokio::time::sleep;

use crate::db::{self, events};
use crate::server::router::Serving;

const POLL: Duration = Duration::from_millis(100);
/// With notifications, a look is only for the case that their connection has died in silence.
const POLL_WHEN_NOTIFIED: Duration = Duration::from_secs(2);
const PRUNE: Duration = Duration::from_secs(30);
const AFTER_FAILURE: Duration = Duration::from_secs(1);

/// Hands out one page of events, and says whether there are more.
async fn forward(serving: &Serving, after: i64) -> Result<bool, String> {
    let read = move |it: &mut db::Application| {
        let newest = it.newest_event()?;
        let events = if newest > after { it.events(after, newest, &[])? } else { Vec::new() };
        let has_lost = newest < after || newest > after && it.has_pruned_after(after)?;
        Ok((events, has_lost))
    };
    let (events, has_lost) = serving.with_database(read).await?;
    if has_lost {
        // The table has been emptied, or out of reach for minutes. A client that comes back is told of the gap.
        serving.hub.end_all();
        return Ok(false);
    }
    let has_more = events.len() == events::PAGE;
    serving.hub.deliver(after, events);
    Ok(has_more)
}

async fn relay(serving: &Serving, is_notified: &AtomicBool) {
    let (mut pruned, mut is_failing) = (Instant::now(), false);
    while !serving.hub.is_closed() {
        let position = serving.hub.position();
        let mut outcome = match position {
            Some(after) => forward(serving, after).await,
            None => Ok(false),
        };
        if pruned.elapsed() >= PRUNE {
            pruned = Instant::now();
            outcome = serving.with_database(|it| it.prune_events()).await.and(outcome);
        }
        if let (Err(why), false) = (&outcome, std::mem::replace(&mut is_failing, outcome.is_err()))
        {
            tracing::error!("events wait, since they cannot be read: {why}");
        }
        let pause = match outcome {
            Ok(true) => continue,
            Err(_) => {
                sleep(AFTER_FAILURE).await;
                continue;
            }
            _ if position.is_none() => PRUNE,
            _ if is_notified.load(Ordering::Relaxed) => POLL_WHEN_NOTIFIED,
            _ => POLL,
        };
        tokio::select! {
            () = serving.hub.changed.notified() => {}
            () = serving.app.site.loader.background.events.notified() => {}
            () = sleep(pause) => {}
        }
    }
}

/// Never ends. Without notifications, the relay polls.
async fn follow_notifications(serving: &Serving, is_notified: &AtomicBool) {
    let site = &serving.app.site;
    let heard = || {
        is_notified.store(true, Ordering::Relaxed);
        site.loader.background.events.notify_one();
    };
    loop {
        match serving.with_database(|it| it.can_notify()).await {
            Ok(false) => std::future::pending().await,
            Ok(true) => {
                let why = db::listen(&site.database, events::TABLE, heard).await;
                if is_notified.swap(false, Ordering::Relaxed) {
                    tracing::warn!("polling for events until LISTEN works again: {why}");
                }
            }
            // The relay meets the same failure, and tells of it.
            Err(_) => {}
        }
        sleep(5 * AFTER_FAILURE).await;
    }
}

pub(super) async fn run(serving: Arc<Serving>) {
    let is_notified = AtomicBool::new(false);
    tokio::select! {
        () = relay(&serving, &is_notified) => {}
        () = follow_notifications(&serving, &is_notified) => {}
    }
}
