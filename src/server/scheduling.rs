//! How the server's threads share the cores.

/// Asks that this thread, when it is woken, lets the running one finish its turn. Otherwise a socket
/// thread and a worker on one core swap places twice for each request, which halves the throughput.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
pub(super) fn work_in_batches() {
    // SAFETY: both calls concern the calling thread, and the parameter outlives the second.
    unsafe {
        // A policy that the operator has chosen stays.
        if libc::sched_getscheduler(0) == libc::SCHED_OTHER {
            libc::sched_setscheduler(0, libc::SCHED_BATCH, &std::mem::zeroed());
        }
    }
}

#[cfg(not(target_os = "linux"))]
pub(super) fn work_in_batches() {}
