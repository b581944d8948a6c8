//! `dragonfly serve`: sockets, the [`router`] with its layers, assets, and the pool of workers.

mod admin;
mod assets;
mod bodies;
mod budget;
mod connections;
mod idle;
mod init;
mod jobs;
mod layers;
mod live;
mod observed;
mod pages;
mod pool;
mod reload;
mod responses;
mod router;
mod scheduling;
mod tls;
mod wire;

use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, PoisonError, RwLock, mpsc};
use std::time::{Duration, Instant};

use axum::Router;
use nix::sys::resource::{Resource, getrlimit, setrlimit};
use tokio::net::TcpListener;
use tokio::signal::unix::{SignalKind, signal};

use crate::web::{App, BootError, Loader, Site, log};
pub(crate) use assets::IsAsset;
use connections::{Endpoint, Open};
pub(crate) use init::leave_process_1;
pub(crate) use jobs::{WorkOptions, work};
use layers::access_log::AccessLog;
use layers::metrics::Metrics;
pub(crate) use pages::FailedBody;
use pool::Pool;
pub(crate) use reload::Demand;
use reload::{Target, Watch};
pub(crate) use responses::{Failure, convert};
pub(crate) use router::{Caller, Request, Response, Serving};

pub(crate) struct Options {
    pub(crate) listen: String,
    /// How many scripts compute at once, and how many may run or wait in all.
    pub(crate) workers: usize,
    pub(crate) max_workers: usize,
    pub(crate) max_queue: usize,
    /// How many jobs run at once, unless none is to.
    pub(crate) jobs: Option<usize>,
    pub(crate) shutdown_timeout: Duration,
    pub(crate) access_log: Option<(PathBuf, log::Format)>,
    /// Whether each request gets an id.
    pub(crate) identifies: bool,
    pub(crate) compresses: bool,
    pub(crate) extension: Option<Arc<dyn Extension>>,
    pub(crate) admin_listen: Option<String>,
    /// The certificate chain and the key.
    pub(crate) tls: Option<(PathBuf, PathBuf)>,
}

#[derive(thiserror::Error, Debug)]
pub(crate) enum StartError {
    #[error("cannot listen on {0}: {1}")]
    Listen(String, io::Error),
    #[error("cannot use {}: {}", .0.display(), .1)]
    File(PathBuf, String),
    #[error("{0}")]
    Boot(#[from] BootError),
    #[error("cannot start the server: {0}")]
    System(#[from] io::Error),
}

/// What dev mode adds to a server. With one, an application that does not start is not fatal.
pub(crate) trait Extension: Send + Sync {
    fn mount(self: Arc<Self>, router: Router, serving: &Arc<Serving>) -> Router;

    /// Starts it, and gives a line to announce. `origin` is the server's own URL.
    fn start(
        self: Arc<Self>,
        site: &Arc<Site>,
        origin: &str,
        reloads: mpsc::SyncSender<Demand>,
    ) -> io::Result<String>;

    /// Follows each start but a good first one. After a `failure`, `site` is the one that goes on.
    fn reloaded(&self, site: &Arc<Site>, failure: Option<BootError>);
}

/// What outlives reloads.
struct Services {
    pool: Arc<Pool>,
    jobs: Option<Arc<jobs::Runner>>,
    streams: live::Streams,
    bodies: budget::Budget,
    responses: responses::Responses,
    access_log: Option<Arc<AccessLog>>,
    metrics: Option<Arc<Metrics>>,
    identifies: bool,
    compresses: bool,
    extension: Option<Arc<dyn Extension>>,
    is_stopping: AtomicBool,
}

impl Services {
    fn start(options: &Options, app: &Arc<App>) -> Result<Self, StartError> {
        let access_log =
            options.access_log.as_ref().map(|(path, format)| AccessLog::open(path, *format));
        Ok(Self {
            pool: Pool::start(options.workers, options.max_workers, options.max_queue)?,
            jobs: options.jobs.map(|threads| jobs::Runner::new(Arc::clone(app), threads)),
            streams: live::Streams::default(),
            bodies: budget::Budget::default(),
            responses: responses::Responses::default(),
            access_log: access_log.transpose()?.map(Arc::new),
            metrics: options.admin_listen.is_some().then(|| Metrics::new().into()),
            identifies: options.identifies,
            compresses: options.compresses,
            extension: options.extension.clone(),
            is_stopping: false.into(),
        })
    }

    /// An application with the router that its settings call for.
    fn release(self: &Arc<Self>, app: Arc<App>) -> (Arc<Serving>, Router) {
        let serving =
            Arc::new(Serving { app, services: Arc::clone(self), hub: live::Hub::default() });
        (Arc::clone(&serving), router::build(&serving))
    }
}

/// What all connections share.
struct Server {
    current: RwLock<(Arc<Serving>, Router)>,
    services: Arc<Services>,
    tls: Option<tls::Certificates>,
    told: std::sync::Mutex<Vec<String>>,
}

impl Target for Server {
    fn app(&self) -> Arc<App> {
        Arc::clone(&self.serving().app)
    }

    fn reloaded(&self, booted: Result<App, BootError>) {
        let failure = booted.map(|app| self.replace(reload::adopt(app))).err();
        match &self.services.extension {
            Some(extension) => extension.reloaded(&self.app().site, failure),
            None => reload::tell(failure),
        }
    }

    fn on_signal(&self) {
        self.tls.iter().for_each(tls::Certificates::reload);
    }
}

impl Server {
    fn serving(&self) -> Arc<Serving> {
        Arc::clone(&self.current.read().unwrap_or_else(PoisonError::into_inner).0)
    }

    fn router(&self) -> Router {
        self.current.read().unwrap_or_else(PoisonError::into_inner).1.clone()
    }

    /// Requests under way finish on the old application. Its streams end, so that their clients ask the new one.
    fn replace(&self, app: Arc<App>) {
        let release = self.services.release(Arc::clone(&app));
        let (old, _) = std::mem::replace(
            &mut *self.current.write().unwrap_or_else(PoisonError::into_inner),
            release,
        );
        old.hub.close();
        if self.services.is_stopping.load(Ordering::Relaxed) {
            self.serving().hub.close();
        }
        self.tell_warnings(&app.site);
        self.services.jobs.iter().for_each(|jobs| jobs.replace(Arc::clone(&app)));
    }

    /// Logs those that the last application did not have.
    fn tell_warnings(&self, site: &Site) {
        let warnings = site.privacy.htaccess_warnings();
        let mut told = self.told.lock().unwrap_or_else(PoisonError::into_inner);
        warnings.iter().filter(|it| !told.contains(it)).for_each(|it| tracing::warn!("{it}"));
        *told = warnings;
    }
}

/// Serves until SIGTERM or SIGINT. `on_start` gets the site before any client does.
pub(crate) fn serve(
    loader: &Loader,
    options: &Options,
    on_start: impl FnOnce(&Site),
) -> Result<(), StartError> {
    if let Ok((_, hard)) = getrlimit(Resource::RLIMIT_NOFILE) {
        // Failing this, the server gets by with fewer connections.
        let _ = setrlimit(Resource::RLIMIT_NOFILE, hard.min(1 << 20), hard);
    }
    // Every thread that starts from here on inherits this.
    scheduling::work_in_batches();
    // Scripts run on the pool's threads, so sockets get by with a share of the cores.
    let threads = std::thread::available_parallelism().map_or(1, |cores| cores.get().div_ceil(3));
    let runtime =
        tokio::runtime::Builder::new_multi_thread().worker_threads(threads).enable_all().build()?;
    // One demand that waits covers all that follow, since its reload has not begun.
    let (reloads, demands) = mpsc::sync_channel(1);
    // Before the boot, which may be long, and which SIGHUP would otherwise end.
    let (mut hangups, on_hangup) =
        (runtime.block_on(async { signal(SignalKind::hangup()) })?, reloads.clone());
    runtime.spawn(async move {
        while hangups.recv().await.is_some() {
            drop(on_hangup.try_send(Demand::Signal));
        }
    });
    let (watch, app) = boot(loader, options)?;
    on_start(&app.site);
    let result = runtime.block_on(async {
        let listener = connections::bind(&options.listen)?;
        let admin = options.admin_listen.as_deref().map(connections::bind).transpose()?;
        let tls = options
            .tls
            .as_ref()
            .map(|(chain, key)| tls::Certificates::load(chain, key))
            .transpose()?;
        let app = reload::adopt(app);
        let (services, site) = (Arc::new(Services::start(options, &app)?), Arc::clone(&app.site));
        services.jobs.iter().try_for_each(jobs::Runner::start)?;
        let server = Arc::new(Server {
            current: services.release(app).into(),
            services,
            tls,
            told: Default::default(),
        });
        server.tell_warnings(&site);
        reload::start(Arc::clone(&server) as _, watch, demands)?;
        run(Arc::clone(&server), listener, admin, reloads, options.shutdown_timeout)
            .await
            .map(|()| server)
    });
    runtime.shutdown_background();
    result.map(|server| server.services.jobs.iter().for_each(|jobs| jobs.release()))
}

/// The application, with its database up to date; or for an extension, perhaps a stand-in.
fn boot(loader: &Loader, options: &Options) -> Result<(Watch, App), BootError> {
    let (watch, app) = Watch::boot(loader, None);
    match (app.and_then(|app| app.site.migrate().map(|()| app)), &options.extension) {
        (Err(error), Some(extension)) => {
            let bare = loader.bare()?;
            extension.reloaded(&bare.site, Some(error));
            Ok((watch, bare))
        }
        (app, _) => Ok((watch, app?)),
    }
}

async fn run(
    server: Arc<Server>,
    listener: TcpListener,
    admin: Option<TcpListener>,
    reloads: mpsc::SyncSender<Demand>,
    shutdown_timeout: Duration,
) -> Result<(), StartError> {
    let (mut terminate, mut interrupt) =
        (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    let (services, site) = (&server.services, Arc::clone(&server.app().site));
    let origin = format!(
        "{}://{}",
        if server.tls.is_some() { "https" } else { "http" },
        listener.local_addr()?
    );
    let (folder, base) =
        (site.settings.document_root.display(), String::from_utf8_lossy(&site.settings.base));
    let mut lines = format!("Serving {folder} at {origin}{base}/\n");
    if let Some((listener, metrics)) = admin.zip(services.metrics.clone()) {
        lines += &format!("Health and metrics at http://{}/\n", listener.local_addr()?);
        let admin = Some(admin::router(Arc::clone(&server), metrics));
        tokio::spawn(connections::accept(
            listener,
            Endpoint { server: Arc::clone(&server), admin },
            Open::default(),
        ));
    }
    if let Some(extension) = services.extension.clone() {
        lines += &extension.start(&site, &origin, reloads)?;
    }
    drop(site);
    // Nobody may be reading.
    let _ = io::stdout().write_all(lines.as_bytes());
    let (endpoint, open) = (Endpoint { server: Arc::clone(&server), admin: None }, Open::default());
    let accepting = tokio::spawn(connections::accept(listener, endpoint, open.clone()));
    tokio::select! {
        _ = terminate.recv() => {}
        _ = interrupt.recv() => {}
    }
    accepting.abort();
    services.is_stopping.store(true, Ordering::Relaxed);
    server.serving().hub.close();
    let (jobs, until) = (services.jobs.clone(), Instant::now() + shutdown_timeout);
    let jobs = tokio::task::spawn_blocking(move || jobs.iter().for_each(|jobs| jobs.stop(until)));
    tokio::select! {
        _ = async { tokio::join!(open.close_all(), services.streams.ended(), jobs) } => {}
        _ = interrupt.recv() => {}
        () = tokio::time::sleep(shutdown_timeout) => tracing::warn!("stopping with requests or jobs still in flight"),
    }
    services.access_log.iter().for_each(|log| log.flush());
    Ok(())
}
