//! Counting uses within a window of time, in a table that every instance shares.

use std::time::{Duration, SystemTime};

use sha2::{Digest, Sha256};

use super::Application;
use crate::db::connection::Connection;
use crate::db::datum::{Datum, Row};
use crate::db::{Dialect, Fault, Outcome};
use crate::lisp::{Interp, Result};

/// The number is the version of its format. `ends` is in milliseconds since 1970.
const TABLE: &str = "dragonfly_throttles_1";
/// One in this many new windows deletes those that have ended.
const PRUNE_EVERY: i64 = 16;

fn is_missing_table(fault: &Fault) -> bool {
    fault.has_number(&[1146])
        || fault.is(|it| it.state() == "42P01" || it.message.starts_with("no such table"))
}

impl Connection {
    fn create_throttles(&mut self, lisp: &mut Interp) -> Outcome<()> {
        let columns =
            "name CHAR(64) NOT NULL PRIMARY KEY, uses BIGINT NOT NULL, ends BIGINT NOT NULL";
        // The second constraint is there for its index, which no one statement gives on all three.
        let text = format!("CREATE TABLE IF NOT EXISTS {TABLE} ({columns}, UNIQUE (ends, name))");
        self.query(lisp, &text, &[]).map(drop)
    }

    /// Gives the uses so far, and the end of their window.
    fn count_use(&mut self, lisp: &mut Interp, values: &[Datum; 3]) -> Outcome<Vec<Row>> {
        let insert = format!("INSERT INTO {TABLE} (name, uses, ends) VALUES (?1, 1, ?3)");
        let changes = format!(
            "uses = CASE WHEN {TABLE}.ends <= ?2 THEN 1 ELSE {TABLE}.uses + 1 END, \
             ends = CASE WHEN {TABLE}.ends <= ?2 THEN ?3 ELSE {TABLE}.ends END"
        );
        if self.dialect != Dialect::MySql {
            let text =
                format!("{insert} ON CONFLICT (name) DO UPDATE SET {changes} RETURNING uses, ends");
            return self.query(lisp, &text, values);
        }
        self.atomically(lisp, |this, lisp| {
            this.query(lisp, &format!("{insert} ON DUPLICATE KEY UPDATE {changes}"), values)?;
            this.query(
                lisp,
                &format!("SELECT uses, ends FROM {TABLE} WHERE name = ?1"),
                &values[..1],
            )
        })
    }

    /// MySQL's locks on the gaps of an index let two of these statements deadlock.
    fn retrying<T>(&mut self, mut work: impl FnMut(&mut Self) -> Outcome<T>) -> Outcome<T> {
        const ATTEMPTS: usize = 8;
        for _ in 1..ATTEMPTS {
            match work(self) {
                Err(fault) if fault.is(|it| it.kind == crate::db::fault::Kind::Deadlock) => {}
                other => return other,
            }
        }
        work(self)
    }
}

impl Application<'_> {
    /// Counts a use of `key`. Past `allowed` in a `window`, gives the time until that ends.
    pub(crate) fn throttle(
        &mut self,
        key: &[u8],
        allowed: i64,
        window: Duration,
    ) -> Result<Option<Duration>> {
        let window = window.as_millis() as i64;
        let digest = Sha256::digest([format!("{allowed} {window} ").as_bytes(), key].concat());
        let name: String = digest.iter().map(|byte| format!("{byte:02x}")).collect();
        let now = SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_millis() as i64);
        let values = [Datum::text(name), Datum::Int(now), Datum::Int(now + window)];
        self.with(|lisp, it| {
            if it.has_open_work() {
                return Err(Fault::new(
                    "a rollback would take the count back; call this before the transaction",
                ));
            }
            let mut counted = it.retrying(|it| it.count_use(lisp, &values));
            if counted.as_ref().is_err_and(is_missing_table) {
                // Creating fails if another instance is quicker, and then counting succeeds.
                let created = it.create_throttles(lisp);
                counted = it
                    .retrying(|it| it.count_use(lisp, &values))
                    .or_else(|fault| created.and(Err(fault)));
            }
            let [Datum::Int(uses), Datum::Int(ends)] = counted?.concat()[..] else {
                return Err(Fault::new(format!("the table {TABLE} is not the framework's")));
            };
            if uses == 1 && now % PRUNE_EVERY == 0 {
                let text = format!("DELETE FROM {TABLE} WHERE ends <= ?");
                it.retrying(|it| it.query(lisp, &text, &[Datum::Int(now)]))?;
            }
            Ok((uses > allowed).then(|| Duration::from_millis((ends - now).max(1) as u64)))
        })
    }
}
