//! What requests do to one another, through the pool and at the same time.

use super::fixture::{Database, eval, on};
use crate::support::site::Server;

on! { [postgres pgbouncer mariadb mysql]: a_failed_string_leaves_later_requests_alone a_deadlock_stores_nothing_of_its_victim }
on! { [sqlite postgres pgbouncer mariadb]: a_reload_brings_new_columns find_or_create_makes_one_row readers_run_beside_writers }
on! { [sqlite postgres mariadb]: set_up_runs_once_for_each_connection harmless_statements_keep_the_connection counters_start_with_each_request }
on! { [postgres]: a_setting_in_a_string_ends_with_its_request }
on! { [sqlite]: a_transaction_inside_a_query_waits a_redirect_inside_a_transaction_is_logged }
on! { [sqlite mariadb]: rarer_state_ends_with_its_request }

fn serve_on_one_connection(database: &Database) -> Server {
    database.site.write("config.lsp", "(set 'DF:DATABASE_POOL_SIZE 1)");
    database.serve()
}

fn at_once<const CLIENTS: usize>(work: impl Fn(usize) -> String + Sync) -> [String; CLIENTS] {
    let work = &work;
    std::thread::scope(|scope| {
        std::array::from_fn(|client| scope.spawn(move || work(client))).map(|it| it.join().unwrap())
    })
}

fn a_failed_string_leaves_later_requests_alone(database: Database) {
    database.ask("CREATE TABLE t (n INTEGER PRIMARY KEY)");
    let server = serve_on_one_connection(&database);
    for (ending, number) in [("; COMMIT", 2), ("", 3)] {
        let failing =
            format!(r#"(x "BEGIN; INSERT INTO t VALUES (1); INSERT INTO t VALUES (1){ending}")"#);
        assert_eq!(eval(&server, &failing), "nil");
        assert_eq!(eval(&server, &format!(r#"(x "INSERT INTO t VALUES ({number})")"#)), "true");
    }
    assert_eq!(database.ask("SELECT n FROM t ORDER BY n"), "2\n3");
}

fn a_setting_in_a_string_ends_with_its_request(database: Database) {
    database.ask("CREATE FUNCTION moves() RETURNS text LANGUAGE sql AS $$ SELECT set_config('search_path', 'a', false) $$");
    let server = serve_on_one_connection(&database);
    let read = r#"(list (cell "SHOW search_path") (cell "SELECT count(*) FROM pg_locks WHERE locktype = 'advisory'"))"#;
    let before = eval(&server, read);
    for change in [
        "BEGIN; SET search_path = a; COMMIT",
        "SELECT public.moves()",
        r#"SELECT "set_config"('search_path', 'a', false)"#,
        "UPDATE pg_settings SET setting = 'a' WHERE name = 'search_path'",
        "SELECT pg_advisory_lock(1)",
    ] {
        assert_ne!(eval(&server, &format!("(x {change:?}) {read}")), before);
        assert_eq!(eval(&server, read), before);
    }
}

fn a_deadlock_stores_nothing_of_its_victim(database: Database) {
    database.ask("CREATE TABLE locks (id INTEGER PRIMARY KEY, n INTEGER); INSERT INTO locks VALUES (0, 0), (1, 0); CREATE TABLE t (who INTEGER)");
    let server = database.serve();
    let results = at_once::<2>(|me| {
        let other = 1 - me;
        let code = format!(
            r#"(if (catch (db:transaction (fn ()
                 (x "INSERT INTO t VALUES ({me})") (x "UPDATE locks SET n = 1 WHERE id = {me}")
                 (write-file "{me}" "") (until (file? "{other}") (sleep 5))
                 (x "UPDATE locks SET n = 2 WHERE id = {other}") (x "INSERT INTO t VALUES ({me})"))) 'error)
               "committed" (db:last-failure 2))"#
        );
        eval(&server, &code)
    });
    let winner = results.iter().position(|result| result == "committed").unwrap();
    assert_eq!(results[1 - winner], "deadlock");
    assert_eq!(database.ask("SELECT who FROM t"), format!("{winner}\n{winner}"));
}

fn a_reload_brings_new_columns(database: Database) {
    database
        .site
        .write("migrations/1_t.sql", "CREATE TABLE t (a INTEGER); INSERT INTO t VALUES (1)");
    let server = serve_on_one_connection(&database);
    let read = r#"(assoc-rows-with-db db "SELECT * FROM t")"#;
    assert_eq!(eval(&server, read), r#"((("a" 1)))"#);
    database.site.write("migrations/2_b.sql", "ALTER TABLE t ADD COLUMN b INTEGER");
    assert!(database.migrate().status.success());
    assert_eq!(eval(&server, read), r#"((("a" 1) ("b" nil)))"#);
}

fn find_or_create_makes_one_row(database: Database) {
    let key = database.pick(
        "INTEGER PRIMARY KEY",
        "SERIAL PRIMARY KEY",
        "INTEGER PRIMARY KEY AUTO_INCREMENT",
    );
    database
        .site
        .write("migrations/1_t.sql", format!("CREATE TABLE tags (id {key}, name VARCHAR(9))"));
    let server = database.serve();
    let ids = at_once::<4>(|client| {
        let find = r#"(let (tag (find-or-create-dbobj db "tags" (list (list "name" n)) (list (list "name" n)))) (tag:id))"#;
        let find =
            if client == 0 { format!("(db:transaction (fn () {find}))") } else { find.to_owned() };
        eval(&server, &format!("(map (fn (n) {find}) (map string (sequence 1 40)))"))
    });
    assert!(ids.iter().all(|it| *it == ids[0]), "{ids:?}");
    assert_eq!(database.ask("SELECT count(*) FROM tags"), "40");
}

fn readers_run_beside_writers(database: Database) {
    database.site.write("migrations/1_t.sql", "CREATE TABLE t (n INTEGER)");
    let server = database.serve();
    at_once::<8>(|client| {
        for number in 0..40 {
            let (code, expected) = match client % 2 {
                0 => (format!(r#"(x "INSERT INTO t VALUES (?)" '({number}))"#), "true".to_owned()),
                _ => (
                    format!(r#"(cell "SELECT ? + {client}" '({number}))"#),
                    (number + client).to_string(),
                ),
            };
            assert_eq!(eval(&server, &code), expected);
        }
        String::new()
    });
    assert_eq!(database.ask("SELECT count(*) FROM t"), "160");
}

fn a_transaction_inside_a_query_waits(database: Database) {
    database.site.write(
        "migrations/1_t.sql",
        "CREATE TABLE seed (n); INSERT INTO seed VALUES (1), (2); CREATE TABLE t (n)",
    );
    let server = database.serve();
    let code = r#"(for-query-with-db db "SELECT n FROM seed" (db:transaction (fn () (x "INSERT INTO t VALUES (?)" (list N)))))"#;
    at_once::<4>(|_| {
        (0..50).map(|_| assert_eq!(eval(&server, code), "(true true)")).map(|()| "").collect()
    });
    assert_eq!(database.ask("SELECT count(*) FROM t"), "400");
}

fn set_up_runs_once_for_each_connection(database: Database) {
    database.site.write("migrations/1_t.sql", "CREATE TABLE opened (n INTEGER)");
    let server = database.serve();
    let set = database.pick("PRAGMA cache_size = 77", "SET my.mark = 77", "SET @mark = 77");
    let read = database.pick("PRAGMA cache_size", "SHOW my.mark", "SELECT @mark");
    let request = |more: &str| {
        let open = format!(
            r#"(DF.Driver:open-application DRAGONFLY_ROOT '({set:?} "INSERT INTO opened VALUES (1)"))"#
        );
        eval(
            &server,
            &format!("(db:close) (set 'db:connection {open}) (print (cell {read:?})) {more} \"\""),
        )
    };
    assert_eq!([request(""), request("")], ["77", "77"]);
    assert_eq!(database.ask("SELECT count(*) FROM opened"), "1");
    assert_eq!([request(&format!("(x {:?})", set.replace("77", "88"))), request("")], ["77", "77"]);
    assert_ne!(eval(&server, &format!("(cell {read:?})")), "77");
}

fn harmless_statements_keep_the_connection(database: Database) {
    let server = serve_on_one_connection(&database);
    // Only a connection that has seen another's commit counts it.
    let identity =
        database.pick("PRAGMA data_version", "SELECT pg_backend_pid()", "SELECT CONNECTION_ID()");
    let harmless = database.pick("PRAGMA foreign_keys", "SELECT age(now())", "SELECT YEAR(NOW())");
    let setting = database.pick("PRAGMA foreign_keys = ON", "SET search_path = a", "SELECT 1");
    eval(&server, &format!("(cell {identity:?})"));
    database.ask("CREATE TABLE t (n INTEGER)");
    let request = format!("(x {harmless:?}) (x {setting:?}) (cell {identity:?})");
    assert_eq!(eval(&server, &request), eval(&server, &request));
}

fn counters_start_with_each_request(database: Database) {
    let key = database.pick(
        "INTEGER PRIMARY KEY",
        "SERIAL PRIMARY KEY",
        "INTEGER PRIMARY KEY AUTO_INCREMENT",
    );
    database.site.write("migrations/1_t.sql", format!("CREATE TABLE t (id {key}, n INTEGER)"));
    let server = serve_on_one_connection(&database);
    let counters = database.pick(
        "SELECT changes(), total_changes(), last_insert_rowid()",
        "SELECT lastval()",
        "SELECT LAST_INSERT_ID()",
    );
    let (insert, read) = (r#"(x "INSERT INTO t (n) VALUES (1)")"#, format!("(q {counters:?})"));
    eval(&server, insert);
    assert_eq!(eval(&server, &read), database.pick("((0 0 0))", "nil", "((0))"));
    assert_eq!(
        eval(&server, &format!("{insert} {read}")),
        database.pick("((1 1 2))", "((2))", "((2))")
    );
    assert_eq!(eval(&server, &read), database.pick("((0 0 0))", "nil", "((0))"));
}

fn a_redirect_inside_a_transaction_is_logged(database: Database) {
    let server = database.serve();
    eval(&server, r#"(x "CREATE TABLE t (n)")"#);
    let code = r#"(db:transaction (fn () (x "INSERT INTO t VALUES (1)") (Response:redirect "/")))"#;
    super::fixture::call(&server, code).send().assert(302, "");
    server.assert_logged("a redirect or exit inside transaction has rolled back its changes");
}

fn rarer_state_ends_with_its_request(database: Database) {
    let server = serve_on_one_connection(&database);
    let cases: &[_] = if database.service.is_none() {
        &[
            ("PRAGMA defer_foreign_keys = 1", "PRAGMA defer_foreign_keys"),
            ("EXPLAIN PRAGMA query_only = 1", "PRAGMA query_only"),
        ]
    } else {
        database.ask("CREATE SEQUENCE s");
        &[("SELECT NEXT VALUE FOR s", "SELECT PREVIOUS VALUE FOR s")]
    };
    for (change, read) in cases {
        let before = eval(&server, &format!("(cell {read:?})"));
        assert_eq!(eval(&server, &format!("(x {change:?})")), "true");
        assert_eq!(eval(&server, &format!("(cell {read:?})")), before, "{change}");
    }
}
