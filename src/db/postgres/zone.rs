//! Keeping a `timestamptz` the same instant when it is read and written back.
//!
//! It is read in UTC, without an offset. The server takes such text in the session's time zone.

use foldhash::HashSet;
use sqlx::{Executor, Row};

use super::{Postgres, values};
use crate::db::datum::Datum;
use crate::db::{Fault, Outcome};
use crate::lisp::Interp;

/// How many instants a request is known to have read.
const REMEMBERED: usize = 1 << 16;

#[derive(Default)]
pub(super) struct Zone {
    is_foreign: bool,
    is_doubtful: bool,
    /// The end of a transaction or savepoint may bring an earlier zone back.
    may_revert: bool,
    /// What has been read without an offset: lately, and then as text.
    instants: Vec<i64>,
    texts: HashSet<String>,
}

impl Zone {
    /// Notes that a statement may change it.
    pub(super) fn doubt(&mut self) {
        (self.is_doubtful, self.may_revert) = (true, true);
    }

    pub(super) fn note_control(&mut self) {
        self.is_doubtful |= self.may_revert;
    }

    pub(super) fn end_request(&mut self) {
        let is_doubtful = self.is_doubtful || self.may_revert;
        *self = Self { is_foreign: self.is_foreign, is_doubtful, ..Self::default() };
    }

    fn is_full(&self) -> bool {
        self.instants.len() + self.texts.len() >= REMEMBERED
    }

    pub(super) fn read(&mut self, instant: i64) -> Option<String> {
        let text = values::timestamp(instant)?;
        if self.is_foreign && !text.ends_with("infinity") {
            return Some(text + "+00");
        }
        if !self.is_full() {
            self.instants.push(instant);
        }
        Some(text)
    }

    /// What to send in place of a value, if it was read before the zone changed.
    pub(super) fn write(&mut self, value: &Datum) -> Outcome<Option<Datum>> {
        let (true, Datum::Text(text)) = (self.is_foreign, value) else { return Ok(None) };
        let (text, is_full) = (text.lossy(), self.is_full());
        let time = text.split_once(' ').map(|(_, time)| time);
        if !time.is_some_and(|time| time.bytes().all(|it| matches!(it, b'0'..=b'9' | b':' | b'.')))
        {
            return Ok(None);
        }
        self.texts.extend(self.instants.drain(..).filter_map(values::timestamp));
        match self.texts.contains(&*text) {
            true => Ok(Some(Datum::text(format!("{text}+00")))),
            false if is_full => Err(Fault::new(
                "the time zone has changed since times were read in UTC; give this one an offset, such as +00",
            )),
            false => Ok(None),
        }
    }
}

impl Postgres {
    pub(super) fn find_zone(&mut self, lisp: &mut Interp) -> Outcome<()> {
        if self.zone.is_doubtful {
            let name: String = self
                .talk(lisp, async |it| it.fetch_one("SHOW TimeZone").await?.try_get_unchecked(0))?;
            self.zone.is_foreign = !matches!(name.trim_start_matches("Etc/"), "UTC" | "GMT");
            self.zone.is_doubtful = false;
        }
        Ok(())
    }
}
