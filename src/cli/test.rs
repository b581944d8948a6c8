//! `dragonfly test`.

use std::path::{Path, PathBuf};

use super::Failure;
use crate::dev::testing::{self, Tally};
use crate::web::log;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The site: its document root, or the folder that holds site/ and config.lsp
    #[arg(default_value = ".")]
    dir: PathBuf,
    /// Run only the tests that have this in their name or their file's
    filter: Option<String>,
}

pub(super) fn run(Arguments { dir, filter }: Arguments) -> Result<i32, Failure> {
    log::init();
    let (dir, filter) = match filter {
        // Inside a site, one word that is no site is the filter.
        None if Path::new("tests").is_dir() && (!dir.is_dir() || dir.starts_with("tests")) => {
            (".".into(), dir.display().to_string())
        }
        other => (dir, other.unwrap_or_default()),
    };
    let server = std::env::var_os("TEST_DATABASE_URL").filter(|url| !url.is_empty());
    let server = server
        .as_ref()
        .map(|url| url.to_str().ok_or("TEST_DATABASE_URL is not UTF-8"))
        .transpose()?;
    let Tally { passed, failed } =
        testing::run(super::loader(&dir), &filter, server, &mut std::io::stdout())?;
    match passed + failed {
        0 if filter.is_empty() => {
            Err(format!("{} has no test in tests/**/*_test.lsp", dir.display()).into())
        }
        0 => Err(format!("no test has {filter:?} in its name or its file's").into()),
        _ => {
            println!("{passed} passed, {failed} failed.");
            Ok(i32::from(failed > 0))
        }
    }
}
