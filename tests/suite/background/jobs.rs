//! `Job`, schedules, `dragonfly work` and `dragonfly jobs`.

use std::collections::BTreeSet;
use std::process::Stdio;

use nix::sys::signal::Signal;

use super::{failure, metrics, prepare, run, site};
use crate::database::fixture::{Database, on};
use crate::edition2::{self, assert_holds};
use crate::support::site::{Process, Server, Site, eventually};
use crate::support::text;

on! { [sqlite postgres mariadb]: two_instances_run_each_job_once a_kill_loses_no_job }
on! { [sqlite postgres pgbouncer mariadb]: a_schedule_fires_once a_job_is_part_of_its_transaction }
on! { [sqlite postgres mariadb mysql]: a_failure_is_tried_again_listed_and_mended }
on! { [postgres]: a_site_without_any_of_this_leaves_its_database_alone }

const JOBS: usize = 5000;
/// Appends its value to the file `done`, as a line.
const NOTE: (&str, &str) =
    ("jobs/note.lsp", r#"(define (RUN value) (append-file "done" (string value "\n")))"#);

fn done(site: &Site) -> Vec<String> {
    site.read("done").lines().map(str::to_owned).collect()
}

fn start_many(database: &Database) -> [Server; 2] {
    let servers = [database.serve(), database.serve()];
    for (server, first) in servers.iter().zip([1, JOBS / 2 + 1]) {
        run(
            server,
            &format!(
                r#"(Sql:transaction (for (n {first} {}) (Job:later "note" n)))"#,
                first + JOBS / 2 - 1
            ),
        );
    }
    servers
}

fn wait_for_the_end(database: &Database) {
    let mut last = 0;
    // As long as there is progress.
    while database.ask("SELECT count(*) FROM dragonfly_jobs_1") != "0" {
        eventually("jobs get done", || {
            done(&database.site).len() > last + 500
                || database.ask("SELECT count(*) FROM dragonfly_jobs_1") == "0"
        });
        last = done(&database.site).len();
    }
}

fn two_instances_run_each_job_once(database: Database) {
    prepare(&database, &[NOTE]);
    let servers = start_many(&database);
    wait_for_the_end(&database);
    let all = done(&database.site);
    assert_eq!((all.len(), all.iter().collect::<BTreeSet<_>>().len()), (JOBS, JOBS));
    assert_eq!(servers[0].log() + &servers[1].log(), "");
}

fn a_kill_loses_no_job(database: Database) {
    // The one in the middle stays in its worker's hands, and says which process that is.
    let stalling = r#"(define (RUN n)
        (when (and (= n 2500) (not (file? "stalled"))) (write-file "stalled" (string (sys-info 7))) (sleep 600000))
        (append-file "done" (string n "\n")))"#;
    prepare(&database, &[("jobs/note.lsp", stalling)]);
    let servers = start_many(&database);
    eventually("one stalls", || !database.site.read("stalled").is_empty());
    let victim = servers
        .iter()
        .position(|it| it.process.0.id().to_string() == database.site.read("stalled"))
        .unwrap();
    servers[victim].process.signal(Signal::SIGKILL);
    wait_for_the_end(&database);
    let all = done(&database.site);
    assert_eq!(all.iter().collect::<BTreeSet<_>>().len(), JOBS);
    assert!(all.len() <= JOBS + 4, "only those that were running may run again");
    servers[1 - victim].assert_logged("whose worker has died");
}

fn a_schedule_fires_once(database: Database) {
    let nightly = r#"(set 'SCHEDULE "0 3 29 2 *") (define (RUN) (append-file "done" "once\n"))"#;
    prepare(&database, &[("jobs/nightly.lsp", nightly)]);
    assert!(database.run(&["work", "--once"]).status.success());
    // Its time comes while nothing runs, and then two instances start.
    database.ask("UPDATE dragonfly_schedules_1 SET due = due - 200000000");
    let mut servers = std::thread::scope(|scope| {
        [0; 2].map(|_| scope.spawn(|| database.serve())).map(|it| it.join().unwrap())
    });
    eventually("it fires", || !done(&database.site).is_empty());
    assert!(servers.iter_mut().all(|server| server.process.stop(Signal::SIGTERM).success()));
    assert!(database.run(&["work", "--once"]).status.success());
    assert_eq!(done(&database.site), ["once"]);

    // Four ticks, with two instances racing for each.
    database.site.write("done", "");
    database.site.write(
        "jobs/nightly.lsp",
        r#"(set 'SCHEDULE "* * * * * *") (define (RUN) (append-file "done" "tick\n"))"#,
    );
    let began = std::time::Instant::now();
    let _servers = [database.serve(), database.serve()];
    eventually("it fires again and again", || done(&database.site).len() >= 5);
    assert!(done(&database.site).len() as u64 <= began.elapsed().as_secs() + 2);
}

fn a_job_is_part_of_its_transaction(database: Database) {
    prepare(&database, &[NOTE, ("migrations/1_t.sql", "CREATE TABLE t (n INTEGER)")]);
    let server = database.serve();
    // The table appears here, and must not commit the row before it.
    failure(
        &server,
        r#"(Sql:transaction (Sql:run "INSERT INTO t VALUES (1)") (Sql:rows "SELECT * FROM t") (Job:later "note" "undone") (oops))"#,
    );
    run(
        &server,
        r#"(Job:in 3600 "note" "much later") (Job:in 0.3 "note" "later") (Sql:transaction (Job:later "note" '(1.5 "é\000" true)))"#,
    );
    eventually("two have run", || done(&database.site).len() == 2);
    assert_eq!(
        done(&database.site).iter().map(|it| &**it).collect::<BTreeSet<_>>(),
        [r#"(1.5 "é\000" true)"#, "later"].into()
    );
    assert_eq!((database.ask("SELECT count(*) FROM t"), server.log()), ("0".into(), String::new()));
}

fn a_failure_is_tried_again_listed_and_mended(database: Database) {
    let shaky =
        "(define (RUN value)\n (append-file {done} {x\n}) (unless (file? {mended}) (oops)))";
    prepare(
        &database,
        &[("jobs/mail/shaky.lsp", shaky), ("config.lsp", "(set 'DF:EDITION 2 'DF:JOB_ATTEMPTS 2)")],
    );
    let command = |arguments: &[&str]| {
        let output = database.run(arguments);
        text(&output.stdout) + &text(&output.stderr)
    };
    assert_eq!(command(&["jobs"]), "There are no jobs.\n");
    let mut server = Server::start(
        database
            .site
            .serving()
            .env("DATABASE_URL", database.url())
            .arg("--admin-listen=127.0.0.1:0"),
    );
    let metric = metrics(&mut server);
    let [first, second] = [0; 2].map(|_| run(&server, r#"(Job:later "mail/shaky" "a\nb")"#));
    eventually("both are given up", || {
        metric("jobs_failed") == 2 && metric("job_failures_total") == 4
    });
    assert_holds(
        &server.log(),
        &[
            "(mail/shaky) failed in attempt 1 of 2, and it is tried again in 2 s",
            "attempt 2 of 2, and it is given up",
        ],
    );
    assert_holds(
        &command(&["jobs"]),
        &["failed", r#"mail/shaky ["a\nb"]"#, "shaky.lsp:3:", "invalid function"],
    );
    database.site.write("mended", "");
    assert_eq!(command(&["jobs", "drop", &first]), "Dropped: 1 job.\n");
    assert_holds(&command(&["jobs", "retry", &first]), &["there is no job"]);
    assert_eq!(command(&["jobs", "retry", &second]), "Made due: 1 job.\n");
    eventually("it is done", || command(&["jobs"]) == "There are no jobs.\n");
    assert_eq!(done(&database.site).len(), 5);
}

fn a_site_without_any_of_this_leaves_its_database_alone(database: Database) {
    prepare(&database, &[]);
    let server = database.serve();
    run(&server, "(sleep 1500)");
    assert_eq!(
        database.ask("SELECT count(*) FROM pg_stat_activity WHERE application_name = 'dragonfly'"),
        "0"
    );
    assert_eq!(
        database.ask("SELECT count(*) FROM pg_tables WHERE tablename LIKE 'dragonfly%'"),
        "0"
    );
}

#[test]
fn a_job_is_clean_and_has_limits_of_its_own() {
    let config = "(set 'DF:EDITION 2 'DF:REQUEST_TIMEOUT 1 'DF:JOB_TIMEOUT 3 'DF:JOB_MEMORY 5000000 'DF:JOB_ATTEMPTS 1)";
    let job = r#"(define (RUN code) (append-file "done" (string (eval-string code) "\n")))"#;
    let site =
        site(&[("config.lsp", config), ("jobs/eval.lsp", job), ("views/_a.txt", "<%= who %>")]);
    let server = site.serve_with(&["--jobs=1"]);
    let codes = [
        "(++ MAIN:n)",
        "(++ MAIN:n)",
        "(sleep 1500) (View:string {_a.txt} 'who 2)",
        "(while true)",
        "(dup {x} 9000000)",
        "(exit 3)",
        "(print {hi}) 3",
    ];
    codes
        .iter()
        .for_each(|code| drop(run(&server, &format!("(Job:later {{eval}} [text]{code}[/text])"))));
    eventually("the last has run", || server.log().contains("the job eval printed: hi"));
    assert_eq!(done(&site), ["1", "1", "2", "3"]);
    assert_holds(&server.log(), &["time limit exceeded", "not enough memory", "(exit 3)"]);
}

#[test]
fn a_stop_or_a_reload_loses_no_job() {
    let slow = r#"(define (RUN wait) (append-file "begun" "x") (until (file? wait) (sleep 10)) (append-file "done" (string wait "\n")))"#;
    let site = site(&[("jobs/slow.lsp", slow)]);
    let mut server = site.serve_with(&["--shutdown-timeout=2"]);
    run(&server, r#"(Job:later "slow" "soon") (Job:later "slow" "late")"#);
    eventually("both have begun", || site.read("begun") == "xx");
    server.process.signal(Signal::SIGHUP);
    eventually("it has reloaded", || server.log().contains("reloaded"));
    server.process.signal(Signal::SIGTERM);
    site.write("soon", "");
    assert!(server.process.0.wait().unwrap().success());
    assert_eq!(done(&site), ["soon"]);
    server.assert_logged("1 jobs unfinished, which will run again");
    site.write("late", "");
    assert!(site.run(&["work", "--once"]).status.success());
    assert_eq!(done(&site), ["soon", "late"]);
}

#[test]
fn work_runs_what_cgi_and_a_server_without_jobs_have_stored() {
    let site = site(&[NOTE, ("resources/add.lsp", r#"(define (GET) (Job:later "note" "cgi"))"#)]);
    let mut server = site.serve_with(&["--no-jobs", "--admin-listen=127.0.0.1:0"]);
    let metric = metrics(&mut server);
    crate::cgi::by_hand(&site, &[("QUERY_STRING", "add")], &[], "");
    eventually("it has waited", || metric("jobs_oldest_seconds") >= 1);
    assert_eq!((metric("jobs_due"), done(&site).len()), (1, 0));
    assert_eq!(edition2::run(&site, &["work", "--once"]), (String::new(), true));
    assert_eq!(done(&site), ["cgi"]);
    let mut worker = Process(
        crate::support::dragonfly(site.root()).arg("work").stdout(Stdio::null()).spawn().unwrap(),
    );
    run(&server, r#"(Job:later "note" "work")"#);
    eventually("it has run", || done(&site) == ["cgi", "work"]);
    assert!(worker.stop(Signal::SIGTERM).success());
}

#[test]
fn in_edition_1_jobs_run_when_asked_for_and_never_by_the_clock() {
    let files = [
        NOTE,
        ("jobs/other.lsp", "(set 'SCHEDULE {nonsense})"),
        ("views/add.html", r#"<% (activate-plugin "job") %><% (Job:later "note" 1) %>"#),
    ];
    let site = Site::with(&files);
    let server = site.serve();
    assert!(!site.path("data").exists());
    server.page("/add");
    eventually("it has run", || done(&site) == ["1"]);
}

#[test]
fn bad_input_is_an_error_at_the_call_or_at_the_start() {
    let site = site(&[NOTE]);
    let server = site.serve();
    for (code, why) in [
        (r#"(Job:later "notes")"#, r#"did you mean "note"?"#),
        (r#"(Job:later "../config")"#, "there is no job"),
        (r#"(Job:later "note" (fn () 1))"#, "a value must be made of numbers"),
        (r#"(Job:later "note" (dup "x" 9000000))"#, "may take 8388608"),
        (r#"(Job:in "note")"#, "seconds must be"),
    ] {
        assert_holds(&failure(&server, code), &[why]);
    }
    for (text, why) in [
        ("(set 'SCHEDULE {0 25 * * *}) (define (RUN))", r#"the SCHEDULE "0 25 * * *" is wrong"#),
        ("(set 'SCHEDULE {0 0 30 2 *}) (define (RUN))", "never comes"),
        ("(set 'SCHEDULE (string 1)) (define (RUN))", "a string as it stands"),
        ("(when true (set 'SCHEDULE {* * * * *})) (define (RUN))", "at the top level"),
        ("(define (run))", "a job defines RUN"),
        ("(define (RUN)", "missing parenthesis"),
    ] {
        let site = super::site(&[("jobs/a.lsp", text)]);
        for command in [&["work", "--once"][..], &["check"]] {
            let (said, has_passed) = edition2::run(&site, command);
            assert!(
                !has_passed && said.contains("jobs/a.lsp") && said.contains(why),
                "{text}: {said}"
            );
        }
    }
}

#[test]
fn a_test_runs_the_queue_and_reads_the_mailbox() {
    let job = r#"(define (RUN to) (Mail:later (list '("from" "a@example.com") (list "to" to) '("subject" "Hi") '("text" "t") '("attachments" (("a.bin" "\000\255"))))))"#;
    let tests = r#"(test "each starts empty"
        (is (list (mailbox) (queued-jobs) (run-jobs) (Cache:get "k")) '(() () 0 nil))
        (Cache:set "k" 1)
        (request "POST" "/run" {(Job:later "greet" "b@example.com") (Job:in 60 "greet" "c@example.com") (Job:in 600 "greet" "")})
        (is (first (queued-jobs)) '("greet" "b@example.com"))
        (is (list (run-jobs) (run-jobs 60)) '(2 2))
        (is (map (curry lookup "to") (mailbox)) '(("b@example.com") ("c@example.com")))
        (is (Json:get (mailbox) 0 "attachments" 0 "data") "\000\255")
        (is (lookup "status" (request "GET" "/listen?topic=a")) 200)
        (is (not (catch (run-jobs 600) 'why))))"#;
    let site = site(&[("jobs/greet.lsp", job), ("tests/a_test.lsp", &tests.repeat(2))]);
    assert_holds(&edition2::run(&site, &["test"]).0, &["2 passed, 0 failed."]);
}

#[test]
fn a_job_gets_its_symbols_and_says_how_it_has_ended() {
    let site = site(&[
        (
            "jobs/kind.lsp",
            r#"(define (RUN kind row) (write-file "done" (string (= kind 'welcome) (lookup 'name row))))"#,
        ),
        (
            "jobs/open.lsp",
            r#"(define (RUN) (Sql:run "BEGIN") (Sql:run "CREATE TABLE t (a)") (Sql:run "INSERT INTO t VALUES (1)"))"#,
        ),
        ("jobs/gone.lsp", r#"(define (RUN) (Response:fail 404 "no order 7"))"#),
    ]);
    let server = site.serve();
    run(
        &server,
        r#"(Job:later "kind" 'welcome '((name "Ada"))) (Job:later "open") (Job:later "gone")"#,
    );
    let lines =
        ["(open) failed", "has left a transaction open", "ended with 404 Not Found: no order 7"];
    eventually("all have run", || {
        site.read("done") == "trueAda" && lines.iter().all(|it| server.log().contains(it))
    });
}

#[test]
fn a_schedule_that_would_not_do_what_it_says_is_refused() {
    for (setting, why) in [
        (r#"(begin (setq SCHEDULE "* * * * *"))"#, "at the top level"),
        (r#"(set (quote SCHEDULE) "* * * * *")"#, "at the top level"),
        (r#"(set 'SCHEDULE "*/90 * * * *")"#, "a step of 90"),
    ] {
        let output = site(&[("jobs/a.lsp", &format!("{setting} (define (RUN))"))]).run(&["check"]);
        assert!(text(&output.stdout).contains(why), "{output:?}");
    }
}
