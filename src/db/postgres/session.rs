//! What a request leaves in its session, and removing that.

use std::sync::atomic::{AtomicBool, Ordering};

use sqlx::{Connection, Executor, Row};

use super::Postgres;
use crate::db::Outcome;
use crate::db::backend::{Recycled, State};
use crate::db::sql::Sql;
use crate::lisp::Interp;

/// All of `DISCARD ALL` but dropping our prepared statements. It counts those of the script's.
const RESET: &str = "CLOSE ALL; SET SESSION AUTHORIZATION DEFAULT; RESET ALL; UNLISTEN *; DISCARD TEMP; DISCARD SEQUENCES; \
    SELECT count(*), pg_advisory_unlock_all() FROM pg_prepared_statements WHERE from_sql";

/// The built-in functions that take a lock for the session.
pub(super) const SESSION_LOCKS: [&str; 4] = [
    "pg_advisory_lock",
    "pg_advisory_lock_shared",
    "pg_try_advisory_lock",
    "pg_try_advisory_lock_shared",
];
pub(super) const SEQUENCE_READERS: [&str; 2] = ["lastval", "currval"];

/// Until some statement asks for a sequence's last value, none needs to be forgotten.
static ARE_SEQUENCES_READ: AtomicBool = AtomicBool::new(false);

#[derive(Default)]
pub(super) struct Traces {
    pub(super) is_changed: bool,
    /// Only a new session undoes `setseed` or `LOAD`.
    is_lasting: bool,
    /// Whether this request, or an earlier one, may have drawn from a sequence.
    has_drawn: bool,
    had_drawn: bool,
}

impl Postgres {
    pub(super) fn before_statement(&mut self, lisp: &mut Interp, sql: &Sql) -> Outcome<()> {
        self.traces.is_changed |= sql.changes_session;
        for statement in sql.statements() {
            let calls =
                |names: &[&str]| statement.calls.iter().any(|name| names.contains(&&**name));
            if calls(&SEQUENCE_READERS) {
                ARE_SEQUENCES_READ.store(true, Ordering::Relaxed);
                if self.traces.had_drawn && !self.traces.has_drawn && self.state != State::Failed {
                    self.command(lisp, "DISCARD SEQUENCES")?;
                    self.traces.had_drawn = false;
                }
            }
            let sets_session = calls(&["set_config"])
                && statement.last_arguments("set_config").any(is_for_session);
            // Without a plan, nothing finds out whose the functions are.
            let has_unknown_calls = sql.is_several() && !statement.calls.is_empty();
            self.traces.is_changed |= sets_session || has_unknown_calls || calls(&SESSION_LOCKS);
            self.traces.is_lasting |= calls(&["setseed"])
                || statement.verb == "load"
                || statement.starts_with(&["set", "seed"]);
            self.traces.has_drawn |= statement.is_change()
                || statement.has_nested_change()
                || calls(&["nextval", "setval"]);
            if statement.control.is_some() {
                self.zone.note_control();
            }
            if matches!(&*statement.verb, "discard" | "deallocate") {
                self.talk(lisp, async |connection| connection.clear_cached_statements().await)?;
            }
        }
        Ok(())
    }

    pub(super) fn remove_traces(&mut self) -> Recycled {
        let Traces { is_changed, is_lasting, has_drawn, had_drawn } =
            std::mem::take(&mut self.traces);
        match &self.pooler {
            // A reset would also undo the settings that the pooler has made for us.
            Some(pooler) if is_changed && pooler.may_keep_sessions() => Recycled::Unfit,
            Some(_) => Recycled::Clean,
            None if is_lasting => Recycled::Unfit,
            None if is_changed => {
                self.zone = super::Zone::default();
                match self.link.chore(async |connection| {
                    connection.fetch_one(RESET).await?.try_get::<i64, _>(0)
                }) {
                    Some(0) => Recycled::Reset,
                    _ => Recycled::Unfit,
                }
            }
            None if (has_drawn || had_drawn) && ARE_SEQUENCES_READ.load(Ordering::Relaxed) => {
                if self.link.chore_command("DISCARD SEQUENCES") {
                    Recycled::Clean
                } else {
                    Recycled::Unfit
                }
            }
            None => {
                self.traces.had_drawn = has_drawn || had_drawn;
                Recycled::Clean
            }
        }
    }
}

/// The last argument of `set_config` says whether the setting is local.
pub(super) fn is_for_session(is_local: Option<&str>) -> bool {
    !is_local.is_some_and(|word| word.eq_ignore_ascii_case("true"))
}

/// Whether its text shows a way to change the time zone.
pub(super) fn may_set_zone(sql: &Sql) -> bool {
    let may = |it: &Sql| match &*it.verb {
        "set" => it.identifiers().any(|name| name.to_lowercase().ends_with("zone")),
        "update" if it.updates_settings() => true,
        "reset" | "discard" | "do" | "call" | "execute" => true,
        _ => it.calls.iter().any(|name| name == "set_config" || sql.is_several()),
    };
    sql.statements().iter().any(may)
}
