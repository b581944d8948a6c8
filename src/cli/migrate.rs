//! `dragonfly migrate`.

use std::ffi::OsString;
use std::path::Path;

use clap::Subcommand;

use super::{Failure, Folder};
use crate::db::{self, Migrations, Standing};
use crate::web::{Site, log};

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
    /// List the migrations, and whether each has been applied
    Status(Folder),
    /// Write the files of the next migration
    New {
        /// What it does, as in add_email
        name: String,
        #[command(flatten)]
        site: Folder,
    },
    /// Undo the last migration with its .down.sql file, and apply it again
    Redo(Destructive),
    /// Drop all tables with their rows, and apply every migration
    Reset(Destructive),
}

#[derive(clap::Args)]
struct Destructive {
    #[command(flatten)]
    site: Folder,
    /// Do not ask first
    #[arg(short, long)]
    yes: bool,
}

/// `dragonfly migrate status` means the site in the folder `status`, if there is one.
pub(super) fn prefer_folder(arguments: &mut [OsString]) {
    if let [_, command, word] = arguments
        && command == "migrate"
        && word.to_str().is_some_and(|word| Action::has_subcommand(word) || word == "help")
        && Path::new(word).is_dir()
    {
        *word = Path::new(".").join(&word).into();
    }
}

pub(super) fn run(arguments: Arguments) -> Result<i32, Failure> {
    log::init();
    let folder = match &arguments.action {
        None => &arguments.site,
        Some(Action::Status(site) | Action::New { site, .. }) => site,
        Some(Action::Redo(it) | Action::Reset(it)) => &it.site,
    };
    let site = super::loader(&folder.dir).configure()?;
    let (database, folder) = (&site.database, site.migrations());
    let read = || Migrations::read(database, &folder);
    let count = match arguments.action {
        None => Some(read()?).filter(|it| !it.is_empty()).map(|it| it.apply()).transpose()?,
        Some(Action::Status(_)) => return Ok(print_status(&read()?.status()?, &site)),
        Some(Action::New { name, .. }) => {
            db::create_migration(&folder, &name)?
                .iter()
                .for_each(|file| println!("Wrote {}", file.display()));
            return Ok(0);
        }
        Some(Action::Redo(options)) => {
            let migrations = read()?;
            let redo = migrations.plan_redo()?;
            options.confirm(&format!(
                "This runs {} on {database}, which may destroy rows.",
                redo.down_file().display()
            ))?;
            Some(migrations.redo(&redo)?)
        }
        Some(Action::Reset(options)) => {
            let migrations = read()?;
            migrations.check_reset()?;
            let reach = migrations.reach_of_reset();
            options.confirm(&format!("This destroys every table and row in {database}.{reach}"))?;
            Some(migrations.reset()?)
        }
    };
    match count {
        None => println!("There are no migrations in {}.", folder.display()),
        Some(count) => println!("{database} is up to date, with {count} applied in all."),
    }
    Ok(0)
}

impl Destructive {
    fn confirm(&self, warning: &str) -> Result<(), Failure> {
        if self.yes {
            return Ok(());
        }
        eprint!("{warning} Go on? [y/N] ");
        let mut answer = String::new();
        if std::io::stdin().read_line(&mut answer)? == 0 {
            eprintln!();
            return Err(
                "no answer came, so nothing was changed; --yes goes on without asking".into()
            );
        }
        match &*answer.trim().to_lowercase() {
            "y" | "yes" => Ok(()),
            _ => Err("nothing was changed".into()),
        }
    }
}

/// Gives the exit status.
fn print_status(all: &[(String, Standing)], site: &Site) -> i32 {
    match all {
        [] => println!("There are no migrations in {}.", site.migrations().display()),
        _ => println!("{}", site.database),
    }
    let width = all.iter().map(|(name, _)| name.chars().count()).max().unwrap_or(0);
    for (name, standing) in all {
        let (word, note) = match standing {
            Standing::Applied(time) => ("applied", format!("{time} UTC")),
            Standing::Pending => ("pending", String::new()),
            Standing::Empty => ("empty", "it has no statements yet".into()),
            Standing::Changed => ("changed", "the file is not the one that was applied".into()),
            Standing::FailedMidway => {
                ("failed", "it stopped midway; `dragonfly migrate` says what to do".into())
            }
            Standing::Missing => ("missing", "it was applied, and its file is gone".into()),
            Standing::NoVariant => ("foreign", "it has no variant for this database".into()),
        };
        println!("{}", format!("{word:8} {name:width$}  {note}").trim_end());
    }
    all.iter().any(|(_, standing)| standing.is_problem()).into()
}
