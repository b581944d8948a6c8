//! Remembers for a moment what the file system said, since routing asks the same for each request.

use std::time::{Duration, Instant};

use foldhash::HashMap;

const LIFETIME: Duration = Duration::from_millis(200);

/// `MAX_BYTES` bounds the table under ever-new URLs.
pub(crate) struct Probes<T, const MAX_BYTES: usize = { 256 << 10 }> {
    answers: HashMap<Box<[u8]>, T>,
    bytes: usize,
    expires: Instant,
}

impl<T, const MAX_BYTES: usize> Default for Probes<T, MAX_BYTES> {
    fn default() -> Self {
        Self { answers: HashMap::default(), bytes: 0, expires: Instant::now() }
    }
}

impl<T: Clone, const MAX_BYTES: usize> Probes<T, MAX_BYTES> {
    /// Counts memory that an answer holds.
    pub(crate) fn charge(&mut self, bytes: usize) {
        self.bytes += bytes;
    }

    /// The answer for `key`, from `probe` unless it is known as of a moment before `now`.
    pub(crate) fn get(&mut self, key: &[u8], now: Instant, probe: impl FnOnce() -> T) -> T {
        if now >= self.expires || self.bytes > MAX_BYTES {
            self.answers.clear();
            (self.bytes, self.expires) = (0, now + LIFETIME);
        }
        if let Some(answer) = self.answers.get(key) {
            return answer.clone();
        }
        self.bytes += key.len() + 64;
        self.answers.entry(key.into()).or_insert(probe()).clone()
    }
}
