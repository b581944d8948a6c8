//! What stops a running script: time, memory, depth, and requests from other threads.
//!
//! Calls and loops check one flag, so everything that wants the evaluator's attention sets it.

use std::cell::Cell;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU32, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use nix::sys::resource::{Resource, getrlimit};

use super::{Error, Interp, Kind, Result, memory};

/// Why the evaluator should look up from its work.
pub(crate) mod reason {
    pub(crate) const TIME: u32 = 1;
    pub(crate) const MEMORY: u32 = 1 << 1;
    /// Sealed code reached for the outside world.
    pub(crate) const TRIPPED: u32 = 1 << 2;
    /// A signal that has a Lisp handler has come.
    pub(crate) const SIGNAL: u32 = 1 << 3;
    /// The user has pressed Ctrl-C.
    pub(crate) const INTERRUPT: u32 = 1 << 4;
    /// The debugger is on.
    pub(crate) const TRACE: u32 = 1 << 5;
    /// The reasons that stay set, and end evaluation whatever it catches.
    pub(super) const HALTING: u32 = TIME | MEMORY | TRIPPED;
}

/// What a script's thread is doing.
#[derive(Clone, Copy)]
pub(crate) enum Activity {
    Computing,
    /// Waiting for a server that computes on the same cores.
    WaitingNearby,
    Waiting,
}

/// One thread's interrupt flag. Other threads, signal handlers and the allocator may raise it.
#[derive(Default)]
#[repr(align(128))]
pub(crate) struct Attention(AtomicU32);

/// Flags are never freed, so that they can be raised without a lock; ended threads leave theirs here.
static SPARE_FLAGS: Mutex<Vec<&'static Attention>> = Mutex::new(Vec::new());

struct Lease(&'static Attention);

impl Drop for Lease {
    fn drop(&mut self) {
        CURRENT.set(None);
        if let Ok(mut spare) = SPARE_FLAGS.lock() {
            spare.push(self.0);
        }
    }
}

thread_local! {
    static CURRENT: Cell<Option<&'static Attention>> = const { Cell::new(None) };
    static LEASE: Lease = {
        let spare = SPARE_FLAGS.lock().ok().and_then(|mut spare| spare.pop());
        let attention = spare.unwrap_or_else(|| Box::leak(Box::default()));
        CURRENT.set(Some(attention));
        Lease(attention)
    };
}

impl Attention {
    pub(crate) fn of_this_thread() -> &'static Self {
        LEASE.with(|lease| lease.0)
    }

    pub(crate) fn raise(&self, reason: u32) {
        self.0.fetch_or(reason, Ordering::Relaxed);
    }

    pub(crate) fn lower(&self, reasons: u32) {
        if self.is_raised(reasons) {
            self.0.fetch_and(!reasons, Ordering::Relaxed);
        }
    }

    #[inline(always)]
    pub(crate) fn is_raised(&self, reasons: u32) -> bool {
        self.0.load(Ordering::Relaxed) & reasons != 0
    }
}

/// Raises this thread's flag. Does not allocate.
pub(super) fn raise_here(reason: u32) {
    if let Some(attention) = CURRENT.get() {
        attention.raise(reason);
    }
}

pub(super) fn trip() {
    raise_here(reason::TRIPPED);
}

/// Whether evaluation is about to be ended. Long work that cannot fail gives up early on this,
/// and the next [`Interp::poll`] discards its result.
#[inline]
pub(crate) fn is_halting() -> bool {
    CURRENT.get().is_some_and(|attention| attention.is_raised(reason::HALTING))
}

/// Runs one level of a recursion whose depth a script controls, on a new stack if need be.
#[inline]
pub(crate) fn deep<T>(work: impl FnOnce() -> T) -> T {
    const SEGMENT: usize = 4 << 20;
    if has_stack_to_spare() {
        return work();
    }
    let _charge = memory::Charge::new(SEGMENT);
    stacker::grow(SEGMENT, work)
}

#[inline]
pub(super) fn has_stack_to_spare() -> bool {
    // The evaluator checks only every few levels, so the margin is wide.
    const MARGIN: usize = 512 << 10;
    let is_shallow = STACK_TOP.load(Ordering::Relaxed).wrapping_sub(stack_position()) < MARGIN;
    is_shallow || stacker::remaining_stack().is_some_and(|room| room >= MARGIN)
}

/// Near the top of a large main stack, if [`note_main_stack`] has found one.
static STACK_TOP: AtomicUsize = AtomicUsize::new(0);

#[inline(always)]
fn stack_position() -> usize {
    let local = std::mem::MaybeUninit::<u8>::uninit();
    local.as_ptr().addr()
}

/// For the start of `main`. Finding the stack's true end reads a file in `/proc`, which a short
/// run can then do without.
pub(crate) fn note_main_stack() {
    if getrlimit(Resource::RLIMIT_STACK).is_ok_and(|(size, _)| size >= 4 << 20) {
        STACK_TOP.store(stack_position(), Ordering::Relaxed);
    }
}

impl Interp {
    /// Fails if evaluation must end. Any loop that a script can make long calls this.
    #[inline(always)]
    pub(crate) fn poll(&mut self) -> Result<()> {
        if self.attention.is_raised(u32::MAX) { self.attend() } else { Ok(()) }
    }

    /// As [`Self::poll`], where no signal handler or timer of the script may run.
    #[inline]
    pub(crate) fn stop_if_halting(&mut self) -> Result<()> {
        if self.attention.is_raised(reason::HALTING) { self.attend() } else { Ok(()) }
    }

    #[cold]
    fn attend(&mut self) -> Result<()> {
        if self.attention.is_raised(reason::TIME) {
            return Err(Error::from(Kind::TimeLimit).fatal());
        }
        if self.attention.is_raised(reason::MEMORY) {
            return Err(Error::from(Kind::NotEnoughMemory).fatal());
        }
        if self.attention.is_raised(reason::TRIPPED) {
            return Err(Error::from(Kind::NotInServer).fatal());
        }
        if self.attention.is_raised(reason::INTERRUPT) {
            self.attention.lower(reason::INTERRUPT);
            return Err(Error::from(Kind::Interrupted).fatal());
        }
        if self.attention.is_raised(reason::SIGNAL) {
            return self.deliver_signals();
        }
        Ok(())
    }

    /// Starts the limits of a request.
    pub(crate) fn limit(&mut self, deadline: Option<Instant>, bytes: Option<usize>) {
        if std::mem::replace(&mut self.deadline, deadline) != deadline {
            super::watchdog::set(deadline, self.host.shared);
        }
        self.attention.lower(reason::HALTING);
        memory::set_budget(bytes);
    }

    /// How long the next wait may last: not past `until` or the deadline, and briefly
    /// enough that interrupts are noticed. Waiting built-ins loop on this; `None` means `until` has come.
    pub(crate) fn next_wait(&mut self, until: Option<Instant>) -> Result<Option<Duration>> {
        const SLICE: Duration = Duration::from_millis(100);
        let now = Instant::now();
        if self.deadline.is_some_and(|deadline| deadline <= now) {
            self.attention.raise(reason::TIME);
        }
        self.poll()?;
        let end = [until, self.deadline].into_iter().flatten().fold(now + SLICE, Instant::min);
        Ok(until.is_none_or(|until| until > now).then(|| end.saturating_duration_since(now)))
    }

    /// Runs something that waits rather than computes, so that a pool can put the core to use.
    pub(crate) fn blocking<T>(&mut self, wait: impl FnOnce(&mut Self) -> T) -> T {
        self.while_busy_with(Activity::Waiting, wait)
    }

    pub(crate) fn while_busy_with<T>(
        &mut self,
        activity: Activity,
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let observer = self.on_activity.take();
        observer.iter().for_each(|tell| tell(activity));
        let result = work(self);
        observer.iter().for_each(|tell| tell(Activity::Computing));
        self.on_activity = observer;
        result
    }
}
