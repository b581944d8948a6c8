//! `dragonfly migrate`.

use std::path::Path;

use super::Failure;
use crate::web::{Layout, Site, log};

pub(super) fn run(folder: &Path) -> Result<(), Failure> {
    log::init(false);
    let site = Site::configure(&Layout::open(folder)?)?;
    match site.migrate()? {
        0 => println!("There are no migrations in {}.", site.migrations().display()),
        count => println!("{} is up to date, with {count} applied in all.", site.database),
    }
    Ok(())
}
