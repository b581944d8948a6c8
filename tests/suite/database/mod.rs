//! The database layer. Each check runs against SQLite, PostgreSQL and MariaDB.

mod applications;
mod backup;
mod cases;
mod connecting;
pub(crate) mod fixture;
mod migrations;
mod model;
mod requests;

use std::collections::BTreeSet;
use std::sync::Mutex;

use nix::sys::signal::Signal;

use crate::support::site::eventually;
use crate::support::{run_script, text};
use fixture::{Backend, Database, call, eval, on};

on! { [sqlite postgres mariadb]: requests_leave_nothing_behind }
on! { [sqlite postgres pgbouncer mariadb]: the_pool_is_bounded slow_sql_is_stopped a_kill_loses_no_acknowledged_row }

fn requests_leave_nothing_behind(mut database: Database) {
    database.site.write("config.lsp", "(set 'DF:DATABASE_POOL_SIZE 1)");
    let server = database.serve();
    eval(&server, r#"(db:execute-update "CREATE TABLE t (n INTEGER)")"#);
    let unfinished = r#"(db:execute-update "BEGIN") (db:execute-update "INSERT INTO t VALUES (1)") (db:execute-query "SELECT * FROM t")"#;
    for ending in
        ["", "(exit)", "(throw-error 1)", r#"(db:transaction (fn () (Response:redirect "/")))"#]
    {
        call(&server, &format!("{unfinished} {ending}")).send();
        assert_eq!(
            eval(&server, r#"(list (db:changes) (db:rowid) (cell "SELECT count(*) FROM t"))"#),
            "(0 0 0)"
        );
    }
    assert_eq!(
        eval(
            &server,
            r#"(db:execute-update "CREATE TEMPORARY TABLE scrap (n INTEGER)") (db:table-exists? "scrap")"#
        ),
        "true"
    );
    assert_eq!(eval(&server, r#"(db:table-exists? "scrap")"#), "nil");

    let read = format!(
        "(cell {:?})",
        database.pick("PRAGMA foreign_keys", "SHOW search_path", "SELECT @mark")
    );
    let change = database.pick(
        "PRAGMA foreign_keys = ON",
        "SELECT set_config('search_path', 'x', false)",
        "SELECT @mark := 5",
    );
    let before = eval(&server, &read);
    assert_ne!(eval(&server, &format!("(db:execute-update {change:?}) {read}")), before);
    assert_eq!(eval(&server, &read), before);

    if database.service.is_some() {
        let identity = format!(
            "(cell {:?})",
            database.pick(
                "",
                "SELECT pg_backend_pid()",
                "SELECT id FROM information_schema.processlist WHERE info IS NOT NULL"
            )
        );
        assert_eq!(eval(&server, &identity), eval(&server, &identity), "the connection is kept");
    }
    if let Some(service) = &mut database.service {
        service.stop();
        call(&server, r#"(or (cell "SELECT 1") (die "down"))"#).send().assert(500, "");
        service.start();
        assert_eq!(eval(&server, r#"(cell "SELECT count(*) FROM t")"#), "0");
        service.stop();
        service.start();
        // A connection that has just been used is not tested.
        std::thread::sleep(std::time::Duration::from_millis(60));
        assert_eq!(eval(&server, r#"(db:execute-update "INSERT INTO t VALUES (1)")"#), "true");
    }
}

fn the_pool_is_bounded(database: Database) {
    database.site.write("config.lsp", "(set 'DF:DATABASE_POOL_SIZE 1 'DF:DATABASE_WAIT 1)");
    let server = database.serve();
    eventually("the first connection opens", || eval(&server, "(true? db)") == "true");
    std::thread::scope(|scope| {
        scope
            .spawn(|| eval(&server, r#"(write-file "held" "") (until (file? "done") (sleep 10))"#));
        eventually("the connection is held", || database.site.path("held").exists());
        let refused = eval(&server, "db");
        database.site.write("done", "");
        assert_eq!(refused, "nil");
    });
    server.assert_logged("all 1 connections (DATABASE_POOL_SIZE) stayed in use");
    assert_eq!(eval(&server, r#"(cell "SELECT 5")"#), "5");
}

fn slow_sql_is_stopped(database: Database) {
    database.site.write("config.lsp", "(set 'DF:REQUEST_TIMEOUT 2)");
    let server = database.serve();
    let endless =
        "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT count(*) FROM n";
    let slow = database.pick(endless, "SELECT pg_sleep(600)", "SELECT sleep(600)");
    call(&server, &format!("(catch (cell {slow:?}) 'swallowed)")).send().assert(500, "");
    server.assert_logged("eval.html:2:32: time limit exceeded");
    let running = database.pick(
        "SELECT 0",
        "SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'PgSleep'",
        "SELECT count(*) FROM information_schema.processlist WHERE state = 'User sleep'",
    );
    eventually("the server drops the query", || {
        call(&server, &format!("(cell {running:?})")).send().text() == "0"
    });
}

fn a_kill_loses_no_acknowledged_row(database: Database) {
    const CLIENTS: usize = 32;
    const INSERTS: usize = 5000;
    database.site.write("migrations/1_rows.sql", "CREATE TABLE numbers (n INTEGER PRIMARY KEY)");
    database.site.write("config.lsp", "(set 'DF:DATABASE_WAIT 120 'DF:REQUEST_TIMEOUT 120)");
    let (pending, acknowledged) = (Mutex::new(0..INSERTS), Mutex::new(BTreeSet::new()));
    for kill_at in [INSERTS / 2, usize::MAX] {
        let server = database.serve();
        let client = || {
            while let Some(number) = { pending.lock().unwrap().next() } {
                let insert =
                    format!(r#"(db:execute-update "INSERT INTO numbers VALUES (?)" '({number}))"#);
                let Some(answer) = call(&server, &insert).try_send() else { break };
                assert_eq!(answer.text(), "true", "{}", server.log());
                acknowledged.lock().unwrap().insert(number);
                if number == kill_at {
                    server.process.signal(Signal::SIGKILL);
                }
            }
        };
        std::thread::scope(|scope| (0..CLIENTS).for_each(|_| drop(scope.spawn(client))));
    }
    let stored = eval(
        &database.serve(),
        r#"(join (map string (flat (db:rows-for-query "SELECT n FROM numbers"))) " ")"#,
    );
    let stored: BTreeSet<usize> = stored.split(' ').map(|number| number.parse().unwrap()).collect();
    let acknowledged = acknowledged.into_inner().unwrap();
    assert!((INSERTS - CLIENTS..INSERTS).contains(&acknowledged.len()), "{}", acknowledged.len());
    assert!(acknowledged.is_subset(&stored));
}

#[test]
fn each_memory_database_is_private() {
    let database = Database::start(Backend::Sqlite);
    let server = database.serve();
    let create = r#"(map (fn (own) (own:execute-update "CREATE TABLE t (n)")) (list (instantiate Sqlite3 ":memory:") (instantiate Sqlite3 ":memory:")))"#;
    assert_eq!([eval(&server, create), eval(&server, create)], ["(true true)", "(true true)"]);
}

#[test]
fn next_row_walks_a_million_sqlite_rows_in_bounded_memory() {
    let database = Database::start(Backend::Sqlite);
    database.site.write("config.lsp", "(set 'DF:REQUEST_MEMORY 4000000 'DF:REQUEST_TIMEOUT nil)");
    let server = database.serve();
    let query = r#""WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT 1000000) SELECT i FROM n""#;
    let walk = format!(
        "(set 'q (db:execute-query {query})) (while (list? (set 'row (q:next-row))) (++ sum (row 0)))"
    );
    assert_eq!(eval(&server, &walk), "500000500000");
    call(&server, &format!("(db:rows-for-query {query})")).send().assert(500, "");
    server.assert_logged("not enough memory");
}

#[test]
fn a_sqlite_writer_waits_even_while_it_is_reading() {
    let output = run_script(
        r#"(module "dragonfly.lsp") (DF:activate-plugin "db/database_sqlite3")
        (set 'a (DF:app-db) 'b (instantiate Sqlite3 "data/app.sqlite"))
        (a:execute-update "CREATE TABLE t (n)") (a:execute-update "INSERT INTO t VALUES (1), (2)")
        (set 'reading (a:execute-query "SELECT n FROM t")) (reading:next-row)
        (b:execute-update "INSERT INTO t VALUES (3)")
        (print (a:execute-update "INSERT INTO t VALUES (4)") (reading:next-row) (reading:next-row))"#,
    );
    assert_eq!(text(&output.stdout), "true(2)true");
}
