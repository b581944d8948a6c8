//! `dragonfly serve`.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use super::Failure;
use crate::dev::Dev;
use crate::server::{self, Options};
use crate::web::LayoutKind;
use crate::web::app::background::Background;
use crate::web::log::{self, Format};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The site: its document root, or the folder that holds site/ and config.lsp
    #[arg(default_value = ".")]
    dir: PathBuf,
    /// The address and port to listen on; a final $PORT is taken from the environment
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
    /// How many jobs run at once
    #[arg(long, value_name = "N", default_value = "4")]
    jobs: NonZeroUsize,
    /// Leave the jobs to another instance, or to `dragonfly work`
    #[arg(long, conflicts_with = "jobs")]
    no_jobs: bool,
    /// How long requests and jobs in flight get to finish after SIGTERM
    #[arg(long, value_name = "SECONDS", default_value_t = 30)]
    shutdown_timeout: u32,
    /// Log each request to this file, or with - to standard output
    #[arg(long, value_name = "FILE")]
    access_log: Option<PathBuf>,
    /// The form of the access log's lines [default: that of the log]
    #[arg(long, value_name = "FORMAT", requires = "access_log")]
    access_log_format: Option<Format>,
    /// The form of the log's lines [default: DRAGONFLY_LOG_FORMAT, or text]
    #[arg(long, value_name = "FORMAT")]
    log_format: Option<Format>,
    /// Give each request an id, which its log lines carry; an access log or a JSON log does so too
    #[arg(long)]
    request_id: bool,
    /// Compress pages with gzip for clients that ask
    #[arg(long)]
    compress: bool,
    /// Serve what .htaccess files deny
    #[arg(long)]
    ignore_htaccess: bool,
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

/// A platform names the port in `PORT`, and there may be no shell to put it in.
fn with_port(address: &str) -> Result<String, Failure> {
    let Some(host) = address.strip_suffix("$PORT") else { return Ok(address.to_owned()) };
    let port = std::env::var("PORT")
        .map_err(|error| format!("cannot listen on {address}: PORT: {error}"))?;
    Ok(format!("{host}{port}"))
}

pub(super) fn run(arguments: Arguments) -> Result<(), Failure> {
    server::leave_process_1()?;
    let format = arguments.log_format.map_or_else(Format::of_environment, Ok)?;
    log::init_with(format, arguments.dev);
    let mut loader = super::loader(&arguments.dir);
    let private =
        arguments.tls_key.iter().chain(arguments.access_log.iter().filter(|it| *it != "-"));
    loader.private_files = private.map(std::path::absolute).collect::<Result<_, _>>()?;
    loader.honours_htaccess = !arguments.ignore_htaccess;
    // In development a broken file is to show.
    loader.takes_snapshot = !arguments.dev;
    loader.diagnoses = arguments.dev;
    if arguments.dev {
        loader.background = Background::with_mailbox();
    }
    let workers = arguments.workers.or_else(|| std::thread::available_parallelism().ok());
    let options = Options {
        listen: with_port(&arguments.listen)?,
        workers: workers.map_or(1, NonZeroUsize::get),
        max_workers: arguments.max_workers.get(),
        jobs: (!arguments.no_jobs).then_some(arguments.jobs.get()),
        max_queue: arguments.max_queue.get(),
        shutdown_timeout: Duration::from_secs(arguments.shutdown_timeout.into()),
        identifies: arguments.request_id
            || arguments.access_log.is_some()
            || format == Format::Json,
        access_log: arguments
            .access_log
            .map(|file| (file, arguments.access_log_format.unwrap_or(format))),
        compresses: arguments.compress,
        extension: arguments.dev.then(Dev::new).transpose()?.map(|dev| Arc::new(dev) as _),
        admin_listen: arguments.admin_listen,
        tls: arguments.tls_cert.zip(arguments.tls_key),
    };
    Ok(server::serve(&loader, &options, |site| {
        const UNESCAPED: &str = "This is a classic site: <%= %> does not escape its output. To turn that on, put (set 'Dragonfly:AUTO_ESCAPE true) in config.lsp.";
        match format {
            _ if site.layout.kind != LayoutKind::Classic || site.settings.auto_escape => {}
            Format::Text => eprintln!("{UNESCAPED}"),
            Format::Json => tracing::warn!("{UNESCAPED}"),
        }
    })?)
}
