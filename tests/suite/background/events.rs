//! `Events`.

use nix::sys::signal::Signal;

use super::{Listener, failure, metrics, prepare, run, running, site};
use crate::database::fixture::{Backend, Database, on};
use crate::support::site::eventually;
use crate::support::text;

on! { [sqlite postgres pgbouncer mariadb]: an_event_crosses_instances_and_none_is_missed }
on! { [sqlite postgres mariadb]: old_events_are_pruned_and_a_listener_is_told }
on! { [postgres mariadb]: an_event_that_commits_late_is_not_passed_over a_listener_outlasts_its_database }

const GAP: &str = "some events are no longer kept";

fn numbers(range: std::ops::RangeInclusive<usize>) -> Vec<String> {
    range.map(|number| number.to_string()).collect()
}

fn an_event_crosses_instances_and_none_is_missed(database: Database) {
    let script = r#"(module "dragonfly.lsp") (DF:activate-plugin "events") (Events:publish "a" "from a script")"#;
    prepare(&database, &[("a.lsp", script)]);
    let [one, mut other] = [database.serve(), database.serve()];
    // The table appears inside a transaction that has read already.
    run(
        &one,
        r#"(Sql:run "CREATE TABLE t (n INTEGER)") (Sql:transaction (Sql:rows "SELECT * FROM t") (Events:publish "a" "early"))"#,
    );
    let mut listener = Listener::open(other.port, "topic=a&topic=b", None);
    run(
        &one,
        r#"(Events:publish "A" "another topic") (Events:publish "a" "é\nid: 0\n\nx") (Events:publish "b" (Json:object "n" '()))"#,
    );
    run(
        &one,
        r#"(catch (Sql:transaction (Events:publish "a" "undone") (oops)) 'why) (Events:publish "a" (dup "x" 100000))"#,
    );
    assert!(database.run(&["run", "a.lsp"]).status.success());
    assert_eq!(
        listener.take(4),
        ["é\nid: 0\n\nx", r#"{"n":[]}"#, &"x".repeat(100_000), "from a script"]
    );

    // More at once than an inbox holds.
    run(&one, r#"(Sql:transaction (for (n 1 700) (Events:publish "a" n)))"#);
    assert_eq!(listener.take(700), numbers(1..=700));

    assert!(other.process.stop(Signal::SIGTERM).success());
    assert_eq!(listener.next(), None);
    run(&one, r#"(for (n 1 150) (Events:publish "b" n) (Events:publish "c" n))"#);
    let mut listener = Listener::open(one.port, "topic=a&topic=b", Some(&listener.id));
    run(&one, r#"(Events:publish "a" 151)"#);
    assert_eq!(listener.take(151), numbers(1..=151));
    assert!(!(one.log() + &other.log()).contains("[ERROR]"), "{}{}", one.log(), other.log());
}

fn an_event_that_commits_late_is_not_passed_over(database: Database) {
    prepare(&database, &[]);
    let server = database.serve();
    let mut listener = Listener::open(server.port, "topic=a", None);
    let slow = r#"(Sql:transaction (Events:publish "a" "late") (write-file "begun" "") (until (file? "go") (sleep 10)))"#;
    let _open = running(server.port, slow).begin().unwrap();
    eventually("the first has its id", || database.site.path("begun").exists());
    run(&server, r#"(Events:publish "a" "soon")"#);
    assert_eq!(listener.next().unwrap(), "soon");
    let after_soon = listener.id.clone();
    database.site.write("go", "");
    assert_eq!(listener.next().unwrap(), "late");
    assert_eq!(Listener::open(server.port, "topic=a", Some(&after_soon)).next().unwrap(), "late");
}

fn a_listener_outlasts_its_database(mut database: Database) {
    prepare(&database, &[]);
    let server = database.serve();
    let mut listener = Listener::open(server.port, "topic=a", None);
    if database.backend == Backend::Postgres {
        let listening = "SELECT count(*) FROM pg_stat_activity WHERE query LIKE 'LISTEN%'";
        eventually("it listens", || database.ask(listening) == "1");
    }
    let service = database.service.as_mut().unwrap();
    service.stop();
    eventually("that is logged", || server.log().contains("events wait"));
    service.start();
    run(&server, r#"(Events:publish "a" "again")"#);
    assert_eq!(listener.next().unwrap(), "again");
}

fn old_events_are_pruned_and_a_listener_is_told(database: Database) {
    prepare(&database, &[]);
    let server = database.serve();
    run(&server, r#"(for (n 1 3) (Events:publish "a" n))"#);
    let now = Listener::open(server.port, "topic=a", None).id;
    database.ask("UPDATE dragonfly_events_1 SET stored_at = stored_at - 600000");
    eventually("they are pruned", || {
        run(&server, r#"(dotimes (n 20) (Events:publish "other" n))"#);
        database.ask("SELECT count(*) FROM dragonfly_events_1 WHERE topic = 'a'") == "0"
    });
    run(&server, r#"(Events:publish "a" 4)"#);
    assert_eq!(Listener::open(server.port, "topic=a", Some("1")).take(2), [GAP, "4"]);
    assert_eq!(Listener::open(server.port, "topic=a", Some(&now)).take(1), ["4"]);
    assert_eq!(Listener::open(server.port, "topic=a", Some("nonsense")).take(1), [GAP]);
}

#[test]
fn a_listener_holds_no_worker_and_goes_with_its_client_or_a_reload() {
    let site = site(&[("config.lsp", "(set 'DF:EDITION 2 'DF:DATABASE_POOL_SIZE 1)")]);
    let mut server = site.serve_with(&[
        "--workers=1",
        "--max-workers=1",
        "--compress",
        "--admin-listen=127.0.0.1:0",
    ]);
    let metric = metrics(&mut server);
    let mut listeners: Vec<_> =
        (0..50).map(|_| Listener::open(server.port, "topic=a", None)).collect();
    run(&server, r#"(Events:publish "a" "")"#);
    assert!(listeners.iter_mut().all(|listener| listener.next().unwrap().is_empty()));
    assert_eq!(metric("open_streams"), 50);
    listeners.truncate(1);
    eventually("they are gone", || metric("open_streams") == 1);
    server.process.signal(Signal::SIGHUP);
    assert_eq!(listeners[0].next(), None);
}

#[test]
fn a_listener_that_falls_far_behind_is_dropped() {
    let site = site(&[]);
    let server = site.serve();
    let mut deaf = Listener::open(server.port, "topic=a", None);
    run(&server, r#"(dotimes (n 150) (Events:publish "a" (dup "x" 200000))) (sleep 4000)"#);
    assert!(deaf.take(150).len() < 150);
    server.assert_logged("a listener of a has fallen far behind");
}

#[test]
fn bad_input_and_cgi_get_clear_errors() {
    let site =
        site(&[("resources/publish.lsp", r#"(define (GET) (Events:publish "a" "from CGI"))"#)]);
    let server = site.serve();
    for (code, why) in [
        (r#"(Events:publish "" 1)"#, "topic must be a string of 1 to 200 bytes"),
        (r#"(Events:publish "a" (dup "x" 300000))"#, "may have 262144"),
        (r#"(Events:publish "a" "\255")"#, "text in UTF-8"),
        (r#"(Events:publish "a" sin)"#, "JSON cannot hold"),
        ("(Events:listen)", "topic is missing"),
        ("(apply Events:listen (map string (sequence 1 65)))", "64 topics"),
        (r#"(Sql:transaction (Events:listen "a"))"#, "outside of one"),
        (
            r#"(env "DATABASE_URL" "sqlite:other") (Events:publish "a" 1)"#,
            "DATABASE_URL has changed",
        ),
    ] {
        let said = failure(&server, code);
        assert!(said.contains(why), "{code}: {said}");
    }
    let mut listener = Listener::open(server.port, "topic=a", None);
    let under_cgi = |query| crate::cgi::by_hand(&site, &[("QUERY_STRING", query)], &[], "");
    under_cgi("publish");
    assert_eq!(listener.next().unwrap(), "from CGI");
    let refused = under_cgi("listen&topic=a");
    assert!(
        text(&refused.stdout).starts_with("Status: 500")
            && text(&refused.stderr).contains("cannot stay open under CGI")
    );
}
