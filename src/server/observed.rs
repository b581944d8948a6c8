//! A response's body that tells how its sending goes.

use std::pin::Pin;
use std::task::{Context, Poll};

use axum::body::{Body, HttpBody};
use bytes::Bytes;
use hyper::body::{Frame, SizeHint};

/// A larger piece is handed on in parts, so that a client which stops reading shows.
const MAX_PIECE: usize = 64 << 10;

/// Dropped when the body has been sent, or given up.
pub(super) trait Observer: Send + Unpin + 'static {
    /// The connection has asked for more, and got this many bytes; `None` if it must wait for them.
    fn asked(&mut self, bytes: Option<usize>);
}

pub(super) fn observe(body: Body, observer: impl Observer) -> Body {
    Body::new(Observed { body, rest: Bytes::new(), observer })
}

struct Observed<O> {
    body: Body,
    rest: Bytes,
    observer: O,
}

impl<O: Observer> HttpBody for Observed<O> {
    type Data = Bytes;
    type Error = axum::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        task: &mut Context,
    ) -> Poll<Option<Result<Frame<Bytes>, axum::Error>>> {
        let this = &mut *self;
        if this.rest.is_empty() {
            match Pin::new(&mut this.body).poll_frame(task) {
                Poll::Ready(Some(Ok(frame))) if frame.is_data() => {
                    this.rest = frame.into_data().unwrap_or_default()
                }
                other => {
                    this.observer.asked(other.is_ready().then_some(0));
                    return other;
                }
            }
        }
        let piece = this.rest.split_to(this.rest.len().min(MAX_PIECE));
        this.observer.asked(Some(piece.len()));
        Poll::Ready(Some(Ok(Frame::data(piece))))
    }

    fn is_end_stream(&self) -> bool {
        self.rest.is_empty() && self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        let exact = self.body.size_hint().exact();
        exact.map_or_else(SizeHint::default, |length| {
            SizeHint::with_exact(length + self.rest.len() as u64)
        })
    }
}
