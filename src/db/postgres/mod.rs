//! PostgreSQL.
//!
//! A statement runs by a [`Plan`], which says what type each of its values is sent as. A plan is
//! kept only with a guard that makes the server refuse it once its tables have changed.

mod guard;
mod listen;
mod plan;
mod pooler;
mod run;
mod session;
mod typing;
mod values;
mod zone;

use std::sync::Arc;
use std::time::Instant;

use sqlx::postgres::{PgConnectOptions, PgConnection};
use sqlx::{AssertSqlSafe, ConnectOptions, Executor, Row};

use super::backend::{Backend, KEPT_STATEMENTS, Recycled, State, lock_number};
use super::cursor::{Cursor, Phase};
use super::remote::Link;
use super::sql::Sql;
use super::url::ServerUrl;
use super::{Fault, Outcome};
use crate::lisp::{Interp, Str};
pub(crate) use listen::listen;
use plan::Plans;
use pooler::Pooler;
use session::Traces;
use zone::Zone;

pub(super) struct Postgres {
    link: Link<PgConnection>,
    version: i64,
    pooler: Option<Pooler>,
    /// Whether statements stay prepared on the server.
    keeps_statements: bool,
    state: State,
    plans: Plans,
    /// Makes a text new to sqlx, which keeps statements by their text alone.
    serial: u64,
    rowid: Option<i64>,
    changes: i64,
    traces: Traces,
    zone: Zone,
}

/// Statements that may come several to a string, and that the server has no parameters for.
fn is_command(sql: &Sql) -> bool {
    sql.uses.is_empty() && (sql.control.is_some() || sql.is_definition())
}

/// Whether it needs the protocol that has parameters and typed rows.
fn needs_plan(sql: &Sql) -> bool {
    let may_give_rows =
        sql.is_query() || matches!(&*sql.verb, "show" | "explain" | "fetch" | "execute" | "call");
    may_give_rows || !sql.uses.is_empty()
}

fn options(url: &ServerUrl) -> Outcome<PgConnectOptions> {
    // Floats arrive in binary, and PgBouncer refuses this parameter.
    let options = PgConnectOptions::from_url(&url.url)?.extra_float_digits(None);
    Ok(match options.get_application_name() {
        None => options.application_name("dragonfly"),
        Some(_) => options,
    })
}

impl Postgres {
    pub(super) fn open(lisp: &mut Interp, url: &ServerUrl, until: Instant) -> Outcome<Self> {
        let mut options = options(url)?;
        let capacity = url.option("statement-cache-capacity");
        if capacity.is_none() {
            // Beside the plans, it holds the attempts that led to them.
            options = options.statement_cache_capacity(3 * KEPT_STATEMENTS);
        }
        let (mut link, pooler) = pooler::connect(lisp, url, options, until)?;
        let version = link.talk(lisp, async |connection| Ok(connection.server_version_num()))?;
        Ok(Self {
            link,
            version: version.unwrap_or_default().into(),
            keeps_statements: pooler.is_none() && capacity.is_none_or(|it| it.parse() != Ok(0)),
            pooler,
            state: State::Idle,
            plans: Plans::default(),
            serial: 0,
            rowid: Some(0),
            changes: 0,
            traces: Traces::default(),
            zone: Zone::default(),
        })
    }

    /// Any error that the server reports inside a transaction makes that fail.
    fn talk<T>(
        &mut self,
        lisp: &mut Interp,
        talk: impl AsyncFnOnce(&mut PgConnection) -> sqlx::Result<T>,
    ) -> Outcome<T> {
        self.link.talk(lisp, talk).inspect_err(|fault| {
            if self.state == State::Open && fault.is(|it| !it.state().is_empty()) {
                self.state = State::Failed;
            }
        })
    }

    fn command(&mut self, lisp: &mut Interp, text: &str) -> Outcome<()> {
        self.talk(lisp, async |connection| {
            connection.execute(AssertSqlSafe(text.to_owned())).await.map(drop)
        })
    }

    fn set_state(&mut self, state: State) {
        self.state = state;
        self.plans.forget_locks();
        if state == State::Idle && self.pooler.is_some() {
            // The server's process may be another client's by now.
            self.link.cancel = None;
        }
    }

    /// sqlx keeps the state that the server reports to itself. But a local setting outlives its
    /// statement only inside a transaction, and neither of these takes that one's snapshot.
    fn ask_state(&mut self, lisp: &mut Interp) -> Outcome<State> {
        let asked = self.link.talk(lisp, async |connection| {
            connection
                .execute("SET LOCAL dragonfly.transaction = 'open'; SHOW dragonfly.transaction")
                .await?;
            connection
                .fetch_one("SHOW dragonfly.transaction")
                .await?
                .try_get_unchecked::<String, _>(0)
        });
        match asked {
            Ok(answer) => Ok(if answer == "open" { State::Open } else { State::Idle }),
            Err(fault) if fault.is(|it| it.state() == "25P02") => Ok(State::Failed),
            // A pooler has given us another session, which has never heard of the setting.
            Err(fault) if fault.is(|it| it.state() == "42704") => Ok(State::Idle),
            Err(fault) => Err(fault),
        }
    }

    fn find_state(&mut self, lisp: &mut Interp) -> Outcome<()> {
        if !self.link.is_lost() {
            let state = self.ask_state(lisp).inspect_err(|_| self.link.give_up())?;
            self.set_state(state);
        }
        Ok(())
    }

    /// Does the work in a transaction of ours, unless there is one.
    fn atomically<T>(
        &mut self,
        lisp: &mut Interp,
        work: impl FnOnce(&mut Self, &mut Interp) -> Outcome<T>,
    ) -> Outcome<T> {
        if self.state != State::Idle {
            return work(self, lisp);
        }
        if self.pooler.is_some() {
            let process = self.link.talk(lisp, async |connection| {
                connection
                    .fetch_one("BEGIN; SELECT pg_backend_pid(), extract(epoch FROM now())::text")
                    .await
                    .and_then(|row| Ok((row.try_get::<i32, _>(0)?, row.try_get::<String, _>(1)?)))
            });
            let (process, start) = process.inspect_err(|_| self.link.give_up())?;
            // Only while it is still in this transaction.
            self.link.cancel = start.parse::<f64>().is_ok().then(|| {
                format!("SELECT pg_cancel_backend(pid) FROM pg_stat_activity WHERE pid = {process} AND extract(epoch FROM xact_start)::text = '{start}'")
            });
            self.set_state(State::Open);
        } else {
            self.control(lisp, "BEGIN", State::Open)?;
        }
        let (rowid, changes) = (self.rowid, self.changes);
        let result = work(self, lisp);
        let ended =
            self.control(lisp, if result.is_ok() { "COMMIT" } else { "ROLLBACK" }, State::Idle);
        result
            .and_then(|value| ended.map(|()| value))
            .inspect_err(|_| (self.rowid, self.changes) = (rowid, changes))
    }
}

impl Backend for Postgres {
    fn prepare(&mut self, lisp: &mut Interp, cursor: &mut Cursor) -> Outcome<()> {
        if is_command(&cursor.sql) || self.plans.knows(&cursor.sql) {
            return Ok(());
        }
        match self.describe_now(lisp, cursor) {
            // The values may yet settle it.
            Err(fault) if typing::is_about_types(&fault) && !cursor.sql.uses.is_empty() => {}
            other => drop(other?),
        }
        self.plans.note(&cursor.sql);
        Ok(())
    }

    fn fetch(&mut self, lisp: &mut Interp, cursor: &mut Cursor) -> Outcome<()> {
        let sql = Arc::clone(&cursor.sql);
        (cursor.phase, cursor.columns) = (Phase::Done, None);
        if sql
            .statements()
            .iter()
            .any(|it| it.verb == "copy" && (it.has_clause("stdin") || it.has_clause("stdout")))
        {
            return Err(Fault::new("COPY cannot use STDIN or STDOUT here; use INSERT or SELECT"));
        }
        self.refuse_what_pooler_loses(lisp, &sql)?;
        self.before_statement(lisp, &sql)?;
        let result =
            if needs_plan(&sql) { self.run(lisp, cursor) } else { self.run_command(lisp, &sql) };
        if !sql.is_several() && (sql.is_query() || sql.is_inspection() || sql.is_local_setting()) {
            return result;
        }
        let found = self.find_state(lisp);
        if sql.statements().iter().any(Sql::is_definition) {
            self.plans.clear();
        }
        result.and(found)
    }

    fn columns(&mut self, lisp: &mut Interp, cursor: &mut Cursor) -> Outcome<Vec<Str>> {
        if cursor.columns.is_none() && needs_plan(&cursor.sql) {
            cursor.columns = Some(self.describe_now(lisp, cursor)?);
        }
        Ok(cursor.columns.clone().unwrap_or_default())
    }

    fn run_verbatim(&mut self, lisp: &mut Interp, text: &str) -> Outcome<()> {
        self.traces.is_changed = true;
        self.zone.doubt();
        self.plans.clear();
        let result = self.command(lisp, text);
        let found = self.find_state(lisp);
        result.and(found)
    }

    fn control(&mut self, lisp: &mut Interp, text: &str, after: State) -> Outcome<()> {
        self.zone.note_control();
        match self.command(lisp, text) {
            Ok(()) => {
                self.set_state(after);
                Ok(())
            }
            Err(fault) => self.find_state(lisp).and(Err(fault)),
        }
    }

    fn state(&self) -> State {
        if self.link.is_lost() { State::Lost } else { self.state }
    }

    /// Makes the transaction fail on the server too, as if the statement had got that far.
    fn note_failure(&mut self, lisp: &mut Interp) -> Outcome<()> {
        if self.state() != State::Open {
            return Ok(());
        }
        match self.command(lisp, "SELECT 'a statement in this transaction has failed'::integer") {
            Err(_) if self.state() == State::Failed => Ok(()),
            other => other,
        }
    }

    fn lock(&mut self, lisp: &mut Interp, name: &str) -> Outcome<()> {
        self.command(
            lisp,
            &format!("SELECT pg_advisory_xact_lock('{}'::bigint)", lock_number(name)),
        )
    }

    fn rowid(&mut self, _: &mut Interp) -> Outcome<Option<i64>> {
        // No guard notices that a table has gained a key.
        if self.rowid.is_none() {
            self.plans.forget_keyless_inserts();
        }
        Ok(self.rowid)
    }

    fn changes(&self) -> i64 {
        self.changes
    }

    fn version(&self) -> i64 {
        self.version
    }

    fn is_behind_pooler(&self) -> bool {
        self.pooler.is_some()
    }

    fn is_alive(&mut self, lisp: &mut Interp, idle_since: Instant) -> bool {
        self.link.is_alive(lisp, idle_since)
    }

    fn recycle(&mut self) -> Recycled {
        (self.rowid, self.changes) = (Some(0), 0);
        if self.state != State::Idle {
            if !self.link.chore_command("ROLLBACK") {
                return Recycled::Unfit;
            }
            self.set_state(State::Idle);
        }
        self.zone.end_request();
        self.remove_traces()
    }

    fn disown(self: Box<Self>) -> Option<Box<dyn Backend>> {
        // Dropping it would say goodbye on the parent's socket.
        std::mem::forget(self);
        None
    }
}
