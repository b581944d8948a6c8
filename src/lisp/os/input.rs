//! Buffered reading from handles.
#![allow(unsafe_code)]

use std::io::{self, BufRead};
use std::os::fd::RawFd;

use memchr::memmem;

use super::handles::Medium;
use super::wait::{Outcome, attempt, watch};
use crate::lisp::{Interp, Str, memory};

/// How much is read ahead.
pub(in crate::lisp) const BLOCK: usize = 32 << 10;

/// Appends the result of one `read` of up to `limit` bytes, and gives their number.
pub(in crate::lisp) fn read_some(fd: RawFd, into: &mut Vec<u8>, limit: usize) -> io::Result<usize> {
    into.reserve(limit);
    // SAFETY: there is room for `limit` bytes, and `read` says how many it has filled.
    unsafe {
        let count = libc::read(fd, into.spare_capacity_mut().as_mut_ptr().cast(), limit);
        let count = usize::try_from(count).map_err(|_| io::Error::last_os_error())?;
        into.set_len(into.len() + count);
        Ok(count)
    }
}

impl Interp {
    /// What can be read from a handle without asking the system.
    #[inline]
    fn buffered(&mut self, number: i64) -> io::Result<&[u8]> {
        if number == 0 && self.host.input.is_some() {
            return self.host.input.as_mut().map_or(Ok(&[]), BufRead::fill_buf);
        }
        Ok(self.handle(number)?.unread())
    }

    #[inline]
    fn consume(&mut self, number: i64, count: usize) {
        if let (0, Some(input)) = (number, &mut self.host.input) {
            input.consume(count);
        } else if let Ok(handle) = self.handle(number) {
            handle.taken += count;
        }
    }

    /// Reads up to `limit` bytes into a handle's empty buffer, and says whether there were any.
    fn refill(&mut self, number: i64, limit: usize) -> Outcome<bool> {
        if number == 0 && self.host.input.is_some() {
            return Ok(Ok(false));
        }
        self.poll()?;
        let handle = attempt!(self.handle(number));
        if !handle.unread().is_empty() {
            return Ok(Ok(true));
        }
        let (mut ahead, medium) = (std::mem::take(&mut handle.ahead), handle.medium);
        handle.taken = 0;
        ahead.clear();
        let fd = number as RawFd;
        let mut read = || read_some(fd, &mut ahead, limit);
        let count = attempt!(match medium {
            Medium::Disk | Medium::Impatient => read(),
            Medium::Stream | Medium::Socket =>
                self.when_ready(watch(fd, libc::POLLIN), None, read)?,
        });
        let handle = attempt!(self.handle(number));
        (handle.ahead, handle.taken) = (ahead, 0);
        Ok(Ok(count > 0))
    }

    /// How far to read ahead of a few bytes. Not at all in a pipe, which may have other readers.
    fn lookahead(&mut self, number: i64) -> usize {
        let medium = self.handle(number).map(|handle| handle.medium);
        if number == 0 || matches!(medium, Ok(Medium::Disk | Medium::Socket)) { BLOCK } else { 1 }
    }

    /// What [`Self::read_line`] would give, if all of it has been read ahead.
    pub(in crate::lisp) fn buffered_line(&mut self, number: i64) -> Option<Str> {
        if number == 0 && self.host.input.is_some() {
            return None;
        }
        let handle = self.handle(number).ok()?;
        let length = memchr::memchr(b'\n', handle.unread())?;
        let line = &handle.unread()[..length];
        let line = line.strip_suffix(b"\r").unwrap_or(line).into();
        handle.taken += length + 1;
        Some(line)
    }

    /// The next line, without its ending; `None` at the end of the input.
    pub(crate) fn read_line(&mut self, number: i64) -> Outcome<Option<Vec<u8>>> {
        let mut line = Vec::new();
        loop {
            let buffered = attempt!(self.buffered(number));
            let end = memchr::memchr(b'\n', buffered);
            let taken = end.map_or(buffered.len(), |end| end + 1);
            line.extend_from_slice(&buffered[..end.unwrap_or(taken)]);
            self.consume(number, taken);
            if end.is_some() {
                line.pop_if(|last| *last == b'\r');
                break;
            }
            memory::afford::<u8>(line.len())?;
            match self.refill(number, BLOCK)? {
                Ok(true) => {}
                ended if line.is_empty() => return Ok(ended.map(|_| None)),
                _ => break,
            }
        }
        Ok(Ok(Some(line)))
    }

    /// The next byte; `None` at the end of the input.
    pub(crate) fn read_byte(&mut self, number: i64) -> Outcome<Option<u8>> {
        loop {
            if let Some(&byte) = attempt!(self.buffered(number)).first() {
                self.consume(number, 1);
                return Ok(Ok(Some(byte)));
            }
            let lookahead = self.lookahead(number);
            if !attempt!(self.refill(number, lookahead)?) {
                return Ok(Ok(None));
            }
        }
    }

    /// Up to `limit` bytes: from a file all that it has, and otherwise those that have arrived.
    pub(in crate::lisp) fn read_bytes(&mut self, number: i64, limit: usize) -> Outcome<Vec<u8>> {
        const LARGEST_READ: usize = 1 << 20;
        let is_file = self.handle(number).is_ok_and(|handle| handle.medium == Medium::Disk);
        let mut bytes = Vec::new();
        loop {
            let buffered = attempt!(self.buffered(number));
            let taken = buffered.len().min(limit - bytes.len());
            bytes.extend_from_slice(&buffered[..taken]);
            self.consume(number, taken);
            memory::afford::<u8>(bytes.len())?;
            let wanted = (limit - bytes.len()).min(LARGEST_READ);
            if wanted == 0 || (taken > 0 && !is_file) || !attempt!(self.refill(number, wanted)?) {
                return Ok(Ok(bytes));
            }
        }
    }

    /// Up to `limit` bytes, ending with `marker` if that comes first; and whether it did.
    pub(in crate::lisp) fn read_through(
        &mut self,
        number: i64,
        limit: usize,
        marker: &[u8],
    ) -> Outcome<(Vec<u8>, bool)> {
        let (mut bytes, lookahead) = (Vec::new(), self.lookahead(number));
        loop {
            let buffered = attempt!(self.buffered(number));
            let (before, buffered) =
                (bytes.len(), &buffered[..buffered.len().min(limit - bytes.len())]);
            // A marker that lies wholly in the buffer bounds how much is worth copying.
            let enough =
                memmem::find(buffered, marker).map_or(buffered.len(), |at| at + marker.len());
            bytes.extend_from_slice(&buffered[..enough]);
            let overlap = before.saturating_sub(marker.len());
            let end = memmem::find(&bytes[overlap..], marker).map(|at| overlap + at + marker.len());
            bytes.truncate(end.unwrap_or(usize::MAX));
            self.consume(number, bytes.len() - before);
            memory::afford::<u8>(bytes.len())?;
            if end.is_some() || bytes.len() == limit || !attempt!(self.refill(number, lookahead)?) {
                return Ok(Ok((bytes, end.is_some())));
            }
        }
    }

    /// How many bytes can be read without waiting.
    pub(in crate::lisp) fn available(&mut self, number: i64) -> io::Result<usize> {
        let (buffered, mut pending) = (self.buffered(number)?.len(), 0 as libc::c_int);
        let is_virtual = number == 0 && self.host.input.is_some();
        // SAFETY: this request stores one `int`.
        if !is_virtual && unsafe { libc::ioctl(number as RawFd, libc::FIONREAD, &mut pending) } < 0
        {
            return Err(io::Error::last_os_error());
        }
        Ok(buffered + pending.max(0) as usize)
    }
}
