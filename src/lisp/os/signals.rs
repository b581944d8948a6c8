//! Catching signals. A signal only leaves a note; its Lisp handler runs at the next safe point.
#![allow(unsafe_code)]

use std::io;
use std::ptr;
use std::sync::atomic::{AtomicPtr, AtomicU64, Ordering};

use crate::lisp::limits::{Attention, reason};
use crate::lisp::{Event, Interp, Result, Sym, Value};

/// As in newLISP. The real-time signals above it stay ours.
pub(in crate::lisp) const HIGHEST: i32 = 31;

// Signals go to the process, so only an interpreter that owns it uses these.
static PENDING: AtomicU64 = AtomicU64::new(0);
static LISTENER: AtomicPtr<Attention> = AtomicPtr::new(ptr::null_mut());

#[derive(Clone, Copy)]
pub(in crate::lisp) enum Action {
    Ignore,
    Default,
    /// Run the Lisp handler.
    Handle,
    /// Stop the evaluation with an error.
    Interrupt,
}

fn alert(reason: u32) {
    // SAFETY: the pointer is null or came from a `&'static Attention`.
    if let Some(attention) = unsafe { LISTENER.load(Ordering::Relaxed).as_ref() } {
        attention.raise(reason);
    }
}

extern "C" fn note(signal: i32) {
    PENDING.fetch_or(1 << signal, Ordering::SeqCst);
    alert(reason::SIGNAL);
}

extern "C" fn interrupt(_: i32) {
    alert(reason::INTERRUPT);
}

#[derive(Default)]
pub(in crate::lisp) struct Signals {
    pub(in crate::lisp) handlers: foldhash::HashMap<i32, Sym>,
    /// How many handlers have run, which ends a `sleep`.
    pub(in crate::lisp) delivered: u64,
    pub(in crate::lisp) ctrl_c_interrupts: bool,
    is_delivering: bool,
}

impl Interp {
    /// Makes Ctrl-C end the running evaluation with [`Kind::Interrupted`], not the process.
    ///
    /// [`Kind::Interrupted`]: crate::lisp::Kind::Interrupted
    pub(crate) fn interrupt_on_ctrl_c(&mut self) {
        self.resource::<Signals>().ctrl_c_interrupts = true;
        let _ = self.on_signal(libc::SIGINT, Action::Interrupt);
    }

    pub(in crate::lisp) fn on_signal(&mut self, signal: i32, action: Action) -> io::Result<()> {
        LISTENER.store(ptr::from_ref(self.attention).cast_mut(), Ordering::Relaxed);
        // SAFETY: zeros are a valid `sigaction`, and both handlers only touch atomics.
        let status = unsafe {
            let mut settings: libc::sigaction = std::mem::zeroed();
            settings.sa_sigaction = match action {
                Action::Ignore => libc::SIG_IGN,
                Action::Default => libc::SIG_DFL,
                Action::Handle => note as extern "C" fn(i32) as usize,
                Action::Interrupt => interrupt as extern "C" fn(i32) as usize,
            };
            libc::sigaction(signal, &settings, ptr::null_mut())
        };
        if status == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
    }

    /// Runs the handlers of the signals that have come, one at a time.
    pub(in crate::lisp) fn deliver_signals(&mut self) -> Result<()> {
        self.attention.lower(reason::SIGNAL);
        if std::mem::replace(&mut self.resource::<Signals>().is_delivering, true) {
            return Ok(());
        }
        let running = self.running;
        let mut result = Ok(());
        while let (Ok(()), pending @ 1..) = (&result, PENDING.load(Ordering::SeqCst)) {
            let signal = pending.trailing_zeros() as i32;
            PENDING.fetch_and(!(1 << signal), Ordering::SeqCst);
            result = self.run_handler(signal);
        }
        self.running = running;
        self.resource::<Signals>().is_delivering = false;
        if PENDING.load(Ordering::SeqCst) != 0 {
            self.attention.raise(reason::SIGNAL);
        }
        result
    }

    fn run_handler(&mut self, signal: i32) -> Result<()> {
        let is_timer = [libc::SIGALRM, libc::SIGVTALRM, libc::SIGPROF].contains(&signal);
        let timer = self.handler(Event::Timer).filter(|_| is_timer);
        let signals = self.resource::<Signals>();
        signals.delivered += 1;
        match (signals.handlers.get(&signal).copied(), timer) {
            (Some(handler), _) => self.call_named(handler, &[Value::Int(signal.into())]).map(drop),
            (None, Some(handler)) => self.call_named(handler, &[]).map(drop),
            (None, None) => Ok(()),
        }
    }
}

unsafe extern "C" {
    fn setitimer(which: i32, new: *const libc::itimerval, old: *mut libc::itimerval) -> i32;
    fn getitimer(which: i32, current: *mut libc::itimerval) -> i32;
}

const STOPPED: libc::timeval = libc::timeval { tv_sec: 0, tv_usec: 0 };

/// Starts one of the process's three timers, or stops it if `seconds` is zero.
pub(in crate::lisp) fn start_timer(which: i32, seconds: f64) -> io::Result<()> {
    let microseconds = (seconds * 1e6).ceil() as i64;
    let it_value = libc::timeval {
        tv_sec: microseconds / 1_000_000,
        tv_usec: (microseconds % 1_000_000) as _,
    };
    let timer = libc::itimerval { it_interval: STOPPED, it_value };
    // SAFETY: the new value is valid, and the old one may be declined.
    let status = unsafe { setitimer(which, &timer, ptr::null_mut()) };
    if status == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

/// The seconds until a timer fires.
pub(in crate::lisp) fn time_left(which: i32) -> f64 {
    let mut timer = libc::itimerval { it_interval: STOPPED, it_value: STOPPED };
    // SAFETY: the pointer is valid for writing.
    unsafe { getitimer(which, &mut timer) };
    timer.it_value.tv_sec as f64 + timer.it_value.tv_usec as f64 / 1e6
}
