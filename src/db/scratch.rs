//! A database for tests, which can be emptied at will since nothing else is in it.

use std::path::Path;
use std::time::Instant;

use super::connection::Connection;
use super::{Address, Dialect, Limits, Migrations, Outcome, pool};
use crate::lisp::Interp;

pub(crate) struct Scratch {
    pub(crate) url: String,
    address: Address,
    kind: Kind,
}

enum Kind {
    /// SQLite's files, in a folder that goes when this does.
    Files(tempfile::TempDir),
    /// A database of this name, made through a connection to another.
    Created(Address, String),
    /// The user's own, which was found empty.
    Borrowed,
}

fn connect<T>(
    address: &Address,
    work: impl FnOnce(&mut Connection, &mut Interp) -> Outcome<T>,
) -> Result<T, String> {
    let mut lisp = Interp::new();
    Connection::open(&mut lisp, address, Instant::now() + Limits::default().wait)
        .map_err(|fault| fault.within(format_args!("cannot open {address}")))
        .and_then(|mut connection| work(&mut connection, &mut lisp))
        .map_err(|fault| fault.message().to_owned())
}

fn run(address: &Address, text: &str) -> Result<(), String> {
    connect(address, |it, lisp| it.backend.run_verbatim(lisp, text))
}

/// A server's URL with another database.
fn with_database(url: &str, name: &str) -> String {
    let (place, options) = url.split_once('?').unwrap_or((url, ""));
    let host_start = place.rfind('@').or(place.find("//").map(|at| at + 2)).unwrap_or(0);
    let server = place[host_start..].find('/').map_or(place, |at| &place[..host_start + at]);
    let kept: Vec<_> =
        options.split('&').filter(|it| !it.is_empty() && !it.starts_with("dbname=")).collect();
    format!("{server}/{name}{}{}", if kept.is_empty() { "" } else { "?" }, kept.join("&"))
}

impl Scratch {
    /// On the server that `url` names, or else in SQLite.
    pub(crate) fn create(url: Option<&str>) -> Result<Self, String> {
        let parse = |url: &str| {
            let invalid = "TEST_DATABASE_URL is not valid: it starts with postgres:// or mysql://";
            Address::from_url(&Interp::new(), url).ok_or(invalid)
        };
        let new = |url: String, kind| Ok(Self { address: parse(&url)?, url, kind });
        let Some((url, server @ Address::Server(..))) = url.zip(url.map(parse).transpose()?) else {
            let folder = tempfile::tempdir()
                .map_err(|error| format!("cannot make a scratch folder: {error}"))?;
            return new(
                format!("sqlite:{}", folder.path().join("test.sqlite").display()),
                Kind::Files(folder),
            );
        };
        let name =
            format!("dragonfly_test_{:016x}", getrandom::u64().map_err(|it| it.to_string())?);
        let refusal = match run(&server, &format!("CREATE DATABASE {name}")) {
            Ok(()) => {
                let made = new(with_database(url, &name), Kind::Created(server.clone(), name))?;
                // A pooler knows only the databases that it was told of.
                match run(&made.address, "SELECT 1") {
                    Ok(()) => return Ok(made),
                    Err(why) => why,
                }
            }
            Err(why) => why,
        };
        if Migrations::none(&server).is_database_empty()? {
            return new(url.to_owned(), Kind::Borrowed);
        }
        Err(format!(
            "tests need a database of their own, but {server} is not empty, and no other can be made: {refusal}"
        ))
    }

    /// Leaves only what the migrations in `folder` make.
    pub(crate) fn renew(&self, folder: &Path) -> Result<(), String> {
        pool::close_idle();
        let migrations = Migrations::read(&self.address, folder)?;
        match &self.kind {
            Kind::Files(files) => {
                let emptied = std::fs::remove_dir_all(files.path())
                    .and_then(|()| std::fs::create_dir(files.path()));
                emptied
                    .map_err(|error| format!("cannot empty {}: {error}", files.path().display()))?;
                run(&self.address, "PRAGMA journal_mode = WAL")?;
                migrations.apply().map(drop)
            }
            _ => migrations.reset().map(drop),
        }
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        pool::close_idle();
        let removed = match &self.kind {
            Kind::Files(_) => Ok(()),
            Kind::Created(server, name) => {
                let force =
                    if server.dialect() == Dialect::Postgres { " WITH (FORCE)" } else { "" };
                run(server, &format!("DROP DATABASE {name}{force}"))
            }
            Kind::Borrowed => Migrations::none(&self.address).wipe(),
        };
        if let Err(why) = removed {
            tracing::warn!("the tests' database is left behind: {why}");
        }
    }
}

#[test]
fn a_url_gets_another_database() {
    for (url, changed) in [
        ("postgres://u:p@h:1/app?sslmode=disable", "postgres://u:p@h:1/x?sslmode=disable"),
        ("mysql://h", "mysql://h/x"),
        ("postgres:///app?host=/run/pg&dbname=real", "postgres:///x?host=/run/pg"),
    ] {
        assert_eq!(with_database(url, "x"), changed);
    }
}
