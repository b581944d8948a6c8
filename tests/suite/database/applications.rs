//! Applications of edition 2 on each database.

use super::fixture::{Backend, Database, call, eval, on};
use crate::support::site::{Site, copy};
use crate::support::{dragonfly, text};

on! { [sqlite postgres pgbouncer mariadb]:
    a_transaction_ends_as_its_request_does a_rate_holds_across_instances the_older_api_throws
}
on! { [sqlite postgres mariadb]: conduit_passes_its_own_tests the_example_keeps_notes }
on! { [postgres mariadb]: a_deadlock_and_a_lost_server_have_their_kinds }

const EDITION_2: &str = "(set 'DF:EDITION 2)";

fn a_transaction_ends_as_its_request_does(database: Database) {
    database.site.write("config.lsp", EDITION_2);
    let server = database.serve();
    eval(&server, r#"(Sql:run "CREATE TABLE t (n INTEGER)")"#);
    let endings =
        [(r#"(Response:redirect "/")"#, 302), ("(Response:fail 409)", 409), ("(oops)", 500)];
    for (ending, status) in endings {
        let insert = format!(r#"(Sql:run "INSERT INTO t VALUES (?)" {status})"#);
        let code = format!("(Sql:transaction {insert} (Sql:transaction {insert} {ending}))");
        call(&server, &code).send().assert(status, "");
    }
    assert_eq!(database.ask("SELECT n FROM t"), "302\n302");
    database.site.write("resources/a.lsp", "(define (GET)\n  (Sql:rows \"SELECT x FROM t\"))");
    let server = database.serve();
    server.get("/a").assert(500, "");
    server.assert_logged("resources/a.lsp:2:3: ");
    server.assert_logged("SELECT x FROM t");
}

fn a_rate_holds_across_instances(database: Database) {
    database.site.write("config.lsp", EDITION_2);
    let servers = [database.serve(), database.serve()];
    let statuses: Vec<u16> = std::thread::scope(|scope| {
        let servers = &servers;
        let attempt = move |number: usize| {
            scope.spawn(move || {
                call(&servers[number % 2], r#"(Request:throttle "k" 5 3600)"#).send().status
            })
        };
        (0..12).map(attempt).collect::<Vec<_>>().into_iter().map(|it| it.join().unwrap()).collect()
    });
    let count = |status| statuses.iter().filter(|it| **it == status).count();
    assert_eq!((count(200), count(429)), (5, 7), "{}", servers[0].log() + &servers[1].log());
    let brief = || call(&servers[0], r#"(Request:throttle "brief" 1 0.2)"#).send().status;
    assert_eq!(brief(), 200);
    crate::support::site::eventually("the window has passed", || brief() == 200);
}

fn the_older_api_throws(database: Database) {
    let key = database.pick("TEXT", "TEXT", "VARCHAR(20)");
    let tables = format!(
        "CREATE TABLE kinds (name {key} PRIMARY KEY, legs INTEGER);
         CREATE TABLE pets (id INTEGER PRIMARY KEY, kind {key}, FOREIGN KEY (kind) REFERENCES kinds (name));
         INSERT INTO kinds VALUES ('cat', 4), ('1 = 1', 0);"
    );
    database.site.write("migrations/1_pets.sql", tables);
    let cases = [
        (r#"(x "INSERT INTO kinds VALUES ('cat', 1)")"#, "nil", "thrown"),
        (r#"(q "SELECT nothing FROM kinds")"#, "nil", "thrown"),
        (r#"(create-dbobj db "kinds" '(("name" "cat")))"#, "nil", "thrown"),
        (r#"(legs "legs = 4")"#, "4", "nil"),
        (r#"(legs "'cat'")"#, "", "nil"),
        (r#"(legs "cat")"#, "nil", "4"),
        (r#"(legs '("legs > ?" 3))"#, "", "4"),
        (
            r#"(x "INSERT INTO pets VALUES (1, 'dog')")"#,
            if database.backend == Backend::Sqlite { "true" } else { "nil" },
            "thrown",
        ),
    ];
    let legs = r#"(define (legs finder) (let (kind (find-dbobj db "kinds" '("*") finder)) (and kind (kind:legs))))"#;
    for edition in [2, 1] {
        database.site.write("config.lsp", format!("(set 'DF:EDITION {edition})"));
        let server = database.serve();
        for (code, first, second) in cases {
            let expected = if edition == 1 { first } else { second };
            let got = eval(&server, &format!("{legs} (if (catch {code} 'got) got 'thrown)"));
            assert!(
                expected.is_empty() || got == expected,
                "{code} in edition {edition} gives {got}"
            );
        }
    }
}

fn conduit_passes_its_own_tests(database: Database) {
    let site = Site::copy_of("examples/conduit");
    let output = dragonfly(site.root())
        .arg("test")
        .env("TEST_DATABASE_URL", database.url())
        .output()
        .unwrap();
    let shown = text(&output.stdout) + &text(&output.stderr);
    assert!(output.status.success() && shown.contains(" passed, 0 failed."), "{shown}");
}

fn the_example_keeps_notes(database: Database) {
    copy(Site::example().root(), database.site.root());
    let server = database.serve();
    let cookie =
        server.call("POST", "/signup").form("name=Ada&password=long+enough").send().cookie();
    server
        .call("POST", "/signup")
        .form("name=ADA&password=long+enough")
        .send()
        .assert(422, "That name is taken.");
    let as_ada = |method, target| server.call(method, target).header("Cookie", &cookie);
    as_ada("POST", "/notes")
        .json(r#"{"title": "é", "done": true}"#)
        .send()
        .assert(201, r#""done":true"#);
    as_ada("POST", "/notebook").form("id=1&title=b&done=no").send().assert(302, "");
    as_ada("GET", "/notes/1").send().assert(200, r#"{"id":1,"title":"b","done":false}"#);
    server.call("DELETE", "/notes/1").send().assert(404, "no such note");
    assert_eq!(server.page("/notes"), "[]");
}

fn a_deadlock_and_a_lost_server_have_their_kinds(mut database: Database) {
    database.site.write("config.lsp", EDITION_2);
    database.ask(
        "CREATE TABLE t (id INTEGER PRIMARY KEY, n INTEGER); INSERT INTO t VALUES (1, 0), (2, 0)",
    );
    let server = database.serve();
    let cross = |(one, other): (u8, u8)| {
        let touch = |id| format!(r#"(Sql:run "UPDATE t SET n = 1 WHERE id = {id}")"#);
        let meet = format!(r#"(write-file "{one}" "") (until (file? "{other}") (sleep 10))"#);
        eval(
            &server,
            &format!(
                "(if (catch (Sql:transaction {} {meet} {}) 'why) 'done (Sql:error))",
                touch(one),
                touch(other)
            ),
        )
    };
    let mut kinds = std::thread::scope(|scope| {
        [(1, 2), (2, 1)].map(|order| scope.spawn(move || cross(order))).map(|it| it.join().unwrap())
    });
    kinds.sort();
    assert_eq!(kinds, ["deadlock", "done"]);
    database.service.as_mut().unwrap().stop();
    database.site.write(
        "resources/a.lsp",
        r#"(define (GET) (catch (Sql:value "SELECT 1") 'why) (print (Sql:error)))"#,
    );
    assert_eq!(text(&database.run(&["render", ".", "/a"]).stdout), "connection");
}
