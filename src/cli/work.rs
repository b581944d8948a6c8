//! `dragonfly work`.

use std::num::NonZeroUsize;
use std::time::Duration;

use super::{Failure, Folder};
use crate::server::{self, WorkOptions};
use crate::web::log;

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    site: Folder,
    /// Run the jobs that are due, and exit
    #[arg(long)]
    once: bool,
    /// How many jobs run at once
    #[arg(long, value_name = "N", default_value = "4")]
    jobs: NonZeroUsize,
    /// How long running jobs get to finish after SIGTERM
    #[arg(long, value_name = "SECONDS", default_value_t = 30)]
    shutdown_timeout: u32,
}

pub(super) fn run(
    Arguments { site, once, jobs, shutdown_timeout }: Arguments,
) -> Result<i32, Failure> {
    server::leave_process_1()?;
    log::init();
    let mut loader = super::loader(&site.dir);
    loader.takes_snapshot = !once;
    let shutdown_timeout = Duration::from_secs(shutdown_timeout.into());
    let failures = server::work(
        &loader,
        &WorkOptions { threads: jobs.get(), is_once: once, shutdown_timeout },
    )?;
    Ok(i32::from(once && failures > 0))
}
