//! Counting the bytes that all requests together hold.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use bytes::Bytes;

/// This much of each body is not counted, so that large ones cannot shut small ones out.
pub(super) const UNCOUNTED: usize = 16 << 10;

#[derive(Clone, Default)]
pub(super) struct Budget(Arc<AtomicUsize>);

/// One body's part of a [`Budget`], given back when dropped.
pub(super) struct Share {
    budget: Budget,
    bytes: usize,
}

impl Budget {
    pub(super) fn used(&self) -> usize {
        self.0.load(Ordering::Relaxed)
    }

    pub(super) fn share(&self) -> Share {
        Share { budget: self.clone(), bytes: 0 }
    }
}

impl Share {
    /// Fails, and changes nothing, if all shares together would pass `limit`.
    pub(super) fn grow_to(&mut self, length: usize, limit: usize) -> bool {
        let more = length.saturating_sub(UNCOUNTED).saturating_sub(self.bytes);
        let add = |used: usize| used.checked_add(more).filter(|sum| more == 0 || *sum <= limit);
        let fits = self.budget.0.fetch_update(Ordering::Relaxed, Ordering::Relaxed, add).is_ok();
        self.bytes += if fits { more } else { 0 };
        fits
    }

    /// Bytes that keep this share for as long as any part of them lives.
    pub(super) fn holding(self, bytes: Vec<u8>) -> Bytes {
        struct Held {
            bytes: Vec<u8>,
            _share: Share,
        }
        impl AsRef<[u8]> for Held {
            fn as_ref(&self) -> &[u8] {
                &self.bytes
            }
        }
        Bytes::from_owner(Held { bytes, _share: self })
    }
}

impl Drop for Share {
    fn drop(&mut self) {
        self.budget.0.fetch_sub(self.bytes, Ordering::Relaxed);
    }
}
