//! Child processes. In a server they belong to the request, whose end kills and reaps them.
#![allow(unsafe_code)]

use std::io::{self, PipeReader, Write};
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::time::Duration;

use nix::errno::Errno;

use super::handles::write_some;
use super::input::{BLOCK, read_some};
use super::wait::{Outcome, attempt, poll_for, watch};
use crate::lisp::{Interp, Result, Value, memory};

struct Child {
    pid: i32,
    /// What it prints, where that is to become the script's output.
    output: Option<PipeReader>,
}

#[derive(Default)]
struct Children {
    running: Vec<Child>,
    die_with_us: bool,
}

impl Drop for Children {
    fn drop(&mut self) {
        for child in self.running.iter().filter(|_| self.die_with_us) {
            let _ = kill(-child.pid, libc::SIGKILL);
            kill_and_reap(child.pid);
        }
    }
}

pub(in crate::lisp) fn kill(pid: i32, signal: i32) -> io::Result<()> {
    // SAFETY: the call takes no pointers.
    Ok(Errno::result(unsafe { libc::kill(pid, signal) }).map(drop)?)
}

/// C's `waitpid`: the process, or 0 if none is ready, and its status.
fn wait_pid(pid: i32, options: i32) -> io::Result<(i32, i32)> {
    let mut status = 0;
    // SAFETY: the pointer is valid for writing.
    let pid = Errno::result(unsafe { libc::waitpid(pid, &mut status, options) })?;
    Ok((pid, status))
}

pub(in crate::lisp) fn reap(pid: i32) {
    while wait_pid(pid, 0).is_err_and(|error| error.kind() == io::ErrorKind::Interrupted) {}
}

pub(in crate::lisp) fn kill_and_reap(pid: i32) {
    if kill(pid, libc::SIGKILL).is_ok() {
        reap(pid);
    }
}

/// Where a child's standard output goes.
pub(in crate::lisp) enum Output {
    /// Where the script's does.
    Shared,
    Given(OwnedFd),
}

impl Interp {
    /// Starts a child, and gives its id and the pipe to its input, if it has one.
    pub(in crate::lisp) fn start_child(
        &mut self,
        mut command: Command,
        output: Output,
    ) -> io::Result<(i32, Option<OwnedFd>)> {
        self.settle_handles();
        let mut captured = None;
        match output {
            Output::Given(fd) => drop(command.stdout(fd)),
            Output::Shared if self.host.output.is_some() => {
                let (reader, writer) = io::pipe()?;
                command.stdout(writer);
                captured = Some(reader);
            }
            Output::Shared => {}
        }
        let shared = self.host.shared;
        if shared {
            // A group of its own, so that what it starts can be ended with it.
            command.process_group(0);
        }
        let mut child = command.spawn()?;
        let pid = child.id() as i32;
        if shared || captured.is_some() {
            let children = self.resource::<Children>();
            children.die_with_us = shared;
            children.running.push(Child { pid, output: captured });
        }
        Ok((pid, child.stdin.take().map(OwnedFd::from)))
    }

    /// Runs a shell command to its end, and gives its status. It reads `input`, or else the
    /// script's. What it prints is added to `captured`, or else to the script's output.
    pub(in crate::lisp) fn run_shell(
        &mut self,
        line: &[u8],
        input: Option<&[u8]>,
        captured: Option<&mut Vec<u8>>,
    ) -> Outcome<i32> {
        let mut command = self.command("/bin/sh");
        command.arg("-c").arg(super::os_str(super::until_nul(line)));
        let unread = self.host.input.as_ref().map(|input| {
            input.get_ref().slice((input.position() as usize).min(input.get_ref().len())..)
        });
        let input = input.or(unread.as_deref()).or(self.host.shared.then_some(&[]));
        if input.is_some() {
            command.stdin(Stdio::piped());
        }
        let (reader, output) = if captured.is_some() || self.host.output.is_some() {
            let (reader, writer) = attempt!(io::pipe());
            (Some(reader), Output::Given(writer.into()))
        } else {
            (None, Output::Shared)
        };
        let (pid, feed) = attempt!(self.start_child(command, output));
        let printed = self.converse(feed, input.unwrap_or_default(), reader)?;
        match captured {
            Some(captured) => *captured = printed,
            None => self.write_stdout(&printed)?,
        }
        Ok(self.wait_for_child(pid, 0)?.map(|(_, status)| status))
    }

    /// Feeds one pipe while draining another, since a child may need both before it goes on.
    fn converse(
        &mut self,
        mut feed: Option<OwnedFd>,
        mut input: &[u8],
        mut reader: Option<PipeReader>,
    ) -> Result<Vec<u8>> {
        let mut printed = Vec::new();
        loop {
            feed.take_if(|_| input.is_empty());
            if feed.is_none() && reader.is_none() {
                return Ok(printed);
            }
            let mut watched = [
                watch(feed.as_ref().map_or(-1, AsRawFd::as_raw_fd), libc::POLLOUT),
                watch(reader.as_ref().map_or(-1, AsRawFd::as_raw_fd), libc::POLLIN),
            ];
            self.wait_for(&mut watched, None)?;
            if watched[0].revents != 0 {
                input = write_some(watched[0].fd, input).map_or(&[], |written| &input[written..]);
            }
            memory::afford::<u8>(printed.len())?;
            if watched[1].revents != 0
                && read_some(watched[1].fd, &mut printed, BLOCK).unwrap_or(0) == 0
            {
                reader = None;
            }
        }
    }

    /// Moves what children have printed so far to the script's output.
    fn collect_output(&mut self) {
        let mut printed = Vec::new();
        for child in &mut self.resource::<Children>().running {
            let Some(fd) = child.output.as_ref().map(AsRawFd::as_raw_fd) else { continue };
            // One read empties a pipe, so a child that never stops cannot keep us here.
            if poll_for(&mut [watch(fd, libc::POLLIN)], Duration::ZERO)
                && read_some(fd, &mut printed, 1 << 20).unwrap_or(0) == 0
            {
                child.output = None;
            }
        }
        self.host.output.iter_mut().for_each(|output| drop(output.write_all(&printed)));
    }

    /// C's `waitpid`, which in a server sees only the request's own children.
    pub(in crate::lisp) fn wait_for_child(
        &mut self,
        pid: i32,
        options: i32,
    ) -> Outcome<(i32, i32)> {
        self.keep_trying(|lisp, may_block| {
            let known = lisp.resource::<Children>().running.iter().map(|child| child.pid);
            let own: Vec<i32> = known.filter(|own| pid <= 0 || pid == *own).collect();
            let found = match (lisp.host.shared, lisp.host.output.is_some()) {
                (true, _) if own.is_empty() => return Err(Errno::ECHILD.into()),
                (true, _) => {
                    let mut tried = own.iter().map(|own| wait_pid(*own, options | libc::WNOHANG));
                    tried.find(|found| !matches!(found, Ok((0, _)))).unwrap_or(Ok((0, 0)))?
                }
                (false, false) if may_block => wait_pid(pid, options)?,
                (false, _) => wait_pid(pid, options | libc::WNOHANG)?,
            };
            lisp.collect_output();
            if found.0 == 0 && options & libc::WNOHANG == 0 {
                return Err(io::ErrorKind::WouldBlock.into());
            }
            if libc::WIFEXITED(found.1) || libc::WIFSIGNALED(found.1) {
                lisp.resource::<Children>().running.retain(|child| child.pid != found.0);
            }
            Ok(found)
        })
    }

    /// Sends a signal: in a server, only to one of the request's own children.
    pub(in crate::lisp) fn send_signal(&mut self, pid: i64, signal: i64) -> Result<Value> {
        let is_own = self.resource::<Children>().running.iter().any(|it| i64::from(it.pid) == pid);
        let sent = match (i32::try_from(pid), i32::try_from(signal)) {
            (Ok(pid), Ok(signal)) if is_own || !self.host.shared || signal == 0 => {
                kill(pid, signal)
            }
            (Ok(_), Ok(_)) => Err(Errno::EPERM.into()),
            _ => Err(Errno::EINVAL.into()),
        };
        // The signal may have been for this process.
        self.poll()?;
        Ok(self.os_success(sent))
    }

    /// Runs `work` in a copy of this process, which then exits with the code that it gives.
    pub(in crate::lisp) fn fork(&mut self, work: impl FnOnce(&mut Self) -> i32) -> io::Result<i32> {
        self.settle_handles();
        let parent = std::process::id() as i32;
        // SAFETY: the interpreter owns the process, and the child needs none of its other threads.
        let pid = Errno::result(unsafe { libc::fork() })?;
        if pid != 0 {
            return Ok(pid);
        }
        self.host.forked_from = parent;
        // Output that is being gathered is the parent's to send.
        self.host.output = None;
        let code = work(self);
        // SAFETY: leaving at once keeps the child from running the parent's destructors.
        unsafe { libc::_exit(code) }
    }
}
