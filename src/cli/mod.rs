//! The command line.

mod assembly;
mod backup;
mod check;
mod colour;
mod daemon;
mod doc;
mod editor;
mod help;
mod jobs;
mod migrate;
mod new;
mod pack;
mod plain_http;
mod render;
mod repl;
mod routes;
mod script;
mod serve;
mod site_console;
mod test;
mod work;

use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::cgi;
pub(crate) use assembly::loader;
use script::Mode;

/// Why a command failed, as its one message.
type Failure = Box<dyn std::error::Error>;

/// These give way to a script of their name, which `dragonfly NAME` ran before they existed.
const YIELDING_COMMANDS: [&str; 7] = ["backup", "console", "doc", "jobs", "routes", "test", "work"];

/// A newLISP runtime and web framework
#[derive(Parser)]
#[command(name = "dragonfly", version, after_help = include_str!("examples.txt"))]
#[command(override_usage = "dragonfly <COMMAND>\n       dragonfly [FILE | FLAG]...")]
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
    /// Write a small application into a new folder
    New {
        /// A folder that is empty or does not exist
        dir: PathBuf,
    },
    /// Serve a site over HTTP
    Serve(serve::Arguments),
    /// Run a site's jobs, without serving it
    Work(work::Arguments),
    /// List, retry or drop the jobs in a site's queue
    Jobs(jobs::Arguments),
    /// Report syntax errors and missing views, partials and plugins, without running anything
    Check(check::Arguments),
    /// Run a site's tests, in tests/**/*_test.lsp
    Test(test::Arguments),
    /// List the URLs that a site's files answer
    Routes(Folder),
    /// Print the page at a URL, without a server
    Render(render::Arguments),
    /// Start the REPL with a site's application loaded and its database at hand
    Console(Folder),
    /// Explain a function of the language or the framework, or search for one
    Doc(doc::Arguments),
    /// Apply the SQL files in migrations/ to the site's database
    Migrate(migrate::Arguments),
    /// Write a consistent copy of the site's SQLite database, which may be in use
    Backup(backup::Arguments),
    /// Put index.cgi and a .htaccess for Apache into a site's document root
    InstallCgi {
        /// The site: its document root, or the folder that holds site/ and config.lsp
        dir: PathBuf,
        /// Replace the files if they exist, keeping the old ones as .orig
        #[arg(long)]
        force: bool,
    },
    /// Run a newLISP file and exit
    Run {
        /// The file, then its arguments
        #[arg(
            value_name = "FILE",
            required = true,
            trailing_var_arg = true,
            allow_hyphen_values = true
        )]
        arguments: Vec<OsString>,
    },
    /// Make one standalone executable of a newLISP program
    Pack(pack::Arguments),
    /// Print the script that completes these commands in a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// Does what the process's name, environment and arguments ask for.
pub fn main() -> ExitCode {
    crate::lisp::limits::note_main_stack();
    ExitCode::from(dispatch(std::env::args_os().collect()) as u8)
}

fn dispatch(mut arguments: Vec<OsString>) -> i32 {
    let program = PathBuf::from(arguments.first().cloned().unwrap_or_default());
    let is_request = cgi::is_request();
    if is_request {
        cgi::drop_query_words(&mut arguments);
    }
    if let Some(files) = pack::own_files() {
        let mut lisp = script::interpreter(&arguments);
        files.iter().rev().for_each(|(name, contents)| lisp.mount(name, contents.clone()));
        return script::run_file(lisp, files.first().map_or(b"", |(name, _)| name));
    }
    if is_request && cgi::is_program(&program) {
        cgi::answer(loader(&cgi::folder(&program)));
        return 0;
    }
    let is_newlisp =
        program.file_name().is_some_and(|name| name.as_bytes().starts_with(b"newlisp"));
    let is_command = |word: &str| {
        let is_script = YIELDING_COMMANDS.contains(&word) && Path::new(word).is_file();
        Command::has_subcommand(word) && !is_script
            || ["help", "--help", "--version", "-V"].contains(&word)
    };
    if !is_newlisp && arguments.get(1).and_then(|first| first.to_str()).is_some_and(is_command) {
        migrate::prefer_folder(&mut arguments);
        return run(Cli::parse_from(&arguments).command, &program).unwrap_or_else(|failure| {
            eprintln!("dragonfly: {failure}");
            1
        });
    }
    let mode = match (is_request, is_newlisp) {
        (true, _) => Mode::Cgi,
        (false, true) => Mode::AsNewlisp,
        (false, false) => Mode::Interactive,
    };
    script::run(&arguments, mode)
}

fn run(command: Command, program: &Path) -> Result<i32, Failure> {
    match command {
        Command::New { dir } => new::run(&dir)?,
        Command::Serve(arguments) => serve::run(arguments)?,
        Command::Work(arguments) => return work::run(arguments),
        Command::Jobs(arguments) => jobs::run(arguments)?,
        Command::Check(arguments) => return check::run(arguments),
        Command::Test(arguments) => return test::run(arguments),
        Command::Routes(site) => routes::run(&site.dir)?,
        Command::Render(arguments) => render::run(arguments)?,
        Command::Console(site) => return site_console::run(&site.dir),
        Command::Doc(arguments) => doc::run(arguments)?,
        Command::Migrate(arguments) => return migrate::run(arguments),
        Command::Backup(arguments) => backup::run(arguments)?,
        Command::InstallCgi { dir, force } => {
            let site = loader(&dir).configure()?;
            // No start under CGI looks at all of them.
            site.route_table(&mut Default::default())?;
            print!("{}", cgi::install(&site, force)?)
        }
        Command::Run { arguments } => {
            let lisp = script::interpreter(&[&[program.into()], &arguments[..]].concat());
            return Ok(script::run_file(lisp, arguments[0].as_bytes()));
        }
        Command::Pack(arguments) => pack::run(arguments)?,
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "dragonfly", &mut script);
            std::io::Write::write_all(&mut std::io::stdout(), &script)?;
        }
    }
    Ok(0)
}
