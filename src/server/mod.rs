//! `dragonfly serve`: sockets, assets and the pool of workers.

mod access_log;
mod admin;
mod assets;
mod body;
mod connections;
mod pool;
mod proxy;
mod reload;
mod scheduling;
pub(crate) mod site;
mod tls;

use std::io;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::{Arc, PoisonError, RwLock};
use std::time::Duration;

use nix::sys::resource::{Resource, getrlimit, setrlimit};
use tokio::signal::unix::{SignalKind, signal};

use crate::dev;
use crate::web::{App, BootError};
use access_log::AccessLog;
pub(crate) use access_log::Format as AccessLogFormat;
use admin::Metrics;
use pool::Pool;

pub(crate) struct Options {
    pub(crate) listen: String,
    pub(crate) dev: bool,
    /// How many scripts compute at once, and how many may run or wait in all.
    pub(crate) workers: usize,
    pub(crate) max_workers: usize,
    pub(crate) max_queue: usize,
    pub(crate) shutdown_timeout: Duration,
    pub(crate) access_log: Option<(PathBuf, AccessLogFormat)>,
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
    #[error("cannot start the server: {0}")]
    System(#[from] io::Error),
}

/// What all connections share.
pub(crate) struct Server {
    app: RwLock<Arc<App>>,
    pool: Arc<Pool>,
    bodies: body::Budget,
    tls: Option<tls::Certificates>,
    access_log: Option<AccessLog>,
    metrics: Option<Metrics>,
    pub(crate) dev: Option<dev::Dev>,
}

impl Server {
    pub(crate) fn app(&self) -> Arc<App> {
        Arc::clone(&self.app.read().unwrap_or_else(PoisonError::into_inner))
    }
}

/// Serves until SIGTERM or SIGINT. In dev mode, `app` may stand in for one that is `broken`.
pub(crate) fn serve(
    app: App,
    broken: Option<BootError>,
    options: &Options,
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
    let result = runtime.block_on(run(app, broken, options));
    runtime.shutdown_background();
    result
}

async fn run(app: App, broken: Option<BootError>, options: &Options) -> Result<(), StartError> {
    let listener = connections::bind(&options.listen)?;
    let admin = options.admin_listen.as_deref().map(connections::bind).transpose()?;
    let server = Arc::new(Server {
        app: RwLock::new(Arc::new(app)),
        pool: Pool::start(options.workers, options.max_workers, options.max_queue)?,
        bodies: body::Budget::default(),
        tls: options
            .tls
            .as_ref()
            .map(|(chain, key)| tls::Certificates::load(chain, key))
            .transpose()?,
        access_log: options
            .access_log
            .as_ref()
            .map(|(path, format)| AccessLog::open(path, *format))
            .transpose()?,
        metrics: admin.is_some().then(Metrics::default),
        dev: options.dev.then(|| dev::Dev::new(broken)),
    });
    let (mut terminate, mut interrupt) =
        (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    reload::start(&server, signal(SignalKind::hangup())?)?;
    if options.dev {
        dev::watch_files(&server)?;
    }
    announce(
        &server,
        listener.local_addr()?,
        admin.as_ref().map(|admin| admin.local_addr()).transpose()?,
    );
    if let Some(admin) = admin {
        tokio::spawn(admin::serve(admin, Arc::clone(&server)));
    }
    let open = connections::Open::default();
    let accepting = tokio::spawn(connections::accept(listener, Arc::clone(&server), open.clone()));
    tokio::select! {
        _ = terminate.recv() => {}
        _ = interrupt.recv() => {}
    }
    accepting.abort();
    server.metrics.iter().for_each(Metrics::set_stopping);
    tokio::select! {
        () = open.close_all() => {}
        _ = interrupt.recv() => {}
        () = tokio::time::sleep(options.shutdown_timeout) => tracing::warn!("stopping with requests still in flight"),
    }
    server.access_log.iter().for_each(AccessLog::flush);
    Ok(())
}

fn announce(server: &Server, address: SocketAddr, admin: Option<SocketAddr>) {
    use std::io::Write;
    let (app, scheme) = (server.app(), if server.tls.is_some() { "https" } else { "http" });
    let (folder, base) = (
        app.site.settings.document_root.display(),
        String::from_utf8_lossy(&app.site.settings.base),
    );
    let mut lines = format!("Serving {folder} at {scheme}://{address}{base}/\n");
    lines.extend(admin.map(|admin| format!("Health and metrics at http://{admin}/\n")));
    lines.extend(
        server.dev.as_ref().map(|_| format!("Preview at {scheme}://{address}{}/\n", dev::PREFIX)),
    );
    // Nobody may be reading.
    let _ = io::stdout().write_all(lines.as_bytes());
}
