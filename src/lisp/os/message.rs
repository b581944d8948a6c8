//! Values on their way to another process.

use std::io;
use std::os::fd::{AsRawFd, RawFd};
use std::os::unix::net::UnixStream;

use super::input::{BLOCK, read_some};
use crate::lisp::reader::{Position, Reader};
use crate::lisp::{Interp, Result, Source, Sym, Value};

const LENGTH: usize = size_of::<usize>();

impl Interp {
    /// A value as bytes. Strings and floats travel exactly, and the rest as source.
    pub(in crate::lisp) fn encode(&mut self, value: &Value) -> Vec<u8> {
        match value {
            Value::Str(text) => [b"s", &**text].concat(),
            Value::Float(float) => [&b"f"[..], &float.get().to_ne_bytes()].concat(),
            _ => {
                let mut bytes = b"x".to_vec();
                self.in_context(Sym::MAIN, |lisp| {
                    lisp.with_decimal_dot(|lisp| lisp.write_source(&mut bytes, value))
                });
                bytes
            }
        }
    }

    pub(in crate::lisp) fn decode(&mut self, bytes: &[u8]) -> Result<Value> {
        match bytes {
            [b's', text @ ..] => Ok(Value::string(text)),
            [b'f', float @ ..] => Ok(float.try_into().ok().map(f64::from_ne_bytes).into()),
            [b'x', source @ ..] => self.in_context(Sym::MAIN, |lisp| lisp.last_expression(source)),
            _ => Ok(Value::NIL),
        }
    }

    /// The last expression in `text`, not evaluated.
    pub(in crate::lisp) fn last_expression(&mut self, text: &[u8]) -> Result<Value> {
        let source = Source::string(text);
        let (mut reader, mut last) = (Reader::new(&source, None, Position::default()), Value::NIL);
        while let Some(expression) = reader.read(self)? {
            last = expression;
        }
        Ok(match last {
            Value::Nil(_) => Value::NIL,
            Value::True(_) => Value::TRUE,
            other => other,
        })
    }
}

/// One end of a line that carries messages of any size.
pub(in crate::lisp) struct Channel {
    socket: UnixStream,
    inbox: Vec<u8>,
    pub(in crate::lisp) is_closed: bool,
}

impl Channel {
    pub(in crate::lisp) fn pair() -> io::Result<(Self, Self)> {
        let end = |socket: UnixStream| {
            socket.set_nonblocking(true).map(|()| Self {
                socket,
                inbox: Vec::new(),
                is_closed: false,
            })
        };
        let (near, far) = UnixStream::pair()?;
        Ok((end(near)?, end(far)?))
    }

    pub(in crate::lisp) fn fd(&self) -> RawFd {
        self.socket.as_raw_fd()
    }

    /// A message as it is sent.
    pub(in crate::lisp) fn framed(message: &[u8]) -> Vec<u8> {
        [&message.len().to_ne_bytes(), message].concat()
    }

    /// Takes in some of what has arrived, and says whether there was any.
    pub(in crate::lisp) fn take_in(&mut self) -> bool {
        match read_some(self.fd(), &mut self.inbox, BLOCK) {
            Ok(1..) => return true,
            Err(error) if super::wait::should_retry(&error) => {}
            _ => self.is_closed = true,
        }
        false
    }

    /// Where the first message ends, once all of it has arrived.
    fn first_end(&mut self) -> Option<usize> {
        loop {
            let length = self.inbox.first_chunk().map(|length| usize::from_ne_bytes(*length));
            let end = length.map(|length| length.saturating_add(LENGTH));
            if end.is_some_and(|end| end <= self.inbox.len()) {
                return end;
            }
            if !self.take_in() {
                return None;
            }
        }
    }

    pub(in crate::lisp) fn has_message(&mut self) -> bool {
        self.first_end().is_some()
    }

    /// Whether a message has begun to arrive, and its sender is still there to finish it.
    pub(in crate::lisp) fn is_receiving(&mut self) -> bool {
        !self.has_message() && !self.inbox.is_empty() && !self.is_closed
    }

    pub(in crate::lisp) fn next_message(&mut self) -> Option<Vec<u8>> {
        let end = self.first_end()?;
        Some(self.inbox.drain(..end).skip(LENGTH).collect())
    }
}
