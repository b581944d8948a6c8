//! `dragonfly backup`.

use std::path::PathBuf;

use super::Failure;
use crate::db;
use crate::web::log;

#[derive(clap::Args)]
#[command(allow_missing_positional = true)]
pub(super) struct Arguments {
    /// The site: its document root, or the folder that holds site/ and config.lsp
    #[arg(default_value = ".")]
    dir: PathBuf,
    /// The copy to write
    file: PathBuf,
    /// Replace the file if it exists
    #[arg(long)]
    force: bool,
}

pub(super) fn run(arguments: Arguments) -> Result<(), Failure> {
    log::init();
    // Before config.lsp can change the working directory.
    let copy = std::path::absolute(&arguments.file)?;
    let site = super::loader(&arguments.dir).configure()?;
    db::back_up(&site.database, &copy, arguments.force)?;
    println!("Copied {} to {}.", site.database, arguments.file.display());
    Ok(())
}
