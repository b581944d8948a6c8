//! Starting the application anew when its configuration or plugins change, or on SIGHUP.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, PoisonError};
use std::time::Duration;

use tokio::signal::unix::Signal;

use super::Server;
use crate::web::{App, log};

const POLL: Duration = Duration::from_millis(250);
/// An editor may take several steps to save a file.
const SETTLE: Duration = Duration::from_millis(30);

pub(super) fn start(server: &Arc<Server>, mut hangups: Signal) -> std::io::Result<()> {
    let (demand, demands) = mpsc::channel();
    tokio::spawn(async move { while hangups.recv().await.is_some() && demand.send(()).is_ok() {} });
    let server = Arc::clone(server);
    let watch = move || {
        let mut seen = server.app().sources.clone();
        loop {
            let layout = &server.app().site.layout;
            match demands.recv_timeout(POLL) {
                Ok(()) => server.tls.iter().for_each(super::tls::Certificates::reload),
                Err(RecvTimeoutError::Timeout)
                    if server.dev.is_some() || seen.restamped(layout) == seen =>
                {
                    continue;
                }
                Err(RecvTimeoutError::Timeout) => std::thread::sleep(SETTLE),
                Err(RecvTimeoutError::Disconnected) => return,
            }
            seen = seen.restamped(layout);
            match server.app().site.loader.start() {
                Ok(app) => {
                    seen = app.sources.clone();
                    server.replace(app);
                    tracing::info!("reloaded the application");
                }
                Err(error) => {
                    seen.add_culprit(&error);
                    tracing::error!("keeping the old application: {error}");
                }
            }
        }
    };
    std::thread::Builder::new().name("reload".into()).stack_size(4 << 20).spawn(watch).map(drop)
}

impl Server {
    /// Requests under way finish on the old application.
    pub(crate) fn replace(&self, app: App) {
        log::set_default_file(app.site.settings.log_file.as_deref());
        *self.app.write().unwrap_or_else(PoisonError::into_inner) = Arc::new(app);
    }
}
