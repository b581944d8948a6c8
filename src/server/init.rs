//! Running as process 1 of a container, to which every orphan falls.
#![allow(unsafe_code)]

use std::io;

use nix::sys::signal::{SigSet, SigmaskHow, Signal, kill};
use nix::sys::wait::{WaitPidFlag, WaitStatus, waitpid};
use nix::unistd::{ForkResult, Pid, fork, getpid, setpgid};

/// If this is process 1, leaves it to reap orphans and pass signals on, and goes on as its child.
/// The server cannot reap them itself without taking the statuses that its pages wait for.
///
/// Call it before any thread is started.
pub(crate) fn leave_process_1() -> io::Result<()> {
    if getpid().as_raw() != 1 {
        return Ok(());
    }
    let watched = SigSet::from_iter([
        Signal::SIGCHLD,
        Signal::SIGHUP,
        Signal::SIGINT,
        Signal::SIGQUIT,
        Signal::SIGTERM,
    ]);
    let earlier = watched.thread_swap_mask(SigmaskHow::SIG_BLOCK)?;
    // SAFETY: the process has one thread.
    let ForkResult::Parent { child: server } = (unsafe { fork() })? else {
        // Or a terminal's Ctrl-C would come twice, and the second cuts the shutdown short.
        setpgid(Pid::from_raw(0), Pid::from_raw(0))?;
        return Ok(earlier.thread_set_mask()?);
    };
    loop {
        match watched.wait()? {
            Signal::SIGCHLD => reap(server),
            other => kill(server, other)?,
        }
    }
}

/// Exits as the server did, if that is among the dead.
fn reap(server: Pid) {
    loop {
        match waitpid(None, Some(WaitPidFlag::WNOHANG)) {
            Ok(WaitStatus::Exited(pid, code)) if pid == server => std::process::exit(code),
            Ok(WaitStatus::Signaled(pid, signal, _)) if pid == server => {
                std::process::exit(128 + signal as i32)
            }
            Ok(WaitStatus::StillAlive) | Err(_) => return,
            Ok(_) => {}
        }
    }
}
