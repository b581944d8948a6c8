//! Keeping a script's idea of its transaction and the database's in step.
//!
//! The database may end a transaction by itself, and would then commit each later statement alone.

use super::backend::{Ending, State};
use super::connection::Connection;
use super::datum::{Datum, Row};
use super::fault::{Code, Failure, Kind};
use super::sql::{Control, Sql};
use super::tickets::Tickets;
use super::{Dialect, Fault, Outcome};
use crate::lisp::Interp;

#[derive(Default)]
pub(super) struct Transaction {
    /// The running calls of `transaction`, outermost first.
    levels: Vec<Level>,
    /// The first failure in it that no rollback has undone.
    failure: Option<Failure>,
    /// Why it has been rolled back while the script still takes it to be open.
    rolled_back: Option<Failure>,
    pub(super) has_written: bool,
    /// Whether a statement has committed a part of the running `transaction`.
    is_partly_stored: bool,
    pub(super) tickets: Tickets,
}

/// Who has asked for a transaction.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Owner {
    Script,
    /// It makes several statements act as one, and tells the script of a failure as a statement does.
    Library,
}

struct Level {
    owner: Owner,
    is_savepoint: bool,
    failure_before: Option<Failure>,
    first_ticket: i64,
}

impl Transaction {
    /// Whether the script takes one to be open that the database may no longer have.
    pub(super) fn is_pending(&self) -> bool {
        !self.levels.is_empty() || self.rolled_back.is_some()
    }

    fn require_standing(&self) -> Outcome<()> {
        let Some(cause) = &self.rolled_back else { return Ok(()) };
        Err(Fault::from(cause.clone()).within("the transaction has been rolled back"))
    }

    fn forget_work(&mut self) {
        (self.failure, self.has_written) = (None, false);
        self.tickets.undo_all();
    }
}

fn savepoint(depth: usize) -> String {
    format!("SAVEPOINT dragonfly_{depth}")
}

impl Connection {
    fn control(&mut self, lisp: &mut Interp, text: &str, after: State) -> Outcome<()> {
        tracing::debug!(target: "sql", "{text}");
        self.patiently(lisp, |backend, lisp| backend.control(lisp, text, after))
    }

    pub(super) fn begin(&mut self, lisp: &mut Interp) -> Outcome<()> {
        let text = if self.dialect == Dialect::MySql { "START TRANSACTION" } else { "BEGIN" };
        self.control(lisp, text, State::Open)
    }

    /// MySQL's `completion_type` could make a plain `COMMIT` begin another transaction.
    fn end(&mut self, lisp: &mut Interp, verb: &str) -> Outcome<()> {
        let options = if self.dialect == Dialect::MySql { " AND NO CHAIN NO RELEASE" } else { "" };
        self.control(lisp, &format!("{verb}{options}"), State::Idle)
    }

    pub(super) fn commit(&mut self, lisp: &mut Interp) -> Outcome<()> {
        self.end(lisp, "COMMIT").map_err(|fault| self.of_unknown_outcome(fault))
    }

    /// Ends the database's transaction, if it still has one.
    pub(super) fn roll_back(&mut self, lisp: &mut Interp) -> Outcome<()> {
        self.transaction.forget_work();
        self.tables.forget();
        match self.backend.state() {
            State::Open | State::Failed => self.end(lisp, "ROLLBACK"),
            State::Idle | State::Lost => Ok(()),
        }
    }

    fn of_unknown_outcome(&self, fault: Fault) -> Fault {
        let is_lost = self.backend.state() == State::Lost;
        fault.edit(|it| {
            it.message +=
                if is_lost { "; the database may or may not have stored the change" } else { "" }
        })
    }

    /// From now on, nothing is stored until the script ends what it takes to be its transaction.
    fn doom(&mut self, lisp: &mut Interp, cause: &Fault) -> Outcome<()> {
        let interrupted = || Failure::new(Code::Number(1), Kind::Other, cause.message());
        self.transaction
            .rolled_back
            .get_or_insert_with(|| cause.failure().cloned().unwrap_or_else(interrupted));
        self.roll_back(lisp)
    }

    /// Whether there is a transaction for a new one to nest in.
    pub(super) fn is_in_transaction(&self) -> bool {
        let is_open = matches!(self.backend.state(), State::Open | State::Failed);
        self.transaction.is_pending() || is_open && !self.backend.is_implicit_transaction()
    }

    /// Whether a statement would be part of some transaction, even an implicit one.
    pub(super) fn has_open_work(&self) -> bool {
        self.transaction.is_pending() || self.backend.state() != State::Idle
    }

    /// Whether a failure now undoes a whole transaction, which a savepoint would hide.
    pub(super) fn fails_as_a_whole(&self) -> bool {
        self.dialect == Dialect::Postgres && self.has_open_work()
    }

    /// Starts a call of `transaction`. Inside another transaction, that makes a savepoint.
    pub(super) fn enter(&mut self, lisp: &mut Interp, owner: Owner) -> Outcome<()> {
        self.transaction.require_standing()?;
        let is_savepoint =
            if owner == Owner::Script { self.is_in_transaction() } else { self.has_open_work() };
        let depth = self.transaction.levels.len();
        self.watching(lisp, |this, lisp| match is_savepoint {
            true => this.control(lisp, &savepoint(depth), State::Open),
            false => this.begin(lisp),
        })?;
        let failure_before = self.transaction.failure.clone();
        let first_ticket = self.transaction.tickets.next();
        self.transaction.is_partly_stored &= depth > 0;
        self.transaction.levels.push(Level { owner, is_savepoint, failure_before, first_ticket });
        Ok(())
    }

    /// Ends a call of `transaction`, and keeps its work or not. If keeping fails, it is undone.
    pub(super) fn leave(&mut self, lisp: &mut Interp, keeps: bool) -> Outcome<()> {
        let level = self
            .transaction
            .levels
            .pop()
            .ok_or_else(|| Fault::new("the transaction is another process's"))?;
        let kept = if keeps { self.keep(lisp, &level) } else { Ok(()) };
        if !keeps || kept.is_err() {
            let undone = self.undo(lisp, level);
            let note = match self.transaction.is_partly_stored {
                true => {
                    "; but a statement in it had committed, and what came before that one is stored"
                }
                false => "",
            };
            return kept.and(undone).map_err(|fault| fault.edit(|it| it.message += note));
        }
        kept
    }

    fn keep(&mut self, lisp: &mut Interp, level: &Level) -> Outcome<()> {
        self.transaction.require_standing()?;
        self.require_no_failed_state()?;
        if level.is_savepoint {
            let release = format!("RELEASE {}", savepoint(self.transaction.levels.len()));
            return self.control(lisp, &release, State::Open);
        }
        self.commit(lisp)?;
        self.transaction.failure.take_if(|_| level.owner == Owner::Library);
        self.note_commit();
        Ok(())
    }

    fn undo(&mut self, lisp: &mut Interp, level: Level) -> Outcome<()> {
        if !level.is_savepoint {
            let result = self.roll_back(lisp);
            // If it is still open, later statements would seem to be stored.
            let is_open = matches!(self.backend.state(), State::Open | State::Failed);
            self.transaction.rolled_back =
                result.as_ref().err().and_then(Fault::failure).filter(|_| is_open).cloned();
            return result;
        }
        if self.transaction.rolled_back.is_some() {
            return Ok(());
        }
        if level.owner == Owner::Script {
            self.transaction.failure = level.failure_before;
        }
        self.tables.forget();
        self.transaction.tickets.undo_from(level.first_ticket);
        let savepoint = savepoint(self.transaction.levels.len());
        let mut steps = ["ROLLBACK TO", "RELEASE"].into_iter();
        let undone = steps
            .try_for_each(|verb| self.control(lisp, &format!("{verb} {savepoint}"), State::Open));
        undone.or_else(|fault| self.doom(lisp, &fault).and(Err(fault)))
    }

    /// Told to commit such a transaction, PostgreSQL rolls it back and reports success.
    fn require_no_failed_state(&self) -> Outcome<()> {
        if self.backend.state() != State::Failed {
            return Ok(());
        }
        Err(self.rolled_back_for_failure())
    }

    fn rolled_back_for_failure(&self) -> Fault {
        let cause = self.transaction.failure.as_ref();
        let why = cause.map(|cause| format!(": {}", cause.message)).unwrap_or_default();
        let message =
            format!("the transaction was rolled back, because a statement in it had failed{why}");
        Failure::new(
            Code::State("25P02".to_owned()),
            cause.map_or(Kind::Other, |it| it.kind),
            message,
        )
        .into()
    }

    fn note_commit(&mut self) {
        if let Some(failure) = &self.transaction.failure {
            let why = &failure.message;
            self.warnings.push(format!(
                "a transaction was committed although a statement in it had failed: {why}"
            ));
        }
        self.transaction.tickets.keep_all();
        self.transaction.forget_work();
    }

    /// Whether a script's statement is to be sent. Fails if it would be stored outside its transaction.
    pub(super) fn admit(&mut self, sql: &Sql) -> Outcome<bool> {
        let Err(refusal) = self.transaction.require_standing() else { return Ok(true) };
        match sql.control.filter(|_| self.transaction.levels.is_empty()) {
            Some(control @ (Control::Begin | Control::Commit | Control::Rollback)) => {
                self.transaction.rolled_back = None;
                match control {
                    Control::Commit => Err(refusal),
                    Control::Rollback => {
                        Ok(sql.is_several() || self.backend.state() != State::Idle)
                    }
                    _ => Ok(true),
                }
            }
            _ if sql.is_read() => Ok(true),
            _ => Err(refusal),
        }
    }

    /// Runs a change of ours as part of the script's transaction, if there is one. That our table is
    /// missing does not count against that, since the caller creates it and tries again.
    pub(super) fn query_in_step(
        &mut self,
        lisp: &mut Interp,
        text: &str,
        parameters: &[Datum],
    ) -> Outcome<Vec<Row>> {
        self.transaction.require_standing()?;
        let before = self.backend.state();
        match self.query(lisp, text, parameters) {
            Err(fault) if fault.is_missing_table() => Err(fault),
            Err(fault) => self.note_failure(lisp, before, &fault).and(Err(fault)),
            Ok(rows) => {
                self.transaction.has_written |= self.backend.state() == State::Open;
                Ok(rows)
            }
        }
    }

    /// Does something for a script other than starting its statement, and notes a failure.
    pub(super) fn watching<T>(
        &mut self,
        lisp: &mut Interp,
        work: impl FnOnce(&mut Self, &mut Interp) -> Outcome<T>,
    ) -> Outcome<T> {
        let before = self.backend.state();
        work(self, lisp).or_else(|fault| self.note_failure(lisp, before, &fault).and(Err(fault)))
    }

    fn note_failure(&mut self, lisp: &mut Interp, before: State, fault: &Fault) -> Outcome<()> {
        if matches!(before, State::Idle | State::Lost) {
            return Ok(());
        }
        if self.transaction.failure.is_none() {
            self.transaction.failure = fault.failure().cloned();
        }
        let noted = self.backend.note_failure(lisp);
        // With `autocommit` off, MySQL is in the next transaction at once.
        let is_victim = self.dialect == Dialect::MySql && fault.is(|it| it.kind == Kind::Deadlock);
        if is_victim || matches!(self.backend.state(), State::Idle | State::Lost) {
            return self.doom(lisp, fault);
        }
        noted
    }

    /// Looks at what a script's statement has done to the transaction.
    pub(super) fn follow(
        &mut self,
        lisp: &mut Interp,
        sql: &Sql,
        before: State,
        result: Outcome<()>,
    ) -> Outcome<()> {
        match self.backend.take_ending() {
            Some(Ending::RolledBack) => return self.follow_hidden_rollback(lisp, result),
            Some(Ending::Committed) => {
                self.note_commit();
                let resumed = self.resume(lisp, sql);
                return self.watching(lisp, |_, _| result).and(resumed);
            }
            None => {}
        }
        if let Err(fault) = result {
            return Err(self.follow_failure(lisp, sql, before, fault));
        }
        let after = self.backend.state();
        if sql.is_query() && !sql.is_several() {
            self.transaction.has_written |=
                after == State::Open && (sql.is_change() || sql.has_nested_change());
            return Ok(());
        }
        // SQLite has run only the first.
        let ran =
            if self.dialect == Dialect::Sqlite { &sql.statements()[..1] } else { sql.statements() };
        let asked = |control| ran.iter().any(|statement| statement.control == Some(control));
        let begins_anew = self.dialect == Dialect::MySql && asked(Control::Begin);
        let has_ended = after == State::Idle
            || begins_anew
            || asked(Control::Commit)
            || asked(Control::Rollback);
        if before == State::Idle || !has_ended {
            for it in ran.iter().filter(|it| it.control == Some(Control::Savepoint)) {
                self.transaction
                    .tickets
                    .follow(&it.verb, it.identifiers().last().unwrap_or_default());
            }
            if before == State::Failed || sql.starts_with(&["rollback"]) {
                self.transaction.failure = None;
            }
            self.transaction.has_written |=
                after == State::Open && ran.iter().any(|it| it.is_change() || it.is_definition());
            return Ok(());
        }
        let is_refused = before == State::Failed && sql.control == Some(Control::Commit);
        if is_refused || asked(Control::Rollback) {
            let cause = if is_refused {
                self.rolled_back_for_failure()
            } else {
                Fault::new("ROLLBACK was run inside it")
            };
            self.transaction.forget_work();
            if !self.transaction.levels.is_empty() {
                self.doom(lisp, &cause)?;
            }
            return if is_refused { Err(cause) } else { Ok(()) };
        }
        self.note_commit();
        self.resume(lisp, sql)
    }

    fn follow_hidden_rollback(&mut self, lisp: &mut Interp, result: Outcome<()>) -> Outcome<()> {
        if !self.is_in_transaction() && self.backend.is_implicit_transaction() {
            self.transaction.forget_work();
            return result;
        }
        let cause = result
            .as_ref()
            .err()
            .map(|fault| format!(" ({})", fault.message()))
            .unwrap_or_default();
        let kind = result.as_ref().err().and_then(Fault::failure).map_or(Kind::Other, |it| it.kind);
        let why = format!(
            "a procedure has ended it with a rollback{cause}; what it may have committed first is stored"
        );
        self.doom(lisp, &Fault::new(why).of_kind(kind))?;
        result
    }

    fn follow_failure(
        &mut self,
        lisp: &mut Interp,
        sql: &Sql,
        before: State,
        fault: Fault,
    ) -> Fault {
        let after = self.backend.state();
        let is_own_end = self.transaction.levels.is_empty()
            && matches!(sql.control, Some(Control::Commit | Control::Rollback));
        let completed =
            fault.failure().map_or(0, |it| it.completed).min(sql.statements().len() - 1);
        let (ran, rest) = sql.statements().split_at(completed);
        let (is_mysql, is) =
            (self.dialect == Dialect::MySql, |it: &Sql, control| it.control == Some(control));
        // MySQL commits before it so much as tries many a statement. Only these errors roll back more than theirs.
        let has_tried_after_commit = is_mysql
            && after == State::Idle
            && !rest[0].is_query()
            && (rest[0].is_definition() && !fault.is(|it| it.kind == Kind::Deadlock)
                || !fault.has_number(&[1020, 1180, 1181, 1205, 1206, 1213]));
        let commits = |it: &Sql| {
            let is_implicit =
                is(it, Control::Begin) || it.is_definition() && !it.has_word("temporary");
            is(it, Control::Commit) || is_mysql && is_implicit
        };
        let first_end = ran.iter().find(|it| commits(it) || is(it, Control::Rollback));
        let has_committed = first_end.map_or(has_tried_after_commit, commits);
        // A string that holds a whole transaction has stopped short of its COMMIT.
        let is_cut_short = sql.is_several() && rest.iter().any(|it| is(it, Control::Commit));
        let followed = match (before, after) {
            (State::Idle, _) if sql.has_control(Control::Commit) => self.roll_back(lisp),
            (_, State::Idle | State::Lost) if is_own_end && !sql.is_several() => {
                self.roll_back(lisp)
            }
            (State::Open, State::Idle | State::Open | State::Failed) if has_committed => {
                self.note_commit();
                let undone = if is_cut_short { self.roll_back(lisp) } else { Ok(()) };
                let resumed = undone.and_then(|()| self.resume(lisp, sql));
                resumed.and_then(|()| self.note_failure(lisp, self.backend.state(), &fault))
            }
            _ => self.note_failure(lisp, before, &fault),
        };
        let was_committing = before == State::Idle && !sql.is_read()
            || before == State::Open && sql.has_control(Control::Commit);
        match followed {
            Err(halt @ Fault::Lisp(_)) => halt,
            // A second failure follows from the first, which is the one to tell.
            _ if was_committing => self.of_unknown_outcome(fault),
            _ => fault,
        }
    }

    /// After a statement has committed in the middle of `transaction`, the rest gets a new one.
    fn resume(&mut self, lisp: &mut Interp, sql: &Sql) -> Outcome<()> {
        let is_inside = !self.transaction.levels.is_empty();
        if is_inside
            || sql.statements().iter().all(|it| it.control.is_none_or(|it| it == Control::Begin))
        {
            let text = &sql.text;
            self.warnings.push(format!(
                "this statement has committed the transaction that it was in: {text}"
            ));
        }
        if !is_inside {
            return Ok(());
        }
        self.transaction.is_partly_stored = true;
        let mut reopen = || {
            if self.backend.state() == State::Idle {
                self.begin(lisp)?;
            }
            for depth in 0..self.transaction.levels.len() {
                self.transaction.levels[depth].failure_before = None;
                if self.transaction.levels[depth].is_savepoint {
                    self.control(lisp, &savepoint(depth), State::Open)?;
                }
            }
            Ok(())
        };
        reopen().or_else(|fault| self.doom(lisp, &fault).and(Err(fault)))
    }
}
