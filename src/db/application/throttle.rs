//! Counting uses within a window of time, in a table that every instance shares.

use std::time::{Duration, SystemTime};

use sha2::{Digest, Sha256};

use super::Application;
use super::tables::{Table, integers};
use crate::db::connection::Connection;
use crate::db::datum::{Datum, Row};
use crate::db::{Dialect, Fault, Outcome};
use crate::lisp::{Interp, Result};

const TABLE: &str = "dragonfly_throttles_1";
/// `ends` is in milliseconds since 1970.
const THROTTLES: Table = Table {
    name: TABLE,
    columns: |_| {
        "name CHAR(64) NOT NULL PRIMARY KEY, uses BIGINT NOT NULL, ends BIGINT NOT NULL, UNIQUE (ends, name)".into()
    },
};
/// One in this many new windows deletes those that have ended.
const PRUNE_EVERY: i64 = 16;

impl Connection {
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
        self.with(|_, it| match it.has_open_work() {
            true => Err(Fault::new(
                "a rollback would take the count back; call this before the transaction",
            )),
            false => Ok(()),
        })?;
        let [uses, ends] =
            integers(&self.with_table(&THROTTLES, |lisp, it| it.count_use(lisp, &values))?);
        self.with(|lisp, it| {
            if uses == 1 && now % PRUNE_EVERY == 0 {
                let text = format!("DELETE FROM {TABLE} WHERE ends <= ?");
                it.retrying(|it| it.query(lisp, &text, &[Datum::Int(now)]))?;
            }
            Ok((uses > allowed).then(|| Duration::from_millis((ends - now).max(1) as u64)))
        })
    }
}
