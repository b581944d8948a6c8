//! A site with a database of its own, on any of the back ends.

use std::path::Path;
use std::process::{Command, Output};
use std::time::Duration;

use rusqlite::fallible_iterator::FallibleIterator;

use crate::support::http::Call;
use crate::support::services::Service;
use crate::support::site::{Server, Site};
use crate::support::{dragonfly, examples, project, text};

/// Evaluates the body of a POST with `db` connected, and prints the result.
const EVALUATE: &str = r#"<% (activate-plugin "db/database_orm")
    (define (cell text params) (query-cell-with-db db text params))
    (define (x text params) (db:execute-update text params))
    (define (q text params) (db:rows-for-query text params))
    (set 'db (app-db))
    (print (string (eval-string (Request:body)))) %>"#;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Backend {
    Sqlite,
    Postgres,
    /// PostgreSQL behind PgBouncer in transaction mode.
    PgBouncer,
    MariaDb,
    /// MariaDB under MySQL's version number, so that only what both have is used. Debian has no MySQL.
    MySql,
}

pub(crate) struct Database {
    pub(crate) backend: Backend,
    pub(crate) pooler: Option<Service>,
    pub(crate) service: Option<Service>,
    pub(crate) site: Site,
}

impl Database {
    pub(crate) fn start(backend: Backend) -> Self {
        let service = match backend {
            Backend::Sqlite => None,
            Backend::Postgres | Backend::PgBouncer => Some(Service::postgres()),
            Backend::MariaDb => Some(Service::mariadb(&[])),
            Backend::MySql => Some(Service::mariadb(&["--version=8.0.36"])),
        };
        let pooled = service.as_ref().filter(|_| backend == Backend::PgBouncer);
        let pooler = pooled.map(|postgres| {
            Service::pgbouncer(
                postgres,
                "transaction",
                "default_pool_size = 3\nignore_startup_parameters = extra_float_digits",
            )
        });
        Self { backend, pooler, service, site: Site::with(&[("views/eval.html", EVALUATE)]) }
    }

    /// The site's `DATABASE_URL`. An empty one means the default SQLite file.
    pub(crate) fn url(&self) -> &str {
        self.pooler.as_ref().or(self.service.as_ref()).map_or("", |service| &service.url)
    }

    pub(crate) fn pick<'a>(&self, sqlite: &'a str, postgres: &'a str, mysql: &'a str) -> &'a str {
        match self.backend {
            Backend::Sqlite => sqlite,
            Backend::Postgres | Backend::PgBouncer => postgres,
            Backend::MariaDb | Backend::MySql => mysql,
        }
    }

    pub(crate) fn serve(&self) -> Server {
        Server::start(self.site.serving().env("DATABASE_URL", self.url()))
    }

    /// The same database, past any pooler.
    pub(crate) fn direct_url(&self) -> &str {
        self.service.as_ref().map_or("", |service| &service.url)
    }

    pub(crate) fn command(&self, arguments: &[&str]) -> Command {
        let mut command = dragonfly(self.site.root());
        command.args(arguments).env("DATABASE_URL", self.url());
        command
    }

    pub(crate) fn run(&self, arguments: &[&str]) -> Output {
        self.command(arguments).output().unwrap()
    }

    pub(crate) fn migrate(&self) -> Output {
        self.run(&["migrate"])
    }

    /// The rows that an independent client gets for the SQL, with a `|` between columns.
    #[track_caller]
    pub(crate) fn ask(&self, sql: &str) -> String {
        self.try_ask(sql).unwrap_or_else(|why| panic!("{sql}: {why}"))
    }

    pub(crate) fn try_ask(&self, sql: &str) -> Result<String, String> {
        let Some(service) = &self.service else {
            return ask_sqlite(&self.site.path("data/app.sqlite"), sql)
                .map_err(|error| error.to_string());
        };
        let mut client = Command::new(self.pick("", "psql", "mariadb"));
        match self.backend {
            Backend::Postgres | Backend::PgBouncer => client.args(["-XAtq", &service.url, "-c"]),
            _ => client.args([
                "--no-defaults",
                "-NB",
                "-h",
                "127.0.0.1",
                "-P",
                &service.port.to_string(),
                "app",
                "-e",
            ]),
        };
        let output = client.arg(sql).output().unwrap();
        let rows = text(&output.stdout).trim_end().replace('\t', "|");
        if output.status.success() { Ok(rows) } else { Err(text(&output.stderr)) }
    }

    /// Runs the cases in a file of `tests/db`, after `prelude.lsp`.
    pub(crate) fn check_cases(&self, name: &str) {
        let source = std::fs::read_to_string(project(&format!("tests/db/{name}"))).unwrap();
        let start = format!(
            "(env \"DATABASE_URL\" {:?}) (set 'direct-url {:?}) (load {:?})",
            self.url(),
            self.direct_url(),
            project("tests/db/prelude.lsp")
        );
        let failures = examples::failures(name, &(start + &source));
        assert!(failures.is_empty(), "\n{}", failures.join("\n"));
    }
}

pub(crate) fn ask_sqlite(file: &Path, sql: &str) -> rusqlite::Result<String> {
    let (connection, mut lines) = (rusqlite::Connection::open(file)?, Vec::new());
    connection.busy_timeout(Duration::from_secs(60))?;
    let mut statements = rusqlite::Batch::new(&connection, sql);
    while let Some(mut statement) = statements.next()? {
        let columns = 0..statement.column_count();
        let mut rows = statement.query([])?;
        while let Some(row) = rows.next()? {
            let cell =
                |at| row.get(at).or_else(|_| row.get::<_, i64>(at).map(|int| int.to_string()));
            lines.push(columns.clone().map(cell).collect::<Result<Vec<String>, _>>()?.join("|"));
        }
    }
    Ok(lines.join("\n"))
}

pub(crate) fn call(server: &Server, code: &str) -> Call {
    server.call("POST", "/eval").header("Content-Type", "text/plain").body(code)
}

#[track_caller]
pub(crate) fn eval(server: &Server, code: &str) -> String {
    let answer = call(server, code).send();
    assert_eq!(answer.status, 200, "{code}\n{}", server.log());
    answer.text()
}

/// `on! { [sqlite postgres]: first second }` makes a test of each function on each back end.
macro_rules! on {
    ($backends:tt: $($check:ident)*) => { $(on! { @check $check $backends })* };
    (@check $check:ident [$($backend:ident)*]) => {
        mod $check {
            use crate::database::fixture::{Backend, Database, on};
            $(on! { @test $check $backend })*
        }
    };
    (@test $check:ident sqlite) => { on! { @run $check sqlite Sqlite } };
    (@test $check:ident postgres) => { on! { @run $check postgres Postgres "needs PostgreSQL" } };
    (@test $check:ident pgbouncer) => { on! { @run $check pgbouncer PgBouncer "needs PostgreSQL and PgBouncer" } };
    (@test $check:ident mariadb) => { on! { @run $check mariadb MariaDb "needs MariaDB" } };
    (@test $check:ident mysql) => { on! { @run $check mysql MySql "needs MariaDB" } };
    (@run $check:ident $name:ident $backend:ident $($needs:literal)?) => {
        #[test]
        $(#[ignore = $needs])?
        fn $name() {
            super::$check(Database::start(Backend::$backend));
        }
    };
}

pub(crate) use on;
