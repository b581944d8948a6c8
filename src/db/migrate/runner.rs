//! Running a migration's statements together with the change to its record.

use std::fs::File;
use std::time::Instant;

use super::records::TABLE;
use super::script::Script;
use crate::db::backend::State;
use crate::db::connection::Connection;
use crate::db::datum::{Datum, Row};
use crate::db::{Address, Dialect, Fault, Limits, Outcome};
use crate::lisp::Interp;

pub(super) struct Runner {
    pub(super) connection: Connection,
    /// A connection waits within a script's limits. This one has none.
    pub(super) lisp: Interp,
    pub(super) address: Address,
    /// What holds the lock, where the connection does not.
    pub(super) folder: Option<File>,
    pub(super) holder: Option<Box<Runner>>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Direction {
    Up,
    Down,
}

pub(super) fn recovery(number: i64) -> String {
    format!("undo what it did, then DELETE FROM {TABLE} WHERE version = {number}")
}

impl Runner {
    pub(super) fn connect(address: &Address) -> Outcome<Self> {
        let mut lisp = Interp::new();
        let opened = Connection::open(&mut lisp, address, Instant::now() + Limits::default().wait);
        let connection =
            opened.map_err(|fault| fault.within(format_args!("cannot open {address}")))?;
        connection.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
        Ok(Self { connection, lisp, address: address.clone(), folder: None, holder: None })
    }

    pub(super) fn dialect(&self) -> Dialect {
        self.connection.dialect
    }

    pub(super) fn is_behind_pooler(&self) -> bool {
        self.connection.backend.is_behind_pooler()
    }

    fn is_idle(&self) -> bool {
        self.connection.backend.state() == State::Idle
    }

    pub(super) fn run(&mut self, text: &str) -> Outcome<()> {
        self.connection.backend.run_verbatim(&mut self.lisp, text)
    }

    pub(super) fn query(&mut self, text: &str, parameters: &[Datum]) -> Outcome<Vec<Row>> {
        self.connection.query(&mut self.lisp, text, parameters)
    }

    pub(super) fn roll_back(&mut self) -> Outcome<()> {
        self.connection.roll_back(&mut self.lisp)
    }

    pub(super) fn commit(&mut self) -> Outcome<()> {
        if self.is_idle() { Ok(()) } else { self.connection.commit(&mut self.lisp) }
    }

    /// Runs the script and records that, unless another process has meanwhile.
    pub(super) fn migrate(
        &mut self,
        number: i64,
        script: &Script,
        direction: Direction,
    ) -> Result<(), String> {
        let in_file = |fault: Fault| format!("{}: {}", script.path.display(), fault.message());
        if !self.start(number, script, direction).map_err(in_file)? {
            return Ok(());
        }
        script.warn_of_idle_pragma();
        let (started, mut has_committed) = (Instant::now(), false);
        for (at, statement) in script.statements.iter().enumerate() {
            let ran = self.run(&statement.sql.text).and_then(|()| {
                has_committed |= self.is_idle();
                if script.is_wrapped && self.is_idle() { self.begin() } else { Ok(()) }
            });
            if let Err(fault) = ran {
                let is_untouched = at == 0 && !statement.sql.text.contains(';');
                let outcome = self.abandon(number, direction, has_committed, is_untouched);
                let outcome =
                    outcome.unwrap_or_else(|fault| format!("; afterwards: {}", fault.message()));
                return Err(script.explain(statement, &fault) + &outcome);
            }
        }
        if !script.is_wrapped
            && !self.is_idle()
            && !self.connection.backend.is_implicit_transaction()
        {
            return Err(in_file(Fault::new(
                "it ends without the COMMIT for its BEGIN, and that part is rolled back",
            )));
        }
        self.finish(number, script, direction, started).map_err(in_file)
    }

    fn start(&mut self, number: i64, script: &Script, direction: Direction) -> Outcome<bool> {
        if !script.is_one_transaction() {
            self.lock_from_outside()?;
        }
        if script.is_wrapped {
            self.begin()?;
        }
        if self.is_behind_pooler() {
            let is_applied =
                self.records()?.get(&number).is_some_and(|record| !record.is_of_nothing());
            if is_applied && direction == Direction::Up {
                return self.roll_back().map(|()| false);
            }
        }
        // MySQL commits this mark along with the first change to a table's definition.
        match (self.dialect(), direction) {
            (Dialect::MySql, Direction::Up) => self.record(number, script, None)?,
            (Dialect::MySql, Direction::Down) => self.set_whole(number, false)?,
            _ => {}
        }
        Ok(true)
    }

    fn finish(
        &mut self,
        number: i64,
        script: &Script,
        direction: Direction,
        started: Instant,
    ) -> Outcome<()> {
        // pg_dump's output empties the search path. Behind a pooler, the session is soon another's.
        if self.dialect() == Dialect::Postgres
            && (self.is_behind_pooler() || !self.has_records()?)
        {
            self.run("RESET ALL; RESET ROLE")?;
        }
        if self.is_behind_pooler() {
            self.run("SET CONSTRAINTS ALL IMMEDIATE; DISCARD TEMP")?;
        }
        if self.is_idle() {
            self.begin()?;
        }
        match direction {
            Direction::Up => self.record(number, script, Some(started.elapsed()))?,
            Direction::Down => self.erase_record(number)?,
        }
        self.commit()
    }

    /// Rolls back what can be, and says what stays.
    fn abandon(
        &mut self,
        number: i64,
        direction: Direction,
        has_committed: bool,
        is_untouched: bool,
    ) -> Outcome<String> {
        self.roll_back()?;
        if self.dialect() != Dialect::MySql {
            return Ok(if has_committed {
                "; the statements before it that were committed stay"
            } else {
                ""
            }
            .to_owned());
        }
        match direction {
            Direction::Up if is_untouched => self.erase_record(number)?,
            Direction::Down if is_untouched => self.set_whole(number, true)?,
            _ => {}
        }
        self.commit()?;
        let is_midway = self.records()?.get(&number).is_some_and(|record| !record.is_whole);
        Ok(if is_midway {
            format!("; MySQL has kept the statements before it, so {}", recovery(number))
        } else {
            String::new()
        })
    }
}
