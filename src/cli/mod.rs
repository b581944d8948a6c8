//! The command line.

mod migrate;
mod script;
mod serve;

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Why a command failed, as its one message.
type Failure = Box<dyn std::error::Error>;

/// A newLISP runtime and web framework
#[derive(Parser)]
#[command(name = "dragonfly", version, after_help = include_str!("examples.txt"))]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Args)]
struct Folder {
    /// The site: its document root, or the folder that holds site/ and config.lsp
    #[arg(default_value = ".")]
    dir: PathBuf,
}

#[derive(Subcommand)]
enum Command {
    /// Serve a site over HTTP
    Serve(serve::Arguments),
    /// Apply the SQL files in migrations/ to the site's database
    Migrate(Folder),
}

/// Runs the command that the process's arguments give.
pub fn main() -> ExitCode {
    let arguments: Vec<OsString> = std::env::args_os().collect();
    let is_ours = |word: &str| {
        Command::has_subcommand(word) || ["help", "--help", "--version"].contains(&word)
    };
    if !arguments.get(1).and_then(|first| first.to_str()).is_some_and(is_ours) {
        return script::run(&arguments);
    }
    let result = match Cli::parse_from(arguments).command {
        Command::Serve(arguments) => serve::run(arguments),
        Command::Migrate(site) => migrate::run(&site.dir),
    };
    result.map_or_else(
        |failure| {
            eprintln!("dragonfly: {failure}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}
