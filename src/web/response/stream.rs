//! The pipe from a running page to whatever sends its response. A slow reader slows the page.

use std::io;
use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker, ready};
use std::thread::{self, Thread};

use bytes::Bytes;
use tokio::sync::mpsc;

use crate::lisp::{Error, Interp, Result};

const CHUNK_BYTES: usize = 64 << 10;
const MAX_CHUNKS: usize = 4;

/// `None` marks the proper end.
type Piece = Option<Bytes>;

pub(crate) struct Writer(mpsc::Sender<Piece>);

pub(crate) struct Stream(mpsc::Receiver<Piece>);

pub(crate) fn pipe() -> (Writer, Stream) {
    let (writer, reader) = mpsc::channel(MAX_CHUNKS);
    (Writer(writer), Stream(reader))
}

struct Unpark(Thread);

impl Wake for Unpark {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }
}

impl Writer {
    pub(crate) fn write(&self, lisp: &mut Interp, bytes: &[u8]) -> Result<()> {
        let send = |chunk| self.send(lisp, Some(Bytes::copy_from_slice(chunk)));
        bytes.chunks(CHUNK_BYTES).try_for_each(send)
    }

    /// As one piece, which is a socket's message.
    pub(crate) fn write_whole(&self, lisp: &mut Interp, message: Bytes) -> Result<()> {
        self.send(lisp, Some(message))
    }

    /// Without this, the reader takes the body for broken.
    pub(crate) fn finish(self, lisp: &mut Interp) -> Result<()> {
        self.send(lisp, None)
    }

    /// Waits for room, but not past the page's time limit.
    fn send(&self, lisp: &mut Interp, piece: Piece) -> Result<()> {
        let waker = Waker::from(Arc::new(Unpark(thread::current())));
        let mut sending = pin!(self.0.send(piece));
        loop {
            if let Poll::Ready(sent) = sending.as_mut().poll(&mut Context::from_waker(&waker)) {
                return sent.map_err(|_| Error::user("the client has gone").fatal());
            }
            if let Some(patience) = lisp.next_wait(None)? {
                lisp.blocking(|_| thread::park_timeout(patience));
            }
        }
    }
}

fn chunk_of(piece: Option<Piece>) -> Option<io::Result<Bytes>> {
    piece.ok_or_else(|| io::Error::other("the page failed before its end")).transpose()
}

impl Stream {
    pub(crate) fn poll_chunk(&mut self, task: &mut Context) -> Poll<Option<io::Result<Bytes>>> {
        Poll::Ready(chunk_of(ready!(self.0.poll_recv(task))))
    }

    pub(super) fn wait_for_chunk(&mut self) -> Option<io::Result<Bytes>> {
        chunk_of(self.0.blocking_recv())
    }
}
