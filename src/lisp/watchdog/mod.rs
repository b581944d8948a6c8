//! Raises a thread's interrupt flag when its deadline passes, so that no loop has to read a clock.

use std::sync::{Arc, Mutex, MutexGuard, Once, PoisonError, Weak};
use std::time::{Duration, Instant};

use super::limits::{Attention, reason};

const TICK: Duration = Duration::from_millis(50);

struct Alarm {
    attention: &'static Attention,
    due: Mutex<Option<Instant>>,
}

static ALARMS: Mutex<Vec<Weak<Alarm>>> = Mutex::new(Vec::new());

thread_local! {
    static ALARM: Arc<Alarm> = register();
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn register() -> Arc<Alarm> {
    static STARTED: Once = Once::new();
    // Without the thread, waiting built-ins still keep their deadlines.
    STARTED.call_once(|| {
        drop(std::thread::Builder::new().name("watchdog".into()).stack_size(64 << 10).spawn(watch))
    });
    let alarm = Arc::new(Alarm { attention: Attention::of_this_thread(), due: Mutex::new(None) });
    lock(&ALARMS).push(Arc::downgrade(&alarm));
    alarm
}

fn watch() {
    loop {
        std::thread::sleep(TICK);
        let now = Instant::now();
        lock(&ALARMS).retain(|alarm| {
            let Some(alarm) = alarm.upgrade() else { return false };
            // Raised under the lock, so that it cannot hit the thread's next request.
            let mut due = lock(&alarm.due);
            if due.take_if(|due| *due <= now).is_some() {
                alarm.attention.raise(reason::TIME);
            }
            true
        });
    }
}

/// Sets or clears this thread's deadline. Where the process is not `shared`, a timer stands in
/// for the thread, whose start and end would be a tenth of a CGI request's time.
pub(super) fn set(deadline: Option<Instant>, shared: bool) {
    if shared || !timer::set(deadline) {
        ALARM.with(|alarm| *lock(&alarm.due) = deadline);
    }
}

#[cfg(target_os = "linux")]
mod timer;

#[cfg(not(target_os = "linux"))]
mod timer {
    pub(super) fn set(_: Option<std::time::Instant>) -> bool {
        false
    }
}
