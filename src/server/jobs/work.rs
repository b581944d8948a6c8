//! `dragonfly work`: jobs without a server.

use std::sync::atomic::Ordering;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use tokio::signal::unix::{SignalKind, signal};

use super::Runner;
use super::dispatcher::Dispatcher;
use crate::server::reload::{self, Demand, Target, Watch};
use crate::web::{App, BootError, Loader, log};

pub(crate) struct WorkOptions {
    pub(crate) threads: usize,
    pub(crate) is_once: bool,
    pub(crate) shutdown_timeout: Duration,
}

type Failure = Box<dyn std::error::Error>;

impl Target for Runner {
    fn app(&self) -> Arc<App> {
        self.app()
    }

    fn reloaded(&self, booted: Result<App, BootError>) {
        reload::tell(booted.map(|app| self.replace(reload::adopt(app))).err());
    }
}

/// Runs what is due, and what that adds, until nothing is.
fn drain(runner: &Arc<Runner>) -> Result<(), String> {
    let mut dispatcher = Dispatcher::new(runner.app());
    dispatcher.fire_schedules()?;
    if dispatcher.look(runner)? == Some(Duration::ZERO) {
        runner.recruit();
    }
    while !runner.wait_until_quiet(Duration::from_millis(500)) {
        // On SQLite a job's own transaction keeps its lease from being renewed, and that must not end it.
        if let Err(why) = dispatcher.look(runner) {
            tracing::warn!("the jobs that run go on, but their queue cannot be used: {why}");
        }
    }
    Ok(())
}

/// Works until SIGTERM or SIGINT, or `is_once` until nothing is due. Gives how many attempts have failed.
pub(crate) fn work(loader: &Loader, options: &WorkOptions) -> Result<u64, Failure> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let _within = runtime.enter();
    let [terminate, interrupt, hangup] =
        [SignalKind::terminate(), SignalKind::interrupt(), SignalKind::hangup()].map(signal);
    let (mut terminate, mut interrupt, mut hangup) = (terminate?, interrupt?, hangup?);
    let (watch, app) = Watch::boot(loader, None);
    let app = app.and_then(|app| app.site.migrate().map(|()| app))?;
    log::set_default_file(app.site.settings.log_file.as_deref());
    // It has been asked for, so it looks whatever the site seems to use.
    loader.background.has_jobs.store(true, Ordering::Relaxed);
    let (runner, (reloads, demands)) =
        (Runner::new(app.into(), options.threads), mpsc::sync_channel(1));
    let mut draining = options.is_once.then(|| {
        let runner = Arc::clone(&runner);
        tokio::task::spawn_blocking(move || drain(&runner))
    });
    if !options.is_once {
        runner.start()?;
        reload::start(Arc::clone(&runner) as _, watch, demands)?;
        println!("Running the jobs of {}", runner.app().site.layout.root.display());
    }
    let outcome = runtime.block_on(async {
        loop {
            tokio::select! {
                _ = terminate.recv() => return Ok(Ok(())),
                _ = interrupt.recv() => return Ok(Ok(())),
                _ = hangup.recv() => drop(reloads.try_send(Demand::Signal)),
                Some(drained) = async { Some(draining.as_mut()?.await) } => return drained,
            }
        }
    });
    let (stopping, until) = (Arc::clone(&runner), Instant::now() + options.shutdown_timeout);
    runtime.block_on(async {
        tokio::select! {
            _ = tokio::task::spawn_blocking(move || stopping.stop(until)) => {}
            _ = interrupt.recv() => {}
        }
    });
    drop(_within);
    runtime.shutdown_background();
    runner.release();
    outcome??;
    Ok(runner.failures.load(Ordering::Relaxed))
}
