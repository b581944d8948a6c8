//! `dragonfly serve`.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use super::Failure;
use crate::server::{self, AccessLogFormat, Options};
use crate::web::{LayoutKind, log};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The site: its document root, or the folder that holds site/ and config.lsp
    #[arg(default_value = ".")]
    dir: PathBuf,
    /// The address and port to listen on
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:8080")]
    listen: String,
    /// Reload pages on each edit, show errors in the browser, and serve a preview at /_dragonfly/
    #[arg(long)]
    dev: bool,
    /// How many pages compute at once [default: the number of cores]
    #[arg(long, value_name = "N")]
    workers: Option<NonZeroUsize>,
    /// How far the pool may grow while pages wait
    #[arg(long, value_name = "N", default_value = "256")]
    max_workers: NonZeroUsize,
    /// How many requests may wait for a worker; the rest get 503
    #[arg(long, value_name = "N", default_value = "2048")]
    max_queue: NonZeroUsize,
    /// How long requests in flight get to finish after SIGTERM
    #[arg(long, value_name = "SECONDS", default_value_t = 30)]
    shutdown_timeout: u32,
    /// Log each request to this file, or with - to standard output
    #[arg(long, value_name = "FILE")]
    access_log: Option<PathBuf>,
    /// The form of the access log's lines
    #[arg(long, value_name = "FORMAT", default_value = "text", requires = "access_log")]
    access_log_format: AccessLogFormat,
    /// Serve /health and /metrics on this address
    #[arg(long, value_name = "ADDR")]
    admin_listen: Option<String>,
    /// Serve HTTPS with this certificate chain (PEM)
    #[arg(long, value_name = "FILE", requires = "tls_key")]
    tls_cert: Option<PathBuf>,
    /// The certificate's private key (PEM)
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
}

/// `-http -d ADDRESS`: the working directory, with every default.
pub(super) fn folder(address: String) -> Result<(), Failure> {
    let command = <Arguments as clap::Args>::augment_args(clap::Command::new("serve"));
    run(clap::FromArgMatches::from_arg_matches(
        &command.get_matches_from(["serve", "--listen", &address]),
    )?)
}

pub(super) fn run(arguments: Arguments) -> Result<(), Failure> {
    log::init(arguments.dev);
    let loader = super::loader(&arguments.dir);
    let (app, broken) = match loader.start() {
        Err(error) if arguments.dev => {
            let bare = loader.bare()?;
            tracing::error!("{error}");
            (bare, Some(error))
        }
        started => (started?, None),
    };
    log::set_default_file(app.site.settings.log_file.as_deref());
    if app.site.layout.kind == LayoutKind::Classic && !app.site.settings.auto_escape {
        eprintln!(
            "This is a classic site: <%= %> does not escape its output. To turn that on, put (set 'Dragonfly:AUTO_ESCAPE true) in config.lsp."
        );
    }
    let options = Options {
        listen: arguments.listen,
        dev: arguments.dev,
        workers: arguments
            .workers
            .or_else(|| std::thread::available_parallelism().ok())
            .map_or(1, NonZeroUsize::get),
        max_workers: arguments.max_workers.get(),
        max_queue: arguments.max_queue.get(),
        shutdown_timeout: Duration::from_secs(arguments.shutdown_timeout.into()),
        access_log: arguments.access_log.map(|file| (file, arguments.access_log_format)),
        admin_listen: arguments.admin_listen,
        tls: arguments.tls_cert.zip(arguments.tls_key),
    };
    Ok(server::serve(app, broken, &options)?)
}
