//! An HTTP/1 connection as hyper sees it, with two things that hyper has no setting for.
//!
//! A client that has only finished sending looks just like one that has gone, whose queued request
//! should be dropped. So it is sent the first byte of its response, which is always `H`, and one that
//! has gone answers with a reset.
//!
//! And hyper refuses a head that is too large with a bare 414 or 431, where we say why.

use std::io::{self, IoSlice};
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use bytes::{Buf, Bytes};
use http::HeaderValue;
use http::header::CONNECTION;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;
use tokio::time::{Instant, Sleep, sleep};
use tokio_rustls::server::TlsStream;

use super::layers::limits;
use crate::web;

/// How long after the end of its input a queued client is first asked, and then how often.
const PROBE_INTERVAL: Duration = Duration::from_millis(20);

pub(super) trait Transport: AsyncRead + AsyncWrite + Unpin + Send + 'static {
    fn socket(&self) -> &TcpStream;
}

impl Transport for TcpStream {
    fn socket(&self) -> &TcpStream {
        self
    }
}

impl Transport for TlsStream<TcpStream> {
    fn socket(&self) -> &TcpStream {
        self.get_ref().0
    }
}

/// Whether a connection's request is waiting: for a worker, or for events.
#[derive(Clone, Default)]
pub(super) struct Queued(Arc<AtomicU8>);

const FOR_WORKER: u8 = 1;
const FOR_EVENTS: u8 = 2;

/// It is, until this is dropped.
pub(super) struct Place(Queued);

impl Queued {
    pub(super) fn enter(self) -> Place {
        self.0.store(FOR_WORKER, Ordering::Relaxed);
        Place(self)
    }

    /// A listener that has finished sending is taken to have gone, since no event may come to show it.
    pub(super) fn listen(self) -> Place {
        self.0.store(FOR_EVENTS, Ordering::Relaxed);
        Place(self)
    }
}

impl Drop for Place {
    fn drop(&mut self) {
        self.0.0.store(0, Ordering::Relaxed);
    }
}

pub(super) struct Wire<T> {
    transport: T,
    queued: Queued,
    /// A byte of the next request, met while looking for the end of the input.
    read_ahead: Option<u8>,
    /// Runs once the input has ended.
    probe: Option<Pin<Box<Sleep>>>,
    /// Whether the next response's first byte has been sent.
    has_begun: bool,
    /// Bytes of our own that go out before any more of hyper's.
    owed: Bytes,
    read_since_write: usize,
}

impl<T: Transport> Wire<T> {
    pub(super) fn new(transport: T, queued: Queued) -> Self {
        let owed = Bytes::new();
        Self {
            transport,
            queued,
            read_ahead: None,
            probe: None,
            has_begun: false,
            owed,
            read_since_write: 0,
        }
    }

    fn poll_pay(&mut self, task: &mut Context) -> Poll<io::Result<()>> {
        while !self.owed.is_empty() {
            match ready!(Pin::new(&mut self.transport).poll_write(task, &self.owed))? {
                0 => return Poll::Ready(Err(io::ErrorKind::WriteZero.into())),
                written => self.owed.advance(written),
            }
        }
        Poll::Ready(Ok(()))
    }

    /// If not, the task is woken when that may have changed.
    fn has_input_ended(&mut self, task: &mut Context) -> io::Result<bool> {
        let mut byte = [0];
        let mut buffer = ReadBuf::new(&mut byte);
        if self.read_ahead.is_some()
            || Pin::new(&mut self.transport).poll_read(task, &mut buffer)?.is_pending()
        {
            return Ok(false);
        }
        self.read_ahead = buffer.filled().first().copied();
        Ok(self.read_ahead.is_none())
    }

    /// Fails if the client has gone, and has the task woken when that may have changed.
    fn watch_client(&mut self, task: &mut Context) -> io::Result<()> {
        if self.probe.is_none() && self.has_input_ended(task)? {
            self.probe = Some(Box::pin(sleep(PROBE_INTERVAL)));
        }
        while let Some(probe) = &mut self.probe
            && probe.as_mut().poll(task).is_ready()
        {
            if !std::mem::replace(&mut self.has_begun, true) {
                self.owed = Bytes::from_static(b"H");
            }
            // A socket that has been reset has no peer.
            self.transport.socket().peer_addr()?;
            probe.as_mut().reset(Instant::now() + PROBE_INTERVAL);
        }
        Ok(())
    }

    /// Our refusal, if `bytes` are one of hyper's own.
    fn in_place_of(&self, bytes: &[u8]) -> Option<web::Response> {
        let is_hypers = self.read_since_write > limits::MAX_HEADERS
            && (bytes.starts_with(b"HTTP/1.1 414 ") || bytes.starts_with(b"HTTP/1.1 431 "))
            && bytes.ends_with(b" GMT\r\n\r\n")
            // Every response that has passed through our code has this header.
            && memchr::memmem::find(bytes, b"x-content-type-options").is_none();
        let is_long = self.read_since_write >= limits::MAX_HEADER_BYTES - 1;
        is_hypers.then(if is_long { limits::too_long } else { limits::too_many })
    }
}

fn written(mut refusal: web::Response) -> io::Result<Bytes> {
    let mut bytes = Vec::new();
    refusal.headers.insert(CONNECTION, HeaderValue::from_static("close"));
    refusal.finish();
    refusal.write_to(&mut bytes, "HTTP/1.1 ", true)?;
    Ok(bytes.into())
}

impl<T: Transport> AsyncRead for Wire<T> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        task: &mut Context,
        buffer: &mut ReadBuf,
    ) -> Poll<io::Result<()>> {
        let before = buffer.filled().len();
        match self.read_ahead.take_if(|_| buffer.remaining() > 0) {
            Some(byte) => buffer.put_slice(&[byte]),
            None => ready!(Pin::new(&mut self.transport).poll_read(task, buffer))?,
        }
        self.read_since_write += buffer.filled().len() - before;
        Poll::Ready(Ok(()))
    }
}

impl<T: Transport> AsyncWrite for Wire<T> {
    fn poll_write(
        self: Pin<&mut Self>,
        task: &mut Context,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(task, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        task: &mut Context,
        parts: &[IoSlice],
    ) -> Poll<io::Result<usize>> {
        ready!(self.poll_pay(task))?;
        if self.read_ahead.is_some() {
            // The event that announced it has been used up.
            task.waker().wake_by_ref();
        }
        let first = parts.iter().find(|part| !part.is_empty()).map_or(&[][..], |part| part);
        if !first.is_empty() && std::mem::take(&mut self.has_begun) {
            return Poll::Ready(Ok(1));
        }
        if let Some(refusal) = self.in_place_of(first) {
            self.owed = written(refusal)?;
            return Poll::Ready(Ok(first.len()));
        }
        self.read_since_write = 0;
        Pin::new(&mut self.transport).poll_write_vectored(task, parts)
    }

    fn is_write_vectored(&self) -> bool {
        self.transport.is_write_vectored()
    }

    /// hyper calls this whenever its task runs and it has nothing left to write.
    fn poll_flush(mut self: Pin<&mut Self>, task: &mut Context) -> Poll<io::Result<()>> {
        match self.queued.0.load(Ordering::Relaxed) {
            FOR_WORKER => self.watch_client(task)?,
            FOR_EVENTS if self.has_input_ended(task)? => {
                return Poll::Ready(Err(io::ErrorKind::UnexpectedEof.into()));
            }
            _ => {}
        }
        ready!(self.poll_pay(task))?;
        Pin::new(&mut self.transport).poll_flush(task)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, task: &mut Context) -> Poll<io::Result<()>> {
        ready!(self.poll_pay(task))?;
        Pin::new(&mut self.transport).poll_shutdown(task)
    }
}
