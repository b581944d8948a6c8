//! A site with a database of its own, on any of the back ends.

use crate::support::http::Call;
use crate::support::services::Service;
use crate::support::site::{Server, Site};

/// Evaluates the body of a POST with `db` connected, and prints the result.
const EVALUATE: &str = r#"<% (activate-plugin "db/database_orm")
    (define (cell text params) (query-cell-with-db db text params))
    (set 'db (app-db))
    (print (string (eval-string (Request:body)))) %>"#;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Backend {
    Sqlite,
    Postgres,
    /// PostgreSQL behind PgBouncer in transaction mode.
    PgBouncer,
    MariaDb,
}

pub(super) struct Database {
    pub(super) backend: Backend,
    pub(super) pooler: Option<Service>,
    pub(super) service: Option<Service>,
    pub(super) site: Site,
}

impl Database {
    pub(super) fn start(backend: Backend) -> Self {
        let service = match backend {
            Backend::Sqlite => None,
            Backend::Postgres | Backend::PgBouncer => Some(Service::postgres()),
            Backend::MariaDb => Some(Service::mariadb()),
        };
        let pooled = service.as_ref().filter(|_| backend == Backend::PgBouncer);
        let pooler = pooled.map(|postgres| {
            Service::pgbouncer(
                postgres,
                "default_pool_size = 3\nignore_startup_parameters = extra_float_digits",
            )
        });
        Self { backend, pooler, service, site: Site::with(&[("views/eval.html", EVALUATE)]) }
    }

    /// The site's `DATABASE_URL`. An empty one means the default SQLite file.
    pub(super) fn url(&self) -> &str {
        self.pooler.as_ref().or(self.service.as_ref()).map_or("", |service| &service.url)
    }

    pub(super) fn pick<'a>(&self, sqlite: &'a str, postgres: &'a str, mysql: &'a str) -> &'a str {
        match self.backend {
            Backend::Sqlite => sqlite,
            Backend::Postgres | Backend::PgBouncer => postgres,
            Backend::MariaDb => mysql,
        }
    }

    pub(super) fn serve(&self) -> Server {
        Server::start(self.site.serving().env("DATABASE_URL", self.url()))
    }

    pub(super) fn migrate(&self) -> std::process::Output {
        crate::support::dragonfly(self.site.root())
            .arg("migrate")
            .env("DATABASE_URL", self.url())
            .output()
            .unwrap()
    }
}

pub(super) fn call(server: &Server, code: &str) -> Call {
    server.call("POST", "/eval").header("Content-Type", "text/plain").body(code)
}

#[track_caller]
pub(super) fn eval(server: &Server, code: &str) -> String {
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
    (@run $check:ident $name:ident $backend:ident $($needs:literal)?) => {
        #[test]
        $(#[ignore = $needs])?
        fn $name() {
            super::$check(Database::start(Backend::$backend));
        }
    };
}

pub(super) use on;
