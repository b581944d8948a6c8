//! Running jobs: a [`dispatcher`] watches the queue and the clock, and a few threads claim and run.

mod dispatcher;
mod work;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use foldhash::HashSet;

use crate::db::Standalone;
use crate::db::queue::Attempt;
use crate::plugins::job::{self, Failed};
use crate::web::{App, Worker};
pub(crate) use work::{WorkOptions, work};

const IDLE_LIFE: Duration = Duration::from_secs(20);
const STACK_BYTES: usize = 4 << 20;

struct State {
    app: Arc<App>,
    threads: usize,
    idle: usize,
    /// How many of the idle threads have been asked to look for a job.
    called: usize,
    running: HashSet<Attempt>,
    is_stopping: bool,
}

pub(super) struct Runner {
    state: Mutex<State>,
    /// For idle threads.
    call: Condvar,
    /// For what waits until all are idle.
    quiet: Condvar,
    max_threads: usize,
    /// The attempts that have failed.
    pub(super) failures: AtomicU64,
}

impl Runner {
    pub(super) fn new(app: Arc<App>, max_threads: usize) -> Arc<Self> {
        let state = State {
            app,
            threads: 0,
            idle: 0,
            called: 0,
            running: HashSet::default(),
            is_stopping: false,
        };
        Arc::new(Self {
            state: state.into(),
            call: Condvar::new(),
            quiet: Condvar::new(),
            max_threads,
            failures: 0.into(),
        })
    }

    /// Follows the queue until [`Self::stop`].
    pub(super) fn start(self: &Arc<Self>) -> std::io::Result<()> {
        let runner = Arc::clone(self);
        std::thread::Builder::new()
            .name("jobs".into())
            .spawn(move || dispatcher::run(&runner))
            .map(drop)
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn app(&self) -> Arc<App> {
        Arc::clone(&self.lock().app)
    }

    /// Jobs that are running finish on the old application.
    pub(super) fn replace(&self, app: Arc<App>) {
        self.lock().app = Arc::clone(&app);
        app.site.loader.background.jobs.ring();
    }

    /// Has one more thread look for a job, if there can be one.
    fn recruit(self: &Arc<Self>) {
        let mut state = self.lock();
        if state.called < state.idle {
            state.called += 1;
            self.call.notify_one();
        } else if state.threads < self.max_threads && !state.is_stopping {
            let runner = Arc::clone(self);
            match std::thread::Builder::new()
                .name("job".into())
                .stack_size(STACK_BYTES)
                .spawn(move || runner.serve())
            {
                Ok(_) => state.threads += 1,
                Err(error) => tracing::warn!("cannot start a thread for jobs: {error}"),
            }
        }
    }

    /// Waits to be needed, and says whether it is.
    fn rest(&self) -> bool {
        let mut state = self.lock();
        state.idle += 1;
        self.quiet.notify_all();
        let waited = self.call.wait_timeout_while(state, IDLE_LIFE, |state| state.called == 0);
        let mut state = waited.unwrap_or_else(PoisonError::into_inner).0;
        let is_needed = state.called > 0;
        state.idle -= 1;
        *(if is_needed { &mut state.called } else { &mut state.threads }) -= 1;
        is_needed
    }

    /// Claims a job and runs it, and says whether there was one.
    fn run_one(self: &Arc<Self>, worker: &mut Option<Worker>) -> bool {
        let Some(app) = Some(self.lock())
            .filter(|state| !state.is_stopping)
            .map(|state| Arc::clone(&state.app))
        else {
            return false;
        };
        worker.take_if(|worker| !Arc::ptr_eq(worker.app(), &app));
        let kept = worker.get_or_insert_with(|| Worker::new(app));
        let claimed = kept.with_database(|queue| queue.claim_job(Duration::ZERO));
        let Ok(Some(job)) = claimed.inspect_err(|why| tracing::error!("cannot claim a job: {why}"))
        else {
            return false;
        };
        self.lock().running.insert(job.attempt);
        self.recruit();
        let outcome =
            catch_unwind(AssertUnwindSafe(|| job::attempt(kept, &job))).unwrap_or_else(|_| {
                drop(catch_unwind(AssertUnwindSafe(|| *worker = None)));
                Err(Failed(format!(
                    "job {} ({}) has panicked, and is left to its lease",
                    job.attempt.id, job.name
                )))
            });
        if let Err(Failed(why)) = outcome {
            self.failures.fetch_add(1, Ordering::Relaxed);
            tracing::error!("{why}");
        }
        self.lock().running.remove(&job.attempt);
        true
    }

    fn serve(self: Arc<Self>) {
        let mut worker = None;
        while self.run_one(&mut worker) || self.rest() {}
    }

    /// Waits until no thread is at work, and says whether that came to pass in time.
    fn wait_until_quiet(&self, patience: Duration) -> bool {
        let is_busy = |state: &mut State| state.idle < state.threads || state.called > 0;
        let waited = self.quiet.wait_timeout_while(self.lock(), patience, is_busy);
        !waited.unwrap_or_else(PoisonError::into_inner).1.timed_out()
    }

    /// Claims no more, and lets the running jobs finish.
    pub(super) fn stop(&self, until: Instant) {
        self.lock().is_stopping = true;
        self.wait_until_quiet(until.saturating_duration_since(Instant::now()));
    }

    /// Puts the jobs that still run back into the queue, for a process that is about to end.
    pub(super) fn release(&self) {
        let running: Vec<_> = self.lock().running.drain().collect();
        if running.is_empty() {
            return;
        }
        let mut queue = Standalone::new(&self.app().site.database);
        match queue.run(|queue| running.iter().try_for_each(|attempt| queue.release_job(*attempt)))
        {
            Ok(()) => tracing::warn!(
                "stopping with {} jobs unfinished, which will run again",
                running.len()
            ),
            Err(why) => tracing::warn!(
                "stopping with jobs unfinished, which are left to their leases: {why}"
            ),
        }
    }
}
