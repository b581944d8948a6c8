//! The threads that evaluate pages, each with a warm interpreter.
//!
//! Only a few compute at once, about one for each core. A thread that waits, or that has been at
//! one page for a while, stops counting, and another takes over the queue.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use tokio::sync::oneshot;
use tracing::Span;

use crate::lisp::limits::Activity;
use crate::web::{App, Worker};

/// A thread that is at the same page on two ticks in a row no longer counts.
const TICK: Duration = Duration::from_millis(10);
/// A thread beyond the basic number ends after this long without work.
const IDLE_LIFE: Duration = Duration::from_secs(20);
/// How many shares a core has. A thread that waits for a database on this machine keeps one of them:
/// the database needs the core, and many more threads would only push each other out of its caches.
const CORE: usize = 3;
const STACK_BYTES: usize = 4 << 20;

struct Job {
    app: Arc<App>,
    work: Box<dyn Work>,
    span: Span,
}

trait Work: Send {
    fn is_abandoned(&self) -> bool;
    fn run(self: Box<Self>, worker: &mut Worker);
}

impl<T: Send, F: FnOnce(&mut Worker, oneshot::Sender<T>) + Send> Work for (F, oneshot::Sender<T>) {
    fn is_abandoned(&self) -> bool {
        self.1.is_closed()
    }

    fn run(self: Box<Self>, worker: &mut Worker) {
        self.0(worker, self.1);
    }
}

/// The pool's view of one thread.
#[derive(Default)]
struct Seat {
    wake: Arc<Condvar>,
    shares: usize,
    has_progressed: bool,
    /// Whether its last page used a database on this machine.
    has_waited_nearby: bool,
}

#[derive(Default)]
struct State {
    queue: VecDeque<Job>,
    seats: Vec<Option<Seat>>,
    /// Most recently busy last: those are woken first, so that spare threads stay idle and end.
    idle: Vec<usize>,
    threads: usize,
    /// The shares of all seats.
    computing: usize,
    monitor_sleeps: bool,
}

impl State {
    fn seat(&mut self, seat: usize) -> &mut Seat {
        self.seats[seat].as_mut().expect("a thread gives up its seat only as it ends")
    }

    fn vacate(&mut self, seat: usize) {
        self.set_shares(seat, 0);
        self.seats[seat] = None;
        self.threads -= 1;
    }

    fn set_shares(&mut self, seat: usize, shares: usize) {
        let seat = self.seat(seat);
        seat.has_progressed = true;
        let held = std::mem::replace(&mut seat.shares, shares);
        self.computing = self.computing + shares - held;
    }
}

pub(super) struct Pool {
    state: Mutex<State>,
    monitor: Condvar,
    workers: usize,
    max_workers: usize,
    max_queue: usize,
}

/// Dropping this before its reply takes the work out of the queue, with all that it holds.
pub(super) struct Ticket<'a, T> {
    pool: &'a Pool,
    result: oneshot::Receiver<T>,
}

impl<T> Ticket<'_, T> {
    /// `None` if the work panicked.
    pub(super) async fn reply(mut self) -> Option<T> {
        (&mut self.result).await.ok()
    }
}

impl<T> Drop for Ticket<'_, T> {
    fn drop(&mut self) {
        if !self.result.is_terminated() {
            self.result.close();
            self.pool.lock().queue.retain(|job| !job.work.is_abandoned());
        }
    }
}

pub(super) struct Load {
    pub(super) threads: usize,
    pub(super) busy: usize,
    pub(super) queued: usize,
}

impl Pool {
    pub(super) fn start(
        workers: usize,
        max_workers: usize,
        max_queue: usize,
    ) -> std::io::Result<Arc<Self>> {
        let max_workers = max_workers.max(workers);
        let pool = Arc::new(Self {
            state: Mutex::default(),
            monitor: Condvar::new(),
            workers,
            max_workers,
            max_queue,
        });
        let monitored = Arc::clone(&pool);
        thread::Builder::new().name("pool".into()).spawn(move || monitored.watch())?;
        Ok(pool)
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn load(&self) -> Load {
        let state = self.lock();
        Load {
            threads: state.threads,
            busy: state.threads - state.idle.len(),
            queued: state.queue.len(),
        }
    }

    /// Queues `work`; `None` if the queue is full.
    pub(super) fn submit<'a, T: Send + 'static>(
        self: &'a Arc<Self>,
        app: Arc<App>,
        work: impl FnOnce(&mut Worker, oneshot::Sender<T>) + Send + 'static,
    ) -> Option<Ticket<'a, T>> {
        let (reply, result) = oneshot::channel();
        let job = Job { app, work: Box::new((work, reply)), span: Span::current() };
        let mut state = self.lock();
        if state.queue.len() >= self.max_queue {
            return None;
        }
        state.queue.push_back(job);
        if std::mem::take(&mut state.monitor_sleeps) {
            self.monitor.notify_one();
        }
        self.recruit(state);
        Some(Ticket { pool: self, result })
    }

    /// Puts one more thread to work, if there is work and a core for it.
    fn recruit(self: &Arc<Self>, mut state: MutexGuard<State>) {
        if state.queue.is_empty() || state.computing >= self.workers * CORE {
            return;
        }
        if let Some(seat) = state.idle.pop() {
            state.set_shares(seat, CORE);
            let wake = Arc::clone(&state.seat(seat).wake);
            drop(state);
            return wake.notify_one();
        }
        if state.threads >= self.max_workers {
            return;
        }
        let seat = state.seats.iter().position(Option::is_none).unwrap_or(state.seats.len());
        let pool = Arc::clone(self);
        // If the system refuses a thread, the work waits for one of those that there are.
        if thread::Builder::new()
            .name("worker".into())
            .stack_size(STACK_BYTES)
            .spawn(move || pool.work(seat))
            .is_ok()
        {
            let length = state.seats.len().max(seat + 1);
            state.seats.resize_with(length, || None);
            state.seats[seat] = Some(Seat::default());
            state.threads += 1;
            state.set_shares(seat, CORE);
        }
    }

    fn watch(self: Arc<Self>) {
        loop {
            thread::sleep(TICK);
            let mut state = self.lock();
            for seat in 0..state.seats.len() {
                if state.seats[seat]
                    .as_mut()
                    .is_some_and(|it| it.shares > 0 && !std::mem::take(&mut it.has_progressed))
                {
                    state.set_shares(seat, 0);
                }
            }
            state.monitor_sleeps = state.queue.is_empty() && state.idle.len() == state.threads;
            let state = self.monitor.wait_while(state, |state| state.monitor_sleeps);
            self.recruit(state.unwrap_or_else(PoisonError::into_inner));
        }
    }

    /// The next job for a thread; `None` if the thread should end.
    fn next(self: &Arc<Self>, seat: usize) -> Option<Job> {
        let mut state = self.lock();
        loop {
            state.set_shares(seat, 0);
            // Such a thread will soon wait again. Stopping it now would only mean waking another then.
            let slack = usize::from(std::mem::take(&mut state.seat(seat).has_waited_nearby));
            if state.computing < (self.workers + slack) * CORE
                && let Some(job) = state.queue.pop_front()
            {
                state.set_shares(seat, CORE);
                self.recruit(state);
                return Some(job);
            }
            state.idle.push(seat);
            let wake = Arc::clone(&state.seat(seat).wake);
            while state.seat(seat).shares == 0 && state.idle.contains(&seat) {
                let waited;
                (state, waited) =
                    wake.wait_timeout(state, IDLE_LIFE).unwrap_or_else(PoisonError::into_inner);
                if waited.timed_out() && state.idle.contains(&seat) && state.threads > self.workers
                {
                    state.idle.retain(|other| *other != seat);
                    state.vacate(seat);
                    return None;
                }
            }
        }
    }

    fn new_worker(self: &Arc<Self>, app: Arc<App>, seat: usize) -> Worker {
        let pool = Arc::clone(self);
        Worker::new(app).on_activity(move |activity| {
            let shares = match activity {
                Activity::Computing => CORE,
                Activity::WaitingNearby => 1,
                Activity::Waiting => 0,
            };
            let mut state = pool.lock();
            state.seat(seat).has_waited_nearby |= matches!(activity, Activity::WaitingNearby);
            state.set_shares(seat, shares);
            pool.recruit(state);
        })
    }

    fn work(self: Arc<Self>, seat: usize) {
        let mut worker: Option<Worker> = None;
        while let Some(Job { app, work, span }) = self.next(seat) {
            if work.is_abandoned() {
                continue;
            }
            let _within = span.enter();
            let outcome = catch_unwind(AssertUnwindSafe(|| {
                worker.take_if(|worker| !Arc::ptr_eq(worker.app(), &app));
                work.run(worker.get_or_insert_with(|| self.new_worker(app, seat)));
            }));
            if let Err(panic) = outcome {
                let why = panic
                    .downcast_ref::<&str>()
                    .copied()
                    .or_else(|| panic.downcast_ref::<String>().map(String::as_str));
                tracing::error!(
                    "a worker panicked and is replaced: {}",
                    why.unwrap_or("no message")
                );
                let _ = catch_unwind(AssertUnwindSafe(|| worker = None));
            }
            if worker.take_if(|worker| worker.has_overflowed()).is_some() {
                let mut state = self.lock();
                state.vacate(seat);
                return self.recruit(state);
            }
        }
    }
}
