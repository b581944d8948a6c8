//! The files, pipes and sockets that a script has open. A handle is the descriptor's own number,
//! so that C functions can use it; in a server, one that the script did not open does not exist.
#![allow(unsafe_code)]

use std::fs::{File, OpenOptions};
use std::io::{self, Seek, SeekFrom, Write};
use std::mem::ManuallyDrop;
use std::os::fd::{AsRawFd, FromRawFd, OwnedFd, RawFd};
use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt};
use std::path::Path;

use foldhash::HashMap;
use nix::fcntl::{FcntlArg, FdFlag, OFlag, fcntl};

use super::wait::{Outcome, attempt, should_retry, watch};
use crate::lisp::Interp;

#[derive(Clone, Copy, PartialEq)]
pub(in crate::lisp) enum Medium {
    /// Never has to be waited for, and can seek.
    Disk,
    /// A pipe or a terminal.
    Stream,
    /// A stream that the script wants never to wait for.
    Impatient,
    Socket,
}

pub(in crate::lisp) struct Handle {
    file: ManuallyDrop<File>,
    /// Whether dropping the handle closes the descriptor.
    owned: bool,
    pub(in crate::lisp) medium: Medium,
    /// `ahead[taken..]` has been read from the system, but not yet by the script.
    pub(super) ahead: Vec<u8>,
    pub(super) taken: usize,
}

impl Handle {
    fn new(file: File, owned: bool) -> io::Result<Self> {
        let file = ManuallyDrop::new(file);
        let medium = match file.metadata()?.file_type() {
            kind if kind.is_socket() && owned => Medium::Socket,
            kind if kind.is_socket() || kind.is_fifo() || kind.is_char_device() => Medium::Stream,
            _ => Medium::Disk,
        };
        Ok(Self { file, owned, medium, ahead: Vec::new(), taken: 0 })
    }

    pub(in crate::lisp) fn file(&self) -> &File {
        &self.file
    }

    pub(in crate::lisp) fn unread(&self) -> &[u8] {
        &self.ahead[self.taken..]
    }

    /// Gives back what was read ahead, so that the system's position is the script's.
    fn settle(&mut self) {
        let unread = self.unread().len() as i64;
        if self.medium == Medium::Disk && (unread == 0 || self.file.seek_relative(-unread).is_ok())
        {
            self.ahead.clear();
            self.taken = 0;
        }
    }
}

impl Drop for Handle {
    fn drop(&mut self) {
        if self.owned {
            // SAFETY: the file is not used again.
            unsafe { ManuallyDrop::drop(&mut self.file) };
        }
    }
}

#[derive(Default)]
struct Handles(HashMap<RawFd, Handle>);

pub(in crate::lisp) fn bad_handle() -> io::Error {
    io::Error::from_raw_os_error(libc::EBADF)
}

/// A descriptor as a file that is never closed, for use while its handle cannot be borrowed.
pub(in crate::lisp) fn borrowed(fd: RawFd) -> ManuallyDrop<File> {
    // SAFETY: the file is never dropped, and calls on a closed descriptor merely fail.
    ManuallyDrop::new(unsafe { File::from_raw_fd(fd) })
}

impl Interp {
    /// Makes a descriptor the script's, and gives its handle. Child programs inherit it, except in
    /// a server, where another request's would too.
    pub(crate) fn add_handle(&mut self, fd: impl Into<OwnedFd>) -> io::Result<i64> {
        let handle = Handle::new(fd.into().into(), true)?;
        if !self.host.shared {
            fcntl(handle.file(), FcntlArg::F_SETFD(FdFlag::empty()))?;
        }
        let number = handle.file.as_raw_fd();
        if let Some(mut stale) = self.resource::<Handles>().0.insert(number, handle) {
            // C code has closed it behind our back, and the number is in use again.
            stale.owned = false;
        }
        Ok(number.into())
    }

    /// A script that owns the process may also use descriptors that it inherited or got from C.
    #[inline]
    pub(in crate::lisp) fn handle(&mut self, number: i64) -> io::Result<&mut Handle> {
        use std::collections::hash_map::Entry;
        let Ok(fd @ 0..) = RawFd::try_from(number) else { return Err(bad_handle()) };
        let may_adopt = !self.host.shared || fd == 2;
        match self.resource::<Handles>().0.entry(fd) {
            Entry::Occupied(known) => Ok(known.into_mut()),
            Entry::Vacant(place) if may_adopt => {
                Ok(place.insert(Handle::new(ManuallyDrop::into_inner(borrowed(fd)), false)?))
            }
            Entry::Vacant(_) => Err(bad_handle()),
        }
    }

    /// The descriptor behind a handle, positioned where the script is, for others to use.
    pub(in crate::lisp) fn descriptor(&mut self, number: i64) -> io::Result<RawFd> {
        let handle = self.handle(number)?;
        handle.settle();
        Ok(handle.file.as_raw_fd())
    }

    /// Keeps child programs from inheriting the other end of a pipe, and with `both` this end too.
    pub(in crate::lisp) fn withhold_pipe(&mut self, end: i64, both: bool) -> io::Result<()> {
        let pipe = self.handle(end)?.file.metadata()?;
        if !pipe.file_type().is_fifo() {
            return Ok(());
        }
        for (fd, handle) in &self.resource::<Handles>().0 {
            let is_meant = handle.owned && (both || i64::from(*fd) != end);
            // One that C code has closed is no end of it.
            let is_end = |it: std::fs::Metadata| (it.dev(), it.ino()) == (pipe.dev(), pipe.ino());
            if is_meant && *fd > 2 && handle.file.metadata().is_ok_and(is_end) {
                fcntl(handle.file(), FcntlArg::F_SETFD(FdFlag::FD_CLOEXEC))?;
            }
        }
        Ok(())
    }

    /// Positions every file where the script is, before a child process shares them.
    pub(in crate::lisp) fn settle_handles(&mut self) {
        self.resource::<Handles>().0.values_mut().for_each(Handle::settle);
    }

    /// Closes the files and sockets that the script has opened, and says how many there were.
    pub(crate) fn close_handles(&mut self) -> usize {
        std::mem::take(&mut self.resource::<Handles>().0).values().filter(|it| it.owned).count()
    }

    pub(in crate::lisp) fn sockets(&mut self) -> Vec<i64> {
        let all = self.resource::<Handles>().0.iter();
        all.filter(|(_, it)| it.medium == Medium::Socket).map(|(fd, _)| (*fd).into()).collect()
    }

    pub(in crate::lisp) fn close_handle(&mut self, number: i64) -> io::Result<()> {
        if number <= 2 {
            return Err(bad_handle());
        }
        self.handle(number)?.owned = true;
        self.resource::<Handles>().0.remove(&(number as RawFd));
        Ok(())
    }

    /// Opens a file. A named pipe waits for its other end, but not past the deadline.
    pub(in crate::lisp) fn open_file(
        &mut self,
        path: &Path,
        options: &OpenOptions,
    ) -> Outcome<File> {
        if !self.host.shared {
            return Ok(options.open(path));
        }
        let open = || options.clone().custom_flags(libc::O_NONBLOCK).open(path);
        let lacks_reader = |error: &io::Error| {
            error.raw_os_error() == Some(libc::ENXIO)
                && path.metadata().is_ok_and(|file| file.file_type().is_fifo())
        };
        match open() {
            Err(error) if lacks_reader(&error) => self.keep_trying(|_, _| {
                open().map_err(|error| {
                    if lacks_reader(&error) { io::ErrorKind::WouldBlock.into() } else { error }
                })
            }),
            opened => Ok(opened),
        }
    }

    /// Makes reads and writes fail rather than wait.
    pub(in crate::lisp) fn make_impatient(&mut self, number: i64) -> io::Result<()> {
        let handle = self.handle(number)?;
        if handle.medium == Medium::Stream {
            handle.medium = Medium::Impatient;
        }
        Ok(())
    }

    /// Writes all of `bytes` to a handle.
    pub(crate) fn write_handle(&mut self, number: i64, bytes: &[u8]) -> Outcome<()> {
        if number == 1 || (number == 0 && self.host.output.is_some()) {
            return self.write_stdout(bytes).map(Ok);
        }
        let handle = attempt!(self.handle(number));
        handle.settle();
        match handle.medium {
            Medium::Disk | Medium::Impatient => Ok(handle.file.write_all(bytes)),
            Medium::Stream | Medium::Socket => self.write_patiently(number as RawFd, bytes),
        }
    }

    /// Writes all of `bytes` to a pipe or socket, however slowly they are taken.
    pub(in crate::lisp) fn write_patiently(&mut self, fd: RawFd, mut bytes: &[u8]) -> Outcome<()> {
        while !bytes.is_empty() {
            let mut write = || write_some(fd, bytes);
            let written = attempt!(self.when_ready(watch(fd, libc::POLLOUT), None, &mut write)?);
            bytes = &bytes[written..];
        }
        Ok(Ok(()))
    }

    /// Moves a handle, and gives its new position.
    pub(in crate::lisp) fn seek_handle(&mut self, number: i64, to: SeekFrom) -> io::Result<u64> {
        if let (0, Some(input)) = (number, &mut self.host.input) {
            return input.seek(to);
        }
        let handle = self.handle(number)?;
        if to == SeekFrom::Current(0) {
            return Ok(handle.file.stream_position()?.saturating_sub(handle.unread().len() as u64));
        }
        handle.settle();
        handle.file.seek(to)
    }
}

/// Writes as much as a descriptor that is ready takes without blocking.
pub(in crate::lisp) fn write_some(fd: RawFd, bytes: &[u8]) -> io::Result<usize> {
    // SAFETY: the pointer and the length describe one slice.
    let sent = unsafe { libc::send(fd, bytes.as_ptr().cast(), bytes.len(), libc::MSG_DONTWAIT) };
    match usize::try_from(sent).map_err(|_| io::Error::last_os_error()) {
        Err(error) if error.raw_os_error() == Some(libc::ENOTSOCK) => {
            borrowed(fd).write(&bytes[..bytes.len().min(libc::PIPE_BUF)])
        }
        result => result,
    }
}

/// Makes a descriptor block again, as other programs expect.
pub(in crate::lisp) fn set_blocking(file: &File) -> io::Result<()> {
    let flags = OFlag::from_bits_retain(fcntl(file, FcntlArg::F_GETFL)?);
    Ok(fcntl(file, FcntlArg::F_SETFL(flags - OFlag::O_NONBLOCK)).map(drop)?)
}

/// Writes to a descriptor of the process, even one that another program has made non-blocking.
pub(in crate::lisp) fn write_fully(fd: RawFd, mut bytes: &[u8]) -> io::Result<()> {
    while !bytes.is_empty() {
        match borrowed(fd).write(bytes) {
            Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
            Ok(written) => bytes = &bytes[written..],
            Err(error) if should_retry(&error) => {
                super::wait::poll_for(&mut [watch(fd, libc::POLLOUT)], std::time::Duration::MAX);
            }
            Err(error) => return Err(error),
        }
    }
    Ok(())
}
