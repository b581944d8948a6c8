//! `dragonfly jobs`.

use std::io::Write;

use clap::Subcommand;

use super::{Failure, Folder};
use crate::db::Standalone;
use crate::db::queue::Listed;
use crate::web::log::{self, one_line};

const MAX_LISTED: usize = 200;
const SHOWN_CHARACTERS: usize = 100;

#[derive(clap::Args)]
#[command(args_conflicts_with_subcommands = true)]
pub(super) struct Arguments {
    #[command(subcommand)]
    action: Option<Action>,
    #[command(flatten)]
    site: Folder,
}

#[derive(Subcommand)]
enum Action {
    /// List the jobs, as without a command
    List(Folder),
    /// Make a job due now, with all its attempts
    Retry(Chosen),
    /// Delete a job
    Drop(Chosen),
}

#[derive(clap::Args)]
struct Chosen {
    /// A job's id, or "failed" for all that have been given up
    #[arg(value_parser = id)]
    id: Id,
    #[command(flatten)]
    site: Folder,
}

#[derive(Clone, Copy)]
struct Id(Option<i64>);

fn id(word: &str) -> Result<Id, &'static str> {
    match word {
        "failed" => Ok(Id(None)),
        _ => word.parse().map(|id| Id(Some(id))).map_err(|_| r#"it is a number or "failed""#),
    }
}

fn queue_of(site: &Folder) -> Result<Standalone, Failure> {
    Ok(Standalone::new(&super::loader(&site.dir).configure()?.database))
}

fn list(site: &Folder) -> Result<(), Failure> {
    let (jobs, count) = queue_of(site)?.run(|it| it.list_jobs(MAX_LISTED, SHOWN_CHARACTERS))?;
    let mut out = std::io::stdout().lock();
    if jobs.is_empty() {
        return Ok(writeln!(out, "There are no jobs.")?);
    }
    writeln!(out, "{:>8}  state    {:20}  tried  job", "id", "time")?;
    for Listed { id, state, due, attempts, name, arguments, error } in &jobs {
        let time = if *state == "running" {
            String::new()
        } else {
            format!("{:.0}", jiff::Timestamp::from_millisecond(*due)?)
        };
        writeln!(
            out,
            "{id:>8}  {state:7}  {time:20}  {attempts:>5}  {}",
            one_line(&format!("{name} {arguments}"))
        )?;
        if !error.is_empty() {
            writeln!(out, "{:10}{}", "", one_line(error))?;
        }
    }
    if let more @ 1.. = count - jobs.len() as i64 {
        writeln!(out, "and {more} more")?;
    }
    Ok(())
}

pub(super) fn run(arguments: Arguments) -> Result<(), Failure> {
    log::init();
    let (Id(id), count, done) = match arguments.action.unwrap_or(Action::List(arguments.site)) {
        Action::List(site) => return list(&site),
        Action::Retry(Chosen { id, site }) => {
            (id, queue_of(&site)?.run(|it| it.retry_jobs(id.0))?, "Made due")
        }
        Action::Drop(Chosen { id, site }) => {
            (id, queue_of(&site)?.run(|it| it.drop_jobs(id.0))?, "Dropped")
        }
    };
    if let (Some(id), 0) = (id, count) {
        return Err(format!("there is no job {id}, or it is running").into());
    }
    println!("{done}: {count} job{}.", if count == 1 { "" } else { "s" });
    Ok(())
}
