//! Starting the application anew when its configuration or plugins change, or on SIGHUP.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use crate::web::app::{Outline, Sources, SourcesState};
use crate::web::{App, BootError, Loader, log};

const POLL: Duration = Duration::from_millis(250);
const STACK_BYTES: usize = 4 << 20;

/// A reason to reload that the files do not show.
pub(crate) enum Demand {
    /// SIGHUP, which also renews the certificate.
    Signal,
    /// An edit that someone is waiting to see.
    Edit,
}

/// What runs an application.
pub(super) trait Target: Send + Sync {
    fn app(&self) -> Arc<App>;

    /// Takes the new one, if it has started.
    fn reloaded(&self, booted: Result<App, BootError>);

    fn on_signal(&self) {}
}

/// Makes the process an application's.
pub(super) fn adopt(app: App) -> Arc<App> {
    log::set_default_file(app.site.settings.log_file.as_deref());
    crate::plugins::cache::clear();
    Arc::new(app)
}

pub(super) fn tell(failure: Option<BootError>) {
    match failure {
        Some(error) => tracing::error!("keeping the old application: {error}"),
        None => tracing::info!("reloaded the application"),
    }
}

/// The files that the last start depended on, as they were then.
pub(super) struct Watch {
    outline: Outline,
    sources: Sources,
    state: SourcesState,
}

impl Watch {
    /// Boots, and notes the files whether or not that succeeds.
    pub(super) fn boot(loader: &Loader, old: Option<&App>) -> (Self, Result<App, BootError>) {
        let (outline, mut sources) = (loader.outline(), Sources::default());
        let app = loader.boot_after(old, &mut sources);
        (
            Self {
                outline: outline.with_routes_seen_by(&sources),
                state: sources.state(),
                sources,
            },
            app,
        )
    }

    fn outline_now(&self, loader: &Loader) -> Outline {
        loader.outline().with_routes_of(&self.sources)
    }

    fn has_changed(&self, loader: &Loader) -> bool {
        self.outline_now(loader) != self.outline || self.sources.state() != self.state
    }
}

pub(super) fn start(
    server: Arc<dyn Target>,
    mut watch: Watch,
    demands: Receiver<Demand>,
) -> std::io::Result<()> {
    let follow = move || {
        let loader = server.app().site.loader.clone();
        loop {
            let demand = match demands.recv_timeout(POLL) {
                Ok(demand) => Some(demand),
                Err(RecvTimeoutError::Timeout) if watch.has_changed(&loader) => None,
                Err(RecvTimeoutError::Timeout) => continue,
                Err(RecvTimeoutError::Disconnected) => return,
            };
            if matches!(demand, Some(Demand::Signal)) {
                server.on_signal();
            }
            reload(&*server, &loader, &mut watch, matches!(demand, Some(Demand::Edit)));
        }
    };
    thread::Builder::new().name("reload".into()).stack_size(STACK_BYTES).spawn(follow).map(drop)
}

fn reload(server: &dyn Target, loader: &Loader, watch: &mut Watch, is_urgent: bool) {
    let booted = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
        let app = boot_from_whole_files(loader, &server.app(), watch, is_urgent)?;
        app.site.migrate().map(|()| app)
    }));
    let Ok(booted) = booted else {
        watch.outline = watch.outline_now(loader);
        watch.state = watch.sources.state();
        return tracing::error!("keeping the old application: starting the new one panicked");
    };
    server.reloaded(booted);
}

/// Waits until the files have stopped changing, and boots again if they change meanwhile.
fn boot_from_whole_files(
    loader: &Loader,
    old: &App,
    watch: &mut Watch,
    is_urgent: bool,
) -> Result<App, BootError> {
    const COMPLAINT_AFTER: usize = 20;
    let (earlier, mut has_booted, mut attempt) = (watch.outline.clone(), false, 0);
    loop {
        attempt += 1;
        if attempt == COMPLAINT_AFTER {
            tracing::warn!(
                "a reload is waiting for config.lsp, plugins-active/ and the routes' names to stop changing"
            );
        }
        let (outline, sources) = (watch.outline_now(loader), watch.sources.clone());
        let is_unchanged = || loader.outline().with_routes_of(&sources) == outline;
        if !is_urgent || attempt > 1 {
            thread::sleep(outline.time_to_settle(&earlier));
        }
        if !is_unchanged() {
            continue;
        }
        let (began, app);
        (began, (*watch, app)) = (Instant::now(), Watch::boot(loader, Some(old)));
        // A configuration may itself write a file that it loads, so that is doubted only once.
        let is_doubted = !std::mem::replace(&mut has_booted, true)
            && watch.state.has_changed_within(began.elapsed());
        if is_unchanged() && !is_doubted {
            return app;
        }
    }
}
