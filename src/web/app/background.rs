//! What pages share with the rest of their process, across reloads.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use serde_json::Value as Json;

use crate::lisp::Interp;
use crate::web::lifecycle::Current;

const KEPT_MAILS: usize = 100;

#[derive(Default)]
pub(crate) struct Background {
    /// Each spares what waits for it the time until its next look at the database.
    pub(crate) jobs: Bell,
    pub(crate) events: tokio::sync::Notify,
    /// Whether a page has stored a job.
    pub(crate) has_jobs: AtomicBool,
    /// In development and in tests, mail goes here.
    pub(crate) mailbox: Option<Mailbox>,
}

impl Background {
    pub(crate) fn with_mailbox() -> Arc<Self> {
        Arc::new(Self { mailbox: Some(Mailbox::default()), ..Self::default() })
    }

    pub(crate) fn of(lisp: &mut Interp) -> Option<Arc<Self>> {
        lisp.resource::<Current>().site.as_ref().map(|site| Arc::clone(&site.loader.background))
    }

    fn ring(&self, news: News) {
        match news {
            News::Job => {
                self.has_jobs.store(true, Ordering::Relaxed);
                self.jobs.ring();
            }
            News::Event => self.events.notify_one(),
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) enum News {
    Job,
    Event,
}

/// Tells of something that has been stored: now, and again when the request and so its transactions have ended.
pub(crate) fn announce(lisp: &mut Interp, news: News) {
    #[derive(Default)]
    struct Due([Option<(Arc<Background>, News)>; 2]);
    impl Drop for Due {
        fn drop(&mut self) {
            self.0.iter().flatten().for_each(|(background, news)| background.ring(*news));
        }
    }
    if let Some(background) = Background::of(lisp) {
        background.ring(news);
        lisp.resource::<Due>().0[news as usize] = Some((background, news));
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Wakes one thread, now or when it next waits.
#[derive(Default)]
pub(crate) struct Bell(Mutex<bool>, Condvar);

impl Bell {
    pub(crate) fn ring(&self) {
        if !std::mem::replace(&mut *lock(&self.0), true) {
            self.1.notify_one();
        }
    }

    pub(crate) fn wait(&self, at_most: Duration) {
        let waited = self.1.wait_timeout_while(lock(&self.0), at_most, |has_rung| !*has_rung);
        *waited.unwrap_or_else(PoisonError::into_inner).0 = false;
    }
}

/// The last mails, oldest first.
#[derive(Default)]
pub(crate) struct Mailbox(Mutex<VecDeque<Json>>);

impl Mailbox {
    pub(crate) fn add(&self, mail: Json) {
        let mut mails = lock(&self.0);
        if mails.len() == KEPT_MAILS {
            mails.pop_front();
        }
        mails.push_back(mail);
    }

    pub(crate) fn all(&self) -> Vec<Json> {
        lock(&self.0).iter().cloned().collect()
    }

    pub(crate) fn clear(&self) {
        lock(&self.0).clear();
    }
}
