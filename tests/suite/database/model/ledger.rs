//! What must be in the database, going only by what the requests were told.

use std::collections::BTreeMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Write {
    Insert,
    Bump,
    Delete,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Fate {
    Committed,
    /// The connection broke while it was committing.
    Unknown,
}

/// What is not in it must not be stored.
#[derive(Default)]
pub(super) struct Ledger {
    fates: BTreeMap<(u64, Write), Fate>,
    traces: Vec<String>,
    pub(super) steps: usize,
    pub(super) complaints: Vec<String>,
}

fn mentions(message: &str, parts: &[&str]) -> bool {
    parts.iter().any(|part| message.to_lowercase().contains(part))
}

fn is_about_connection(message: &str) -> bool {
    mentions(message, &["connection", "communicating", "conn crashed"])
}

impl Ledger {
    /// Reads one request's notes, and gives the rows that it is known to have committed.
    pub(super) fn read(&mut self, trace: &str) -> Vec<u64> {
        // The writes of each open transaction, outermost first.
        let mut open: Vec<Vec<(u64, Write)>> = Vec::new();
        let (mut inserted, mut has_returned, mut has_failed) = (Vec::new(), false, false);
        for line in trace.lines() {
            let [what, mark, result, why] = line.splitn(4, ' ').collect::<Vec<_>>()[..] else {
                panic!("{trace}")
            };
            let (mark, is_ok): (u64, _) = (mark.parse().unwrap(), result == "true");
            let has_tried = what != "leave" || std::mem::take(&mut has_returned);
            let ended = match what {
                "insert" => vec![(mark, Write::Insert)],
                "bump" => vec![(mark, Write::Bump)],
                "delete" => vec![(mark, Write::Delete)],
                "leave" | "commit" | "rollback" => {
                    open.pop().filter(|_| what != "rollback").unwrap_or_default()
                }
                _ => Vec::new(),
            };
            match (open.last_mut(), is_ok) {
                (Some(outer), true) => outer.extend(ended),
                (None, true) => {
                    inserted.extend(
                        ended
                            .iter()
                            .filter(|(_, write)| *write == Write::Insert)
                            .map(|(mark, _)| mark),
                    );
                    self.fates.extend(ended.into_iter().map(|write| (write, Fate::Committed)));
                }
                (None, false) if has_tried && is_about_connection(why) => {
                    self.fates.extend(ended.into_iter().map(|write| (write, Fate::Unknown)));
                }
                _ => {}
            }
            let is_excused = has_failed
                || is_about_connection(why)
                || mentions(why, &["deadlock", "definition has changed", "lock wait"]);
            match what {
                "enter" | "begin" if is_ok => open.push(Vec::new()),
                "returned" => has_returned = true,
                "wrong" => self.complaints.push(format!("a wrong row was read for mark {mark}")),
                "fail" if is_ok => {
                    self.complaints.push("a statement that must fail has succeeded".to_owned())
                }
                "insert" | "bump" | "delete" | "read" | "begin" | "commit"
                    if !is_ok && !is_excused =>
                {
                    self.complaints.push(format!("failed for no reason: {line}"));
                }
                _ => {}
            }
            has_failed = !open.is_empty() && (has_failed || !is_ok && has_tried);
            self.steps += 1;
        }
        self.traces.push(trace.to_owned());
        inserted
    }

    /// `rows` are lines of a mark, its label, its amount and its hits.
    pub(super) fn compare(&mut self, rows: &str) {
        let mut stored = BTreeMap::new();
        for row in rows.lines() {
            let [mark, label, amount, hits] = row.split('|').collect::<Vec<_>>()[..] else {
                panic!("{row}")
            };
            let is_new = stored.insert(mark.parse::<u64>().unwrap(), hits).is_none();
            if !is_new || label != format!("L{mark}") || amount != mark {
                self.complaints.push(format!("doubled or altered: {row}"));
            }
        }
        let marks: std::collections::BTreeSet<u64> =
            stored.keys().copied().chain(self.fates.keys().map(|(mark, _)| *mark)).collect();
        for mark in marks {
            let fate = |write| self.fates.get(&(mark, write)).copied();
            let allows = |write, has_happened| {
                fate(write) == Some(Fate::Unknown) || fate(write).is_some() == has_happened
            };
            let complaint = match stored.get(&mark) {
                None if allows(Write::Insert, false) || allows(Write::Delete, true) => continue,
                None => "acknowledged, but lost",
                Some(_) if !allows(Write::Insert, true) => "stored, but not acknowledged",
                Some(_) if !allows(Write::Delete, false) => "deleted, but still there",
                Some(&hits @ ("0" | "1")) if allows(Write::Bump, hits == "1") => continue,
                Some(_) => "updated the wrong number of times",
            };
            let traces = self.traces.iter().filter(|trace| trace.contains(&format!(" {mark} ")));
            let traces: Vec<_> = traces.map(|trace| trace.replace('\n', "| ")).collect();
            self.complaints.push(format!("{complaint}: mark {mark}, in {traces:?}"));
        }
    }

    /// How many writes were committed, and of how many that is unknown.
    pub(super) fn counts(&self) -> (usize, usize) {
        let committed = self.fates.values().filter(|fate| **fate == Fate::Committed).count();
        (committed, self.fates.len() - committed)
    }
}
