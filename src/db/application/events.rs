//! The events of the last minutes, in the order in which every listener gets them.
//!
//! A server gives out ids before their transactions commit, so a reader that went by them would
//! pass over a late one for good. There an event gets its `seq` only once it can be seen, from
//! whichever reader comes first. SQLite has one writer at a time, and needs none of that.

use std::time::Duration;

use super::Application;
use super::tables::{Table, integers};
use crate::db::connection::Connection;
use crate::db::datum::{Datum, Row};
use crate::db::{Dialect, Fault, Outcome};
use crate::lisp::{Interp, Result};

/// Also the channel of PostgreSQL's notifications, which carry nothing and so have no limit to mind.
pub(crate) const TABLE: &str = "dragonfly_events_1";
pub(crate) const MAX_TOPIC_BYTES: usize = 200;
pub(crate) const MAX_BYTES: usize = 256 << 10;
/// How many events one reading gives.
pub(crate) const PAGE: usize = 64;
const KEPT_FOR: Duration = Duration::from_secs(300);
/// One in this many events prunes, so that the table stays small where nobody listens.
const PRUNE_EVERY: u32 = 64;

const EVENTS: Table = Table {
    name: TABLE,
    columns: |dialect| {
        let keys = match dialect {
            Dialect::Sqlite => format!("seq {}", dialect.serial()),
            _ => format!("id {}, seq BIGINT UNIQUE", dialect.serial()),
        };
        let (topic, text) = (MAX_TOPIC_BYTES, dialect.long_text());
        format!(
            "{keys}, stored_at BIGINT NOT NULL, topic VARCHAR({topic}) NOT NULL, body {text} NOT NULL"
        )
    },
};

pub(crate) struct Event {
    /// Rises from 1, with gaps.
    pub(crate) seq: i64,
    pub(crate) topic: String,
    pub(crate) text: String,
}

fn event(row: &Row) -> Event {
    Event { seq: row[0].as_int().unwrap_or(0), topic: row[1].to_text(), text: row[2].to_text() }
}

impl Connection {
    fn number_events(&mut self, lisp: &mut Interp) -> Outcome<()> {
        let (now, newest) = (self.dialect.now(), format!("SELECT max(seq) FROM {TABLE}"));
        self.backend.lock(lisp, TABLE)?;
        if self.dialect == Dialect::Postgres {
            let seq = format!(
                "coalesce(({newest}), 0) + 1 + id - (SELECT min(id) FROM {TABLE} WHERE seq IS NULL)"
            );
            let text =
                format!("UPDATE {TABLE} SET seq = {seq}, stored_at = {now} WHERE seq IS NULL");
            return self.query(lisp, &text, &[]).map(drop);
        }
        // Row by row, since MySQL's UPDATE would wait for each uncommitted row that it comes upon.
        let [newest] = integers(&self.query(lisp, &newest, &[])?);
        let text = format!("SELECT id FROM {TABLE} WHERE seq IS NULL ORDER BY id LIMIT 1000");
        for (seq, row) in (newest + 1..).zip(self.query(lisp, &text, &[])?) {
            let text = format!("UPDATE {TABLE} SET seq = ?, stored_at = {now} WHERE id = ?");
            self.query(lisp, &text, &[Datum::Int(seq), row[0].clone()])?;
        }
        Ok(())
    }

    fn newest_event(&mut self, lisp: &mut Interp) -> Outcome<i64> {
        let newest = format!("SELECT max(seq) FROM {TABLE}");
        if self.dialect != Dialect::Sqlite {
            let text =
                format!("SELECT ({newest}), (SELECT count(*) FROM {TABLE} WHERE seq IS NULL)");
            match integers(&self.query(lisp, &text, &[])?) {
                [newest, 0] => return Ok(newest),
                _ => self.atomically(lisp, Self::number_events)?,
            }
        }
        Ok(integers::<1>(&self.query(lisp, &newest, &[])?)[0])
    }

    /// The newest stays, so that the numbers go on from it.
    fn prune_events(&mut self, lisp: &mut Interp) -> Outcome<()> {
        let (newest, now, kept) =
            (self.newest_event(lisp)?, self.dialect.now(), KEPT_FOR.as_millis());
        let text = format!(
            "SELECT (SELECT min(seq) FROM {TABLE}), \
             (SELECT seq FROM {TABLE} WHERE seq > 0 AND stored_at >= {now} - {kept} ORDER BY seq LIMIT 1)"
        );
        let [oldest, first_kept] = integers(&self.query(lisp, &text, &[])?);
        let first_kept = if first_kept == 0 { newest } else { first_kept };
        if oldest < first_kept {
            self.query(
                lisp,
                &format!("DELETE FROM {TABLE} WHERE seq < ?"),
                &[Datum::Int(first_kept)],
            )?;
        }
        Ok(())
    }
}

impl Application<'_> {
    /// As a part of the script's transaction, if there is one.
    pub(crate) fn publish(&mut self, topic: &str, text: &str) -> Result<()> {
        let values = [Datum::text(topic), Datum::text(text)];
        let is_stored = self.with_table(&EVENTS, |lisp, it| {
            let (insert, now) =
                (format!("INSERT INTO {TABLE} (topic, body, stored_at)"), it.dialect.now());
            let text = match it.dialect {
                Dialect::Postgres => {
                    format!("{insert} SELECT ?, ?, {now} FROM pg_notify('{TABLE}', '')")
                }
                _ => format!("{insert} VALUES (?, ?, {now})"),
            };
            it.query_in_step(lisp, &text, &values).map(|_| !it.has_open_work())
        })?;
        if is_stored && getrandom::u32().is_ok_and(|chance| chance % PRUNE_EVERY == 0) {
            self.prune_events()?;
        }
        Ok(())
    }

    pub(crate) fn prune_events(&mut self) -> Result<()> {
        self.with_table(&EVENTS, |lisp, it| it.prune_events(lisp))
    }

    /// The number of the last event that has been committed, or 0.
    pub(crate) fn newest_event(&mut self) -> Result<i64> {
        self.with_table(&EVENTS, |lisp, it| match it.has_open_work() {
            true => Err(Fault::new("a stream outlasts any transaction; call this outside of one")),
            false => it.newest_event(lisp),
        })
    }

    /// Whether events that came after this one may be gone.
    pub(crate) fn has_pruned_after(&mut self, seq: i64) -> Result<bool> {
        let text = format!("SELECT min(seq) FROM {TABLE}");
        let [oldest] = integers(&self.with_table(&EVENTS, |lisp, it| it.query(lisp, &text, &[]))?);
        Ok(oldest > seq.saturating_add(1))
    }

    /// The first [`PAGE`] events within `(after, last]`: of all topics, or of these and perhaps some like them.
    pub(crate) fn events(
        &mut self,
        after: i64,
        last: i64,
        topics: &[String],
    ) -> Result<Vec<Event>> {
        let among = match topics.len() {
            0 => String::new(),
            count => format!("AND topic IN ({})", vec!["?"; count].join(", ")),
        };
        let text = format!(
            "SELECT seq, topic, body FROM {TABLE} WHERE seq > ? AND seq <= ? {among} ORDER BY seq LIMIT {PAGE}"
        );
        let values: Vec<_> = [after, last]
            .map(Datum::Int)
            .into_iter()
            .chain(topics.iter().map(Datum::text))
            .collect();
        Ok(self
            .with_table(&EVENTS, |lisp, it| it.query(lisp, &text, &values))?
            .iter()
            .map(event)
            .collect())
    }

    /// Whether [`crate::db::listen`] would hear of events. Through a pooler it might not.
    pub(crate) fn can_notify(&mut self) -> Result<bool> {
        self.with(|_, it| Ok(it.dialect == Dialect::Postgres && !it.backend.is_behind_pooler()))
    }
}
