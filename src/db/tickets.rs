//! Telling afterwards whether something that was done in a transaction has stayed.

use std::ops::Range;

/// A ticket is a number that stands for one moment in a connection's transactions.
#[derive(Default)]
pub(super) struct Tickets {
    next: i64,
    /// The first of the open transaction.
    first_open: i64,
    /// In order, and apart. There is at most one for each ticket that the script has asked for.
    undone: Vec<Range<i64>>,
    /// The savepoints that the script has made by name, each with the first ticket after it.
    savepoints: Vec<(String, i64)>,
}

impl Tickets {
    pub(super) fn issue(&mut self) -> i64 {
        self.next += 1;
        self.next - 1
    }

    pub(super) fn next(&self) -> i64 {
        self.next
    }

    /// `None` while that is not decided.
    pub(super) fn is_kept(&self, ticket: i64) -> Option<bool> {
        let after = self.undone.partition_point(|range| range.end <= ticket);
        let is_undone = self.undone.get(after).is_some_and(|range| range.contains(&ticket));
        (is_undone || ticket < self.first_open).then_some(!is_undone)
    }

    pub(super) fn keep_all(&mut self) {
        self.first_open = self.next;
        self.savepoints.clear();
    }

    pub(super) fn undo_all(&mut self) {
        self.undo_from(self.first_open);
        self.keep_all();
    }

    pub(super) fn undo_from(&mut self, first: i64) {
        let first = first.max(self.first_open);
        if first < self.next {
            self.undone.truncate(self.undone.partition_point(|range| range.start < first));
            self.undone.push(first..self.next);
        }
    }

    /// Follows a script's `SAVEPOINT`, `RELEASE` or `ROLLBACK TO`.
    pub(super) fn follow(&mut self, verb: &str, name: String) {
        let at = self.savepoints.iter().rposition(|(known, _)| *known == name);
        match (verb, at) {
            ("savepoint", _) => self.savepoints.push((name, self.next)),
            ("release", Some(at)) => self.savepoints.truncate(at),
            (_, Some(at)) => self.undo_from(self.savepoints[at].1),
            (_, None) => {}
        }
    }
}
