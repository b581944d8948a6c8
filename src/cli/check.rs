//! `dragonfly check`.

use std::path::PathBuf;

use super::Failure;
use crate::dev::{Finding, Findings, check, check_file};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The site: its document root, or the folder that holds site/ and config.lsp. Or one file
    #[arg(default_value = ".")]
    dir: PathBuf,
    /// Also tell what would change for the site in this edition
    #[arg(long, value_name = "N")]
    edition: Option<i64>,
    /// Print the findings as a JSON array, for editors
    #[arg(long, conflicts_with = "edition")]
    json: bool,
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

pub(super) fn run(Arguments { dir, edition, json }: Arguments) -> Result<i32, Failure> {
    let Findings { files, all, changes } = if dir.is_file() && edition.is_none() {
        check_file(&dir, super::loader)?
    } else {
        check(&super::loader(&dir), edition)?
    };
    if json {
        println!("{}", serde_json::Value::from_iter(all.iter().map(Finding::to_json)));
    } else {
        changes.iter().for_each(|changes| print!("{changes}"));
        all.iter().for_each(|finding| println!("{finding}"));
    }
    let problems = all.iter().filter(|finding| !finding.is_warning).count();
    let warnings =
        (problems < all.len()).then(|| format!(", {}", counted(all.len() - problems, "warning")));
    eprintln!(
        "Checked {}: {}{}.",
        counted(files, "file"),
        counted(problems, "problem"),
        warnings.unwrap_or_default()
    );
    Ok(i32::from(problems > 0))
}
