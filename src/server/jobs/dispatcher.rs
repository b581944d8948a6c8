//! Watching the queue and the clock, on a connection of its own so that no page can keep a lease from being renewed.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use super::Runner;
use crate::db::queue::LEASE;
use crate::db::{Application, Standalone};
use crate::lisp::Result;
use crate::web::App;

/// How soon a job from another process is noticed.
const POLL: Duration = Duration::from_millis(500);
/// The least time between two looks, however many jobs are stored.
const BREATH: Duration = Duration::from_millis(5);
/// How often leases are renewed and those of others looked at.
const UPKEEP: Duration = Duration::from_secs(LEASE.as_secs() / 5);
const ASLEEP: Duration = Duration::from_secs(3600);

/// What is known of one version of the application.
pub(super) struct Dispatcher {
    app: Arc<App>,
    queue: Standalone,
    /// The next time of each schedule, in seconds since 1970.
    next_times: Vec<i64>,
    upkept: Option<Instant>,
    /// `None` until it has looked.
    has_queue: Option<bool>,
}

impl Dispatcher {
    pub(super) fn new(app: Arc<App>) -> Self {
        let (queue, next_times) =
            (Standalone::new(&app.site.database), vec![0; app.site.jobs.schedules.len()]);
        Self { app, queue, next_times, upkept: None, has_queue: None }
    }

    /// A site that uses no job is never polled for.
    fn is_needed(&self) -> bool {
        let site = &self.app.site;
        site.jobs.are_expected
            || site.loader.background.has_jobs.load(Ordering::Relaxed)
            || self.has_queue.unwrap_or(site.jobs.are_possible)
    }

    pub(super) fn fire_schedules(&mut self) -> Result<(), String> {
        let now = jiff::Timestamp::now().as_second();
        for (schedule, time) in self
            .app
            .site
            .jobs
            .schedules
            .iter()
            .zip(&mut self.next_times)
            .filter(|(_, time)| **time <= now)
        {
            // A new schedule counts from the start of this minute, as cron's own call of `work --once` needs.
            let [first, next] =
                [now - now % 60 - 1, now].map(|it| schedule.after(it).unwrap_or(i64::MAX));
            *time = self
                .queue
                .run(|it| it.fire_schedule(&schedule.job, &schedule.pattern, [first, now, next]))?;
        }
        Ok(())
    }

    /// Keeps the leases, and gives the time until a job is due if there is one.
    pub(super) fn look(&mut self, runner: &Runner) -> Result<Option<Duration>, String> {
        if !*self.has_queue.insert(self.queue.run(|it| it.has_queue())?) {
            return Ok(None);
        }
        if self.upkept.is_none_or(|last| last.elapsed() >= UPKEEP) {
            let running: Vec<_> = runner.lock().running.iter().copied().collect();
            let upkeep = |queue: &mut Application| {
                running.iter().try_for_each(|attempt| queue.renew_lease(*attempt))?;
                queue.sweep_jobs()
            };
            if let count @ 1.. = self.queue.run(upkeep)? {
                tracing::warn!("taking over {count} jobs whose worker has died");
            }
            self.upkept = Some(Instant::now());
        }
        self.queue.run(|it| it.next_job_in())
    }
}

pub(super) fn run(runner: &Arc<Runner>) {
    let (mut dispatcher, mut is_failing): (Option<Dispatcher>, _) = (None, false);
    loop {
        let (app, is_stopping) = (runner.app(), runner.lock().is_stopping);
        let background = Arc::clone(&app.site.loader.background);
        dispatcher.take_if(|it| !Arc::ptr_eq(&it.app, &app));
        let may_have_jobs =
            app.site.jobs.are_possible || background.has_jobs.load(Ordering::Relaxed);
        let pause = match may_have_jobs
            .then(|| dispatcher.get_or_insert_with(|| Dispatcher::new(app)))
            .filter(|it| it.is_needed())
        {
            None => ASLEEP,
            Some(dispatcher) => {
                let fired = if is_stopping { Ok(()) } else { dispatcher.fire_schedules() };
                let (next, failure) = match dispatcher.look(runner) {
                    Ok(next) => (next, fired.err()),
                    Err(why) => (None, Some(why)),
                };
                if let (Some(why), false) =
                    (&failure, std::mem::replace(&mut is_failing, failure.is_some()))
                {
                    tracing::error!("jobs wait, since their queue cannot be used: {why}");
                }
                if next == Some(Duration::ZERO) {
                    runner.recruit();
                }
                next.filter(|next| !next.is_zero()).map_or(POLL, |next| next.min(POLL))
            }
        };
        std::thread::sleep(BREATH);
        background.jobs.wait(pause);
    }
}
