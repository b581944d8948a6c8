//! `dragonfly migrate`.

use std::io::Write;
use std::process::{Command, Stdio};

use super::fixture::{Backend, Database, eval, on};
use crate::support::text;

on! { [sqlite postgres pgbouncer mariadb]: instances_start_at_once a_migration_is_written_redone_and_reset failures_name_their_line
a_file_may_have_its_own_transaction released_records_still_hold }
on! { [postgres pgbouncer]: indexes_are_built_concurrently a_dump_is_a_migration reset_spares_a_schema_that_was_there }
on! { [sqlite postgres]: redo_takes_the_one_that_was_applied_last }
on! { [pgbouncer]: a_temporary_table_stays_with_its_migration }
on! { [mariadb]: routines_are_created a_table_may_be_called_event }

#[track_caller]
fn succeeds(database: &Database, arguments: &[&str]) -> String {
    let output = database.run(arguments);
    assert!(output.status.success(), "{output:?}");
    text(&output.stdout)
}

#[track_caller]
fn fails(database: &Database, arguments: &[&str], part: &str) {
    let output = database.run(arguments);
    assert!(!output.status.success() && text(&output.stderr).contains(part), "{output:?}");
}

/// The first word of each migration's line.
fn standings(database: &Database) -> String {
    let status = text(&database.run(&["migrate", "status"]).stdout);
    status.lines().skip(1).filter_map(|line| line.split(' ').next()).collect::<Vec<_>>().join(" ")
}

fn answer(database: &Database, action: &str, reply: &str) -> bool {
    let mut child = database
        .command(&["migrate", action])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    child.stdin.take().unwrap().write_all(reply.as_bytes()).unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(text(&output.stderr).contains("Go on? [y/N]"), "{output:?}");
    output.status.success()
}

fn a_migration_is_written_redone_and_reset(database: Database) {
    let site = &database.site;
    assert!(
        succeeds(&database, &["migrate", "new", "add notes"]).contains("001_add_notes.down.sql")
    );
    site.write("migrations/002_blank.sql", "");
    assert_eq!(standings(&database), "empty empty");
    assert!(!site.path("data/app.sqlite").exists());
    assert!(succeeds(&database, &["migrate"]).contains("with 0 applied"));
    fails(&database, &["migrate", "redo"], "none to redo");
    fails(&database, &["migrate", "reset", "--yes"], "left as it is");

    site.write("migrations/001_add_notes.sql", "CREATE TABLE notes (a INTEGER PRIMARY KEY)");
    assert_eq!(standings(&database), "pending empty");
    succeeds(&database, &["migrate", "."]);
    database.ask("INSERT INTO notes VALUES (1)");
    let more = "CREATE TABLE notes (b INTEGER PRIMARY KEY); CREATE TABLE tags (n INTEGER, FOREIGN KEY (n) REFERENCES notes (b)); \
        CREATE VIEW seen AS SELECT b FROM notes;";
    let own = database.pick(
        "CREATE VIRTUAL TABLE words USING fts5(body)",
        "CREATE SCHEMA audit; CREATE EXTENSION citext; CREATE TYPE mood AS ENUM ('a'); CREATE TYPE pair AS (a mood); CREATE TYPE span AS RANGE (subtype = float8); \
         CREATE DOMAIN d AS int; CREATE TABLE s (id SERIAL, i INT GENERATED ALWAYS AS IDENTITY); CREATE FUNCTION f(mood) RETURNS int LANGUAGE sql AS 'SELECT 1'",
        "CREATE SEQUENCE s; CREATE PROCEDURE p() SELECT 1",
    );
    site.write("migrations/001_add_notes.sql", format!("{more}{own}"));
    assert_eq!(standings(&database), "changed empty");
    fails(
        &database,
        &["migrate", "redo", "--yes"],
        "001_add_notes.down.sql: this file has no statements",
    );
    site.write("migrations/001_add_notes.down.sql", "DROP TABLE notes");
    assert!(
        !answer(&database, "redo", "n\n")
            && !answer(&database, "reset", "")
            && !answer(&database, "reset", "\n")
    );
    assert_eq!(database.ask("SELECT a FROM notes"), "1");
    assert!(answer(&database, "redo", "y\n"));
    assert_eq!(standings(&database), "applied empty");

    database.ask("INSERT INTO notes (b) VALUES (1); INSERT INTO tags VALUES (1)");
    assert!(succeeds(&database, &["migrate", "reset", "--yes"]).contains("with 1 applied"));
    assert_eq!(database.ask("SELECT count(*) FROM seen"), "0");
    assert!(succeeds(&database, &["migrate", "new", "next", "."]).contains("003_next.sql"));
    fails(&database, &["migrate", "new", "../x"], "cannot name a migration");
}

fn failures_name_their_line(database: Database) {
    let site = &database.site;
    site.write("migrations/1_a.sql", "-- é\nCREATE TABLE a (\n  é INTEGER,\n  , m INTEGER\n);");
    fails(&database, &["migrate"], "1_a.sql:4: ");
    assert_eq!(standings(&database), "pending");
    site.write(
        "migrations/1_a.sql",
        "CREATE TABLE a (n INTEGER PRIMARY KEY);\n\nINSERT INTO a VALUES (1), (1);",
    );
    fails(&database, &["migrate"], "1_a.sql:3: ");
    assert_eq!(standings(&database), database.pick("pending", "pending", "failed"));
    if database.backend == Backend::MariaDb {
        fails(&database, &["migrate"], "DELETE FROM _sqlx_migrations WHERE version = 1");
    }
}

fn a_file_may_have_its_own_transaction(database: Database) {
    let site = &database.site;
    site.write("migrations/1_a.sql", "BEGIN;\nCREATE TABLE a (n INTEGER PRIMARY KEY);\nCOMMIT;\n");
    site.write(
        "migrations/2_b.sql",
        "BEGIN; INSERT INTO a VALUES (1); COMMIT; BEGIN; INSERT INTO a VALUES (2); COMMIT;",
    );
    site.write(
        "migrations/3_c.sql",
        "BEGIN; INSERT INTO a VALUES (3); INSERT INTO a VALUES (1); COMMIT;",
    );
    fails(&database, &["migrate"], "3_c.sql:1: ");
    assert_eq!(
        (&*standings(&database), &*database.ask("SELECT n FROM a ORDER BY n")),
        ("applied applied pending", "1\n2")
    );
    site.write("migrations/3_c.sql", "-- no-transaction\nBEGIN; INSERT INTO a VALUES (3);");
    fails(&database, &["migrate"], "without the COMMIT");
    assert_eq!(database.ask("SELECT count(*) FROM a"), "2");
}

/// Migration records 1, as sqlx's migrator makes them: one for an empty file, and one for `CREATE TABLE a (n INTEGER)`.
fn released_records_still_hold(database: Database) {
    let blob = |text: &str| {
        let hex: String = <sha2::Sha384 as sha2::Digest>::digest(text)
            .iter()
            .map(|byte| format!("{byte:02x}"))
            .collect();
        format!("{}{hex}'", database.pick("x'", "'\\x", "x'"))
    };
    let (time, bytes) = (
        database.pick("TIMESTAMP", "TIMESTAMPTZ", "TIMESTAMP"),
        database.pick("BLOB", "BYTEA", "BLOB"),
    );
    let (site, create) = (&database.site, "CREATE TABLE a (n INTEGER)");
    site.write("data/.keep", "");
    database.ask(&format!(
        "{create}; CREATE TABLE _sqlx_migrations (version BIGINT PRIMARY KEY, description TEXT NOT NULL, \
         installed_on {time} NOT NULL DEFAULT CURRENT_TIMESTAMP, success BOOLEAN NOT NULL, checksum {bytes} NOT NULL, execution_time BIGINT NOT NULL); \
         INSERT INTO _sqlx_migrations (version, description, success, checksum, execution_time) \
         VALUES (1, '1_a.sql', TRUE, {}, 5), (2, '2_b.sql', TRUE, {}, 5), (3, '3_gone.sql', TRUE, {0}, 5)",
        blob(create),
        blob("")
    ));
    site.write("migrations/1_a.sql", create);
    site.write("migrations/2_b.sql", "");
    assert_eq!(standings(&database), "applied applied missing");
    assert!(succeeds(&database, &["migrate"]).contains("with 2 applied"));
    site.write("migrations/2_b.sql", "INSERT INTO a VALUES (1)");
    (0..2).for_each(|_| drop(succeeds(&database, &["migrate"])));
    assert_eq!(database.ask("SELECT n FROM a"), "1");
}

fn indexes_are_built_concurrently(database: Database) {
    database.site.write(
        "migrations/1_a.sql",
        "CREATE TABLE a AS SELECT n, n AS m FROM generate_series(1, 1000) AS n",
    );
    let slowly = "-- no-transaction\nSELECT pg_sleep(1);\nCREATE INDEX CONCURRENTLY ON a (n);\nCREATE INDEX CONCURRENTLY ON a (m);";
    database.site.write("migrations/2_index.sql", slowly);
    std::thread::scope(|scope| {
        (0..2).for_each(|_| drop(scope.spawn(|| succeeds(&database, &["migrate"]))))
    });
    assert_eq!(
        database.ask("SELECT indisvalid FROM pg_index WHERE indrelid = 'a'::regclass"),
        "t\nt"
    );
}

fn a_dump_is_a_migration(database: Database) {
    database.ask("CREATE TABLE a (id SERIAL PRIMARY KEY); INSERT INTO a VALUES (1); CREATE FUNCTION f() RETURNS int LANGUAGE plpgsql AS 'BEGIN RETURN 1; END'");
    let dump = |flags: &[&str]| {
        Command::new("pg_dump").args(flags).arg(database.direct_url()).output().unwrap().stdout
    };
    let (schema, whole) = (dump(&["-s"]), dump(&[]));
    database.ask("DROP TABLE a; DROP FUNCTION f");
    database.site.write("migrations/1_dump.sql", whole);
    fails(&database, &["migrate"], "pg_dump --inserts");
    database.site.write("migrations/1_dump.sql", schema);
    database.site.write("migrations/2_rows.sql", "INSERT INTO a VALUES (f())");
    succeeds(&database, &["migrate"]);
    assert_eq!(eval(&database.serve(), r#"(q "SELECT id FROM a")"#), "((1))");
}

fn routines_are_created(database: Database) {
    let routine = |name| {
        format!("CREATE FUNCTION {name}() RETURNS INT BEGIN DECLARE n INT DEFAULT 1; RETURN n; END")
    };
    database.site.write(
        "migrations/1_a.sql",
        format!("DELIMITER //\n{}//\nDELIMITER ;\nCREATE TABLE a (n INT);", routine("f")),
    );
    database.site.write(
        "migrations/2_b.sql",
        format!("{};\nINSERT INTO a VALUES (f() + g());", routine("g")),
    );
    succeeds(&database, &["migrate"]);
    assert_eq!(database.ask("SELECT n FROM a"), "2");
}

#[test]
fn a_variant_is_for_its_database_by_any_of_its_names() {
    let database = Database::start(Backend::Sqlite);
    database.site.write("migrations/001_a.postgresql.sql", "CREATE TABLE wrong (n)");
    fails(
        &database,
        &["migrate"],
        "001_a.postgresql.sql: this migration has no variant for sqlite",
    );
    database.site.write(
        "migrations/001_a.sqlite3.sql",
        "CREATE TABLE t (n); CREATE TRIGGER a AFTER INSERT ON t BEGIN SELECT 1; SELECT 2; END;",
    );
    succeeds(&database, &["migrate"]);
    assert_eq!(database.ask("SELECT count(*) FROM t"), "0");
}

#[test]
fn a_folder_named_like_an_action_is_still_a_site() {
    let database = Database::start(Backend::Sqlite);
    database.site.write("reset/migrations/1_a.sql", "CREATE TABLE a (n)");
    assert!(
        succeeds(&database, &["migrate", "reset"])
            .contains("reset/data/app.sqlite is up to date, with 1 applied")
    );
}

fn instances_start_at_once(database: Database) {
    let site = &database.site;
    site.write(
        "migrations/001_marks.sql",
        "CREATE TABLE marks (name VARCHAR(20));\nINSERT INTO marks VALUES ('first');\n",
    );
    site.write("migrations/002_more.sql", "INSERT INTO marks VALUES ('sqlite');");
    site.write("migrations/002_more.postgres.sql", "INSERT INTO marks VALUES ('postgres');");
    site.write("migrations/002_more.mysql.sql", "INSERT INTO marks VALUES ('mysql');");
    let servers = std::thread::scope(|scope| {
        [(); 3].map(|()| scope.spawn(|| database.serve())).map(|it| it.join().unwrap())
    });
    let marks = format!(r#"(("first") ({:?}))"#, database.pick("sqlite", "postgres", "mysql"));
    assert_eq!(
        eval(&servers[0], r#"(db:rows-for-query "SELECT * FROM marks ORDER BY name")"#),
        marks
    );

    site.write(
        "migrations/001_marks.sql",
        format!("\u{feff}{}", site.read("migrations/001_marks.sql").replace('\n', "\r\n")),
    );
    assert!(text(&database.migrate().stdout).contains("is up to date, with 2 applied"));

    site.write("migrations/003_broken.sql", "CREATE TABEL oops");
    let failed = site.serving().env("DATABASE_URL", database.url()).output().unwrap();
    assert!(
        !failed.status.success() && text(&failed.stderr).contains("003_broken.sql:1: "),
        "{failed:?}"
    );
    std::fs::remove_file(site.path("migrations/003_broken.sql")).unwrap();
    site.write("migrations/001_marks.sql", "SELECT 1");
    let refusal = text(&database.migrate().stderr);
    assert!(refusal.contains("001_marks.sql: this migration has changed"), "{refusal}");
}

#[test]
fn a_migration_is_read_however_it_was_saved_or_else_refused() {
    let database = Database::start(Backend::Sqlite);
    database.site.write("migrations/1_old.SQL", "-- marks\rCREATE TABLE marks (n INTEGER);\r");
    assert_eq!(eval(&database.serve(), r#"(db:table-exists? "marks")"#), "true");
    database.site.write("migrations/2_padded.sql", "SELECT 1;\n\0\0");
    let refusal = text(&database.migrate().stderr);
    assert!(refusal.contains("2_padded.sql: line 2 holds a NUL byte"), "{refusal}");
}

fn reset_spares_a_schema_that_was_there(database: Database) {
    database.ask("CREATE SCHEMA auth; CREATE TABLE auth.users (id int PRIMARY KEY); INSERT INTO auth.users VALUES (1)");
    database.site.write(
        "migrations/1_a.sql",
        "CREATE SCHEMA IF NOT EXISTS auth; CREATE TABLE IF NOT EXISTS auth.profiles (id int REFERENCES auth.users); \
         CREATE FUNCTION auth.one() RETURNS int LANGUAGE sql AS 'SELECT 1'; CREATE INDEX ON auth.users (id);",
    );
    succeeds(&database, &["migrate"]);
    database.ask("INSERT INTO auth.profiles VALUES (1)");
    succeeds(&database, &["migrate", "reset", "--yes"]);
    assert_eq!(
        database.ask("SELECT (SELECT count(*) FROM auth.users), count(*) FROM auth.profiles"),
        "1|0"
    );
}

fn redo_takes_the_one_that_was_applied_last(database: Database) {
    for (number, name) in [(2, "two"), (1, "one")] {
        database
            .site
            .write(&format!("migrations/{number}_a.sql"), format!("CREATE TABLE {name} (n int)"));
        database
            .site
            .write(&format!("migrations/{number}_a.down.sql"), format!("DROP TABLE {name}"));
        succeeds(&database, &["migrate"]);
        database.ask(&format!("INSERT INTO {name} VALUES (1)"));
    }
    succeeds(&database, &["migrate", "redo", "--yes"]);
    assert_eq!(database.ask("SELECT (SELECT count(*) FROM one), count(*) FROM two"), "0|1");
}

fn a_temporary_table_stays_with_its_migration(database: Database) {
    database
        .site
        .write("migrations/1_a.sql", "CREATE TEMP TABLE a (n int); CREATE TABLE public.a (n int);");
    assert_eq!(
        eval(&database.serve(), r#"(dotimes (n 6) (x "INSERT INTO a VALUES (1)"))"#),
        "true"
    );
    assert_eq!(database.ask("SELECT count(*) FROM a"), "6");
}

fn a_table_may_be_called_event(database: Database) {
    database.site.write(
        "migrations/1_a.sql",
        "create table event (id int, begin date);\n\ninsert into nowhere values (1);",
    );
    fails(&database, &["migrate"], "1_a.sql:3: ");
}

#[test]
fn what_would_have_no_effect_in_a_migration_is_said() {
    let database = Database::start(Backend::Sqlite);
    database.site.write("migrations/1_a.sql", "BEGIN; CREATE TABLE a (n);\nROLLBACK;");
    fails(&database, &["migrate"], "1_a.sql:2: it ends with ROLLBACK");
    database.site.write(
        "migrations/1_a.sql",
        "PRAGMA foreign_keys = ON; CREATE TABLE a (n); DELETE FROM a;",
    );
    database.site.write("migrations/2_b.sql", "-- Tidies up.\n-- no-transaction\nVACUUM;");
    let output = database.migrate();
    assert!(
        output.status.success() && text(&output.stderr).contains("1_a.sql:1: this has no effect"),
        "{output:?}"
    );
    fails(&database, &["backup", "data/app.sqlite-journal"], "it is the database itself");
}
