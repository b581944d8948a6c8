//! Random requests share a small pool, while another client changes the schema and kills connections.
//! That client must then find exactly the writes that were acknowledged and committed.
//!
//! `MODEL_SECONDS` makes it go on for that long, and `MODEL_SEED` gives the first round's seed. A seed
//! fixes the requests' shapes, and not how they interleave.

mod ledger;
mod program;

use std::sync::Mutex;
use std::time::{Duration, Instant};

use fastrand::Rng;

use super::fixture::{Backend, Database, call, on};
use crate::support::site::Server;
use ledger::Ledger;
use program::{HELPERS, Writer};

const ROUNDS: u64 = 3;
const CLIENTS: u64 = 4;
const REQUESTS: usize = 30;

on! { [sqlite postgres pgbouncer mariadb mysql]: acknowledged_is_stored }

fn setting(name: &str) -> u64 {
    std::env::var(name).map_or(0, |value| value.parse().unwrap())
}

fn acknowledged_is_stored(database: Database) {
    database.site.write(
        "config.lsp",
        "(set 'DF:DATABASE_POOL_SIZE 3 'DF:DATABASE_WAIT 60 'DF:REQUEST_TIMEOUT 120)",
    );
    database.site.write("data/.keep", "");
    database.ask(database.pick(
        "PRAGMA journal_mode = WAL",
        "ALTER DATABASE postgres SET deadlock_timeout = '20ms'",
        // It does not see a deadlock that runs through both a table's lock and a row's.
        "SET GLOBAL innodb_lock_wait_timeout = 1",
    ));
    database.ask("CREATE TABLE counters (id INTEGER PRIMARY KEY, n INTEGER); INSERT INTO counters VALUES (0, 0), (1, 0)");
    database.ask("CREATE TABLE shuffled AS SELECT 'a' AS a");
    let (server, first) = (database.serve(), setting("MODEL_SEED"));
    let until = Instant::now() + Duration::from_secs(setting("MODEL_SECONDS"));
    let mut totals = [0; 5];
    for seed in (first..).take_while(|seed| *seed < first + ROUNDS || Instant::now() < until) {
        let (ledger, disturbances) = round(&database, &server, seed);
        assert!(
            ledger.complaints.is_empty(),
            "seed {seed}: {} complaints\n{}",
            ledger.complaints.len(),
            ledger.complaints.join("\n")
        );
        let (committed, unknown) = ledger.counts();
        totals
            .iter_mut()
            .zip([1, ledger.steps, committed, unknown, disturbances])
            .for_each(|(total, more)| *total += more);
    }
    let [rounds, steps, committed, unknown, disturbances] = totals;
    println!(
        "{:?}: {rounds} rounds, {steps} steps, {committed} committed writes, {unknown} cut off in their commit, {disturbances} disturbances",
        database.backend
    );
    let log = server.log();
    assert_eq!(
        log.lines().find(|line| line.contains("ERR: ") && !line.contains("user error")),
        None
    );
    assert!(committed > 10 * unknown && disturbances > 0);
}

fn round(database: &Database, server: &Server, seed: u64) -> (Ledger, usize) {
    let key = database.pick(
        "INTEGER PRIMARY KEY",
        "SERIAL PRIMARY KEY",
        "INTEGER PRIMARY KEY AUTO_INCREMENT",
    );
    database.ask(&format!(
        "DROP TABLE IF EXISTS entries; CREATE TABLE entries (filler INTEGER, id {key}, mark BIGINT CHECK (mark >= 0), \
         label VARCHAR(20), amount BIGINT, hits INTEGER DEFAULT 0); CREATE INDEX marks ON entries (mark)"
    ));
    if database.backend == Backend::Sqlite {
        database.ask("CREATE TRIGGER ends AFTER INSERT ON entries WHEN new.mark = 0 BEGIN SELECT RAISE(ROLLBACK, 'no'); END");
    }
    let (ledger, mut random, mut disturbances) =
        (Mutex::new(Ledger::default()), Rng::with_seed(seed), 0);
    std::thread::scope(|scope| {
        let start = |number| {
            let writer = Writer {
                database,
                random: random.fork(),
                next_mark: number * 1_000_000,
                settled: Vec::new(),
            };
            let ledger = &ledger;
            scope.spawn(move || client(server, writer, number, ledger))
        };
        let clients: Vec<_> = (0..CLIENTS).map(start).collect();
        while !clients.iter().all(|client| client.is_finished()) {
            // It may lose a deadlock, or find the column gone already.
            disturbances +=
                usize::from(database.try_ask(&disturbance(database, &mut random)).is_ok());
            std::thread::sleep(Duration::from_millis(random.u64(..60)));
        }
    });
    let mut ledger = ledger.into_inner().unwrap();
    ledger.compare(&database.ask("SELECT mark, label, amount, hits FROM entries"));
    (ledger, disturbances)
}

fn client(server: &Server, mut writer: Writer, number: u64, ledger: &Mutex<Ledger>) {
    let (site, trace) = (&writer.database.site, format!("data/trace-{number}"));
    for _ in 0..REQUESTS {
        std::fs::write(site.path(&trace), "").unwrap();
        let answer =
            call(server, &format!("(set 'notes {trace:?}) {HELPERS} {}", writer.request())).send();
        assert!(matches!(answer.status, 200 | 302 | 500), "{}", answer.status);
        let inserted = ledger.lock().unwrap().read(&site.read(&trace));
        writer.settled.extend(inserted);
    }
}

fn disturbance(database: &Database, random: &mut Rng) -> String {
    let is_server = database.backend != Backend::Sqlite;
    let kind = if random.bool() { "VARCHAR(20)" } else { "BIGINT" };
    match random.u8(..6) {
        0 => "ALTER TABLE entries DROP COLUMN filler".to_owned(),
        1 => "ALTER TABLE entries ADD COLUMN filler INTEGER".to_owned(),
        2 if is_server => database.pick("", "ALTER TABLE entries ALTER amount TYPE @ USING amount::@", "ALTER TABLE entries MODIFY amount @ FIRST").replace('@', kind),
        3 if database.pick("", "", "mysql") == "mysql" => {
            let victim = "SELECT id FROM information_schema.processlist WHERE db = 'app' AND id <> CONNECTION_ID() ORDER BY RAND() LIMIT 1";
            format!("SET @id = ({victim}); KILL @id")
        }
        3 if is_server => "SELECT pg_terminate_backend(pid) FROM (SELECT pid FROM pg_stat_activity \
            WHERE backend_type = 'client backend' AND pid <> pg_backend_pid() ORDER BY random() LIMIT 1) AS victim".to_owned(),
        _ => {
            let mut names = ["a", "b", "c", "d"];
            random.shuffle(&mut names);
            let columns: Vec<_> = names[..random.usize(1..=4)].iter().map(|name| format!("'{name}' AS {name}")).collect();
            let replace = "BEGIN IMMEDIATE; DROP TABLE shuffled; CREATE TABLE shuffled AS @; COMMIT";
            let script = database.pick(replace, "DROP TABLE shuffled; CREATE TABLE shuffled AS @", "CREATE OR REPLACE TABLE fresh AS @; RENAME TABLE shuffled TO old, fresh TO shuffled, old TO fresh");
            script.replace('@', &format!("SELECT {}", columns.join(", ")))
        }
    }
}
