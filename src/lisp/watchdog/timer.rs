//! A deadline that the kernel keeps, and announces by a signal that `signal` cannot name.
#![allow(unsafe_code)]

use std::mem::zeroed;
use std::ptr::{from_ref, null_mut};
use std::time::{Duration, Instant};

use crate::lisp::limits::{Attention, reason};

struct Timer(libc::timer_t);

thread_local!(static TIMER: Option<Timer> = Timer::new(Attention::of_this_thread()));

extern "C" fn ring(_: libc::c_int, info: &libc::siginfo_t, _: *mut libc::c_void) {
    if info.si_code == libc::SI_TIMER {
        // SAFETY: a timer's signal carries the flag that `Timer::new` gave, and flags are never freed.
        unsafe { &*info.si_value().sival_ptr.cast::<Attention>() }.raise(reason::TIME);
    }
}

impl Timer {
    fn new(attention: &'static Attention) -> Option<Self> {
        let signal = libc::SIGRTMAX() - 3;
        // SAFETY: zeros are valid in these C structures, which outlive the calls, and the handler
        // only sets an atomic flag.
        unsafe {
            let (mut action, mut event): (libc::sigaction, libc::sigevent) = zeroed();
            action.sa_sigaction = (ring as *const ()).addr();
            action.sa_flags = libc::SA_SIGINFO | libc::SA_RESTART;
            (event.sigev_notify, event.sigev_signo) = (libc::SIGEV_SIGNAL, signal);
            event.sigev_value.sival_ptr = from_ref(attention).cast_mut().cast();
            // A web server may start its CGI programs with signals blocked.
            let (mut unblocked, mut timer) = (zeroed(), null_mut());
            let is_ready = libc::sigaddset(&mut unblocked, signal) == 0
                && libc::sigaction(signal, &action, null_mut()) == 0
                && libc::pthread_sigmask(libc::SIG_UNBLOCK, &unblocked, null_mut()) == 0
                && libc::timer_create(libc::CLOCK_MONOTONIC, &mut event, &mut timer) == 0;
            is_ready.then(|| Self(timer))
        }
    }

    /// A delay of zero stops it.
    fn start(&self, delay: Duration) -> bool {
        // SAFETY: as in `new`; the timer exists until it is dropped.
        unsafe {
            let mut times: libc::itimerspec = zeroed();
            times.it_value.tv_sec = delay.as_secs().min(i32::MAX as u64) as _;
            times.it_value.tv_nsec = delay.subsec_nanos() as _;
            libc::timer_settime(self.0, 0, &times, null_mut()) == 0
        }
    }
}

impl Drop for Timer {
    fn drop(&mut self) {
        // SAFETY: the timer is not used again.
        unsafe { libc::timer_delete(self.0) };
    }
}

/// Sets or clears this thread's deadline, and says whether the system could.
pub(super) fn set(deadline: Option<Instant>) -> bool {
    let delay = deadline.map_or(Duration::ZERO, |deadline| {
        deadline.saturating_duration_since(Instant::now()).max(Duration::from_nanos(1))
    });
    TIMER.with(|timer| timer.as_ref().is_some_and(|timer| timer.start(delay)))
}
