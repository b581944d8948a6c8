//! `dragonfly backup`.

use std::sync::atomic::{AtomicBool, Ordering};

use super::fixture::{Backend, Database, ask_sqlite, eval};
use crate::support::site::Site;
use crate::support::text;

#[test]
fn a_copy_of_a_live_database_is_consistent() {
    let database = Database::start(Backend::Sqlite);
    database.site.write("migrations/1_t.sql", "CREATE TABLE moves (amount INTEGER, padding TEXT)");
    let (server, is_done) = (database.serve(), AtomicBool::new(false));
    let transfer = r#"(db:transaction (fn () (dolist (n '(5 -5)) (x "INSERT INTO moves VALUES (?, ?)" (list n (dup "x" 5000))))))"#;
    eval(&server, transfer);
    let copies = std::thread::scope(|scope| {
        scope.spawn(|| {
            while !is_done.load(Ordering::Relaxed) {
                eval(&server, transfer);
            }
        });
        let copies: Vec<_> =
            (0..5).map(|number| database.run(&["backup", &format!("{number}.db")])).collect();
        is_done.store(true, Ordering::Relaxed);
        copies
    });
    for (number, output) in copies.iter().enumerate() {
        assert!(output.status.success(), "{output:?}");
        let check = "PRAGMA integrity_check; PRAGMA journal_mode; SELECT sum(amount), count(*) > 0 FROM moves";
        let found = ask_sqlite(&database.site.path(&format!("{number}.db")), check);
        assert_eq!(found.unwrap(), "ok\ndelete\n0|1");
    }
}

#[test]
fn a_backup_destroys_nothing() {
    let database = Database::start(Backend::Sqlite);
    let refusal = |arguments: &[&str]| {
        let output = database.run(arguments);
        assert!(!output.status.success(), "{output:?}");
        text(&output.stderr)
    };
    assert!(refusal(&["backup", "copy.db"]).contains("cannot open"));
    assert!(
        !database.site.path("data/app.sqlite").exists() && !database.site.path("copy.db").exists()
    );
    database.site.write("migrations/1_t.sql", "CREATE TABLE t (n)");
    database.site.write("copy.db", "precious");
    database.migrate();
    assert!(refusal(&["backup", ".", "copy.db"]).contains("--force replaces it"));
    assert!(refusal(&["backup", "--force", "data/app.sqlite"]).contains("the database itself"));
    assert!(refusal(&["backup", "nowhere/copy.db"]).contains("No such file"));
    assert_eq!(database.site.read("copy.db"), "precious");
    assert!(database.run(&["backup", ".", "copy.db", "--force"]).status.success());
    let server = database
        .command(&["backup", "x.db"])
        .env("DATABASE_URL", "postgres://127.0.0.1:1/x")
        .output()
        .unwrap();
    assert!(text(&server.stderr).contains("pg_dump"));
}

#[test]
fn a_script_named_backup_still_runs() {
    let site = Site::with(&[("backup", "(print (main-args 2)) (exit)")]);
    assert_eq!(text(&site.run(&["backup", "mine"]).stdout), "mine");
}
