//! `dragonfly check`.

use std::path::PathBuf;

use super::Failure;
use crate::dev::{Findings, check};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The site: its document root, or the folder that holds site/ and config.lsp
    #[arg(default_value = ".")]
    dir: PathBuf,
    /// Also tell what would change for the site in this edition
    #[arg(long, value_name = "N")]
    edition: Option<i64>,
}

pub(super) fn run(Arguments { dir, edition }: Arguments) -> Result<i32, Failure> {
    let Findings { files, problems, warnings, changes } = check(&super::loader(&dir), edition)?;
    changes.iter().for_each(|changes| print!("{changes}"));
    problems.iter().chain(&warnings).for_each(|problem| println!("{problem}"));
    let plural = |count: usize| if count == 1 { "" } else { "s" };
    eprintln!(
        "Checked {files} file{}: {} problem{}.",
        plural(files),
        problems.len(),
        plural(problems.len())
    );
    Ok(i32::from(!problems.is_empty()))
}
