//! MySQL and MariaDB.

mod ending;
pub(super) mod module;
mod values;

use std::time::Instant;

use foldhash::{HashMap, HashSet};
use futures_util::TryStreamExt;
use sqlx::mysql::{MySqlColumn, MySqlConnectOptions, MySqlConnection};
use sqlx::{
    AssertSqlSafe, Column, ConnectOptions, Connection, Either, Executor, Row, SqlSafeStr, Statement,
};

use super::backend::{Backend, Ending, Recycled, State, lock_number};
use super::cursor::{Cursor, Phase};
use super::remote::Link;
use super::sql::{Control, Sql};
use super::url::ServerUrl;
use super::{Fault, Outcome};
use crate::lisp::{Interp, Str, limits};

/// The built-in functions that leave something in the session.
const STATEFUL: [&str; 3] = ["get_lock", "nextval", "setval"];
/// How many functions' names a connection keeps.
const KEPT_NAMES: usize = 256;
const LOCK_WAIT_SECONDS: u32 = 60;
const NO_SUCH_SAVEPOINT: i64 = 1305;

pub(super) struct MySql {
    link: Link<MySqlConnection>,
    version: i64,
    is_mariadb: bool,
    state: State,
    autocommits: bool,
    /// The open transaction was begun by a statement.
    is_explicit: bool,
    /// The locks to release when it ends.
    locks: Vec<i64>,
    ending: Option<Ending>,
    rowid: Option<i64>,
    /// A procedure has run since, and may have inserted a later row.
    is_rowid_doubtful: bool,
    changes: i64,
    traces: Traces,
    /// By a function's name, whether it is a stored one.
    is_stored: HashMap<String, bool>,
    /// Makes a text new to sqlx, which keeps each statement's columns by its text.
    serial: u64,
}

/// What this request may have left in the session.
#[derive(Default)]
struct Traces {
    is_changed: bool,
    has_insert_id: bool,
    calls: HashSet<String>,
}

/// Statements that not every server can prepare.
fn is_command(sql: &Sql) -> bool {
    let verbs = ["lock", "unlock", "use", "xa"];
    sql.uses.is_empty()
        && (sql.control.is_some() || sql.is_definition() || verbs.contains(&&*sql.verb))
}

fn names(columns: &[MySqlColumn]) -> Vec<Str> {
    columns.iter().map(|column| column.name().into()).collect()
}

impl MySql {
    pub(super) fn open(lisp: &mut Interp, url: &ServerUrl, until: Instant) -> Outcome<Self> {
        let options = MySqlConnectOptions::from_url(&url.url)?;
        let host = options.get_socket().is_none().then(|| options.get_host().to_owned());
        let mut link = Link::<MySqlConnection>::open(lisp, options, host.as_deref(), until)?;
        let (id, version): (u64, String) = link.talk(lisp, async |connection| {
            // With the server's default off, no statement would be stored without a COMMIT.
            let rows = connection
                .fetch_all("SET autocommit = 1; SELECT CONNECTION_ID(), VERSION()")
                .await?;
            let row = rows.first().ok_or(sqlx::Error::RowNotFound)?;
            Ok((row.try_get_unchecked(0)?, row.try_get_unchecked(1)?))
        })?;
        link.cancel = Some(format!("KILL QUERY {id}"));
        let parts = version.split(|it: char| !it.is_ascii_digit()).take(3);
        Ok(Self {
            link,
            version: parts.fold(0, |number, part| number * 100 + part.parse().unwrap_or(0)),
            is_mariadb: version.contains("MariaDB"),
            state: State::Idle,
            autocommits: true,
            is_explicit: false,
            locks: Vec::new(),
            ending: None,
            rowid: Some(0),
            is_rowid_doubtful: false,
            changes: 0,
            traces: Traces::default(),
            is_stored: HashMap::default(),
            serial: 0,
        })
    }

    fn run(&mut self, lisp: &mut Interp, cursor: &mut Cursor) -> Outcome<()> {
        let arguments =
            values::arguments(cursor.sql.uses.iter().map(|at| &cursor.parameters[*at]))?;
        let mut first_end = None;
        self.link.talk(lisp, async |connection| {
            let mut results = connection
                .fetch_many(sqlx::query_with(AssertSqlSafe(cursor.sql.plain()), arguments));
            while let Some(result) = results.try_next().await?.filter(|_| !limits::is_halting()) {
                match result {
                    // A procedure's later results have columns of their own.
                    _ if first_end.is_some() => {}
                    Either::Left(end) => first_end = Some(end),
                    Either::Right(row) => {
                        cursor.columns.get_or_insert_with(|| names(row.columns()));
                        cursor.rows.push_back(values::decode_row(&row)?);
                    }
                }
            }
            Ok(())
        })?;
        if let Some(end) = first_end.filter(|_| cursor.sql.is_change()) {
            let count = end.rows_affected().max(cursor.rows.len() as u64);
            self.note_change(&cursor.sql, count, end.last_insert_id());
        }
        Ok(())
    }

    /// The server tells the first of several ids, and none with `RETURNING`.
    fn note_change(&mut self, sql: &Sql, count: u64, id: u64) {
        self.changes = count as i64;
        let id = i64::try_from(id).ok().filter(|id| *id != 0);
        if sql.is_insert() && count > 0 {
            self.is_rowid_doubtful = false;
            self.rowid = id.filter(|_| count == 1 || sql.inserts_one_row());
        } else if id.is_some() && !sql.is_insert() {
            self.rowid = id;
        }
    }

    /// Several statements in one string, or one that cannot be prepared.
    fn run_command(&mut self, lisp: &mut Interp, sql: &Sql) -> Outcome<()> {
        let mut ends = Vec::new();
        let result = self.link.talk(lisp, async |connection| {
            let mut results = connection.execute_many(AssertSqlSafe(sql.plain()));
            while let Some(end) = results.try_next().await? {
                ends.push(end);
            }
            Ok(())
        });
        let completed = ends.len();
        for (statement, end) in
            sql.statements().iter().zip(ends).take_while(|(it, _)| it.verb != "call")
        {
            match statement.control {
                Some(Control::Begin) => self.is_explicit = true,
                Some(Control::Commit | Control::Rollback) if !self.autocommits => {
                    self.is_explicit = false
                }
                _ if statement.is_change() => {
                    self.note_change(statement, end.rows_affected(), end.last_insert_id())
                }
                _ => {}
            }
        }
        result.map_err(|fault| fault.edit(|it| it.completed = completed))
    }

    /// Whether `autocommit` is on, and whether a transaction is open.
    fn ask_state(&mut self, lisp: &mut Interp) -> Outcome<(bool, bool)> {
        let text = if self.is_mariadb {
            "SELECT @@autocommit, @@in_transaction"
        } else {
            "SELECT @@autocommit, 0"
        };
        let (autocommits, is_open) = self.link.talk(lisp, async |connection| {
            let row = connection.fetch_one(text).await?;
            Ok((row.try_get_unchecked::<i64, _>(0)? != 0, row.try_get_unchecked::<i64, _>(1)? != 0))
        })?;
        if self.is_mariadb || !autocommits {
            return Ok((autocommits, is_open || !autocommits));
        }
        // MySQL has no such variable, but outside a transaction it forgets a savepoint at once.
        match self
            .link
            .command(lisp, "SAVEPOINT dragonfly_probe; RELEASE SAVEPOINT dragonfly_probe")
        {
            Err(fault) if fault.has_number(&[NO_SUCH_SAVEPOINT]) => Ok((true, false)),
            other => other.map(|()| (true, true)),
        }
    }

    fn find_state(&mut self, lisp: &mut Interp) -> Outcome<()> {
        if self.link.is_lost() {
            return Ok(());
        }
        let (autocommits, is_open) = self.ask_state(lisp).inspect_err(|_| self.link.give_up())?;
        self.autocommits = autocommits;
        if is_open {
            self.state = State::Open;
            return Ok(());
        }
        self.note_end(lisp)
    }

    /// With `autocommit` off, the next transaction has begun already.
    fn note_end(&mut self, lisp: &mut Interp) -> Outcome<()> {
        (self.state, self.is_explicit) =
            (if self.autocommits { State::Idle } else { State::Open }, false);
        for lock in std::mem::take(&mut self.locks) {
            let release = format!("DO RELEASE_LOCK('dragonfly {lock}')");
            self.link.command(lisp, &release).inspect_err(|_| self.link.give_up())?;
        }
        Ok(())
    }

    /// Finds out what a statement that was sent has done to the transaction.
    fn follow(&mut self, lisp: &mut Interp, sql: &Sql, result: Outcome<()>) -> Outcome<()> {
        let is_plain = !sql.is_several() && (sql.is_query() || sql.is_inspection());
        let may_end = self.state == State::Open && (result.is_err() || !is_plain);
        let may_begin = !is_plain && (sql.is_several() || !sql.is_definition());
        let found = if may_end || may_begin { self.find_state(lisp) } else { Ok(()) };
        result.and(found)
    }

    fn has_called_stored_function(&mut self) -> bool {
        let calls = std::mem::take(&mut self.traces.calls);
        if !calls.iter().all(|name| self.is_stored.contains_key(name)) {
            let list = sqlx::query_scalar::<_, String>(
                "SELECT CAST(LOWER(routine_name) AS CHAR) FROM information_schema.routines",
            );
            let Some(stored) = self.link.chore(async |connection| list.fetch_all(connection).await)
            else {
                return true;
            };
            if self.is_stored.len() >= KEPT_NAMES {
                self.is_stored.clear();
            }
            self.is_stored.extend(calls.iter().map(|name| (name.clone(), stored.contains(name))));
        }
        calls.iter().any(|name| self.is_stored[name])
    }
}

impl Backend for MySql {
    fn prepare(&mut self, lisp: &mut Interp, cursor: &mut Cursor) -> Outcome<()> {
        if is_command(&cursor.sql) {
            return Ok(());
        }
        let text = AssertSqlSafe(cursor.sql.plain()).into_sql_str();
        self.link.talk(lisp, async |connection| connection.prepare(text).await.map(drop))
    }

    fn fetch(&mut self, lisp: &mut Interp, cursor: &mut Cursor) -> Outcome<()> {
        let sql = std::sync::Arc::clone(&cursor.sql);
        (cursor.phase, cursor.columns) = (Phase::Done, None);
        for name in sql.statements().iter().flat_map(|statement| &statement.calls) {
            match &**name {
                "last_insert_id" => self.traces.has_insert_id = true,
                name if STATEFUL.contains(&name) || self.traces.calls.len() >= KEPT_NAMES => {
                    self.traces.is_changed = true
                }
                _ => drop(self.traces.calls.insert(name.clone())),
            }
        }
        self.traces.is_changed |= sql.changes_session;
        self.traces.has_insert_id |= sql.statements().iter().any(Sql::is_insert);
        let is_opaque = sql.statements().iter().any(ending::is_opaque);
        self.traces.has_insert_id |= is_opaque;
        self.is_rowid_doubtful |= is_opaque;
        let before =
            (is_opaque && self.state == State::Open).then(|| self.counters(lisp)).transpose()?;
        let result =
            if is_command(&sql) { self.run_command(lisp, &sql) } else { self.run(lisp, cursor) };
        let result = self.follow(lisp, &sql, result);
        if let Some(before) = before.filter(|_| !self.link.is_lost()) {
            self.ending = self.ending_since(lisp, &before)?;
        }
        // A kept statement would go on using the old database, or the old `sql_mode`.
        let is_new_context =
            |it: &Sql| it.verb == "use" || it.verb == "set" && it.has_word("sql_mode");
        if sql.statements().iter().any(is_new_context) {
            let cleared =
                self.link.talk(lisp, async |connection| connection.clear_cached_statements().await);
            return result.and(cleared);
        }
        result
    }

    fn columns(&mut self, lisp: &mut Interp, cursor: &mut Cursor) -> Outcome<Vec<Str>> {
        if cursor.columns.is_none() && !is_command(&cursor.sql) {
            self.serial += 1;
            let text =
                AssertSqlSafe(format!("{} /*{}*/", cursor.sql.plain(), self.serial)).into_sql_str();
            let statement =
                self.link.talk(lisp, async |connection| connection.prepare(text).await)?;
            cursor.columns = Some(names(statement.columns()));
        }
        Ok(cursor.columns.clone().unwrap_or_default())
    }

    fn run_verbatim(&mut self, lisp: &mut Interp, text: &str) -> Outcome<()> {
        self.traces.is_changed = true;
        let result = self.link.command(lisp, text);
        let found = self.find_state(lisp);
        result.and(found)
    }

    fn control(&mut self, lisp: &mut Interp, text: &str, after: State) -> Outcome<()> {
        if let Err(fault) = self.link.command(lisp, text) {
            // A failure to find the state gives the connection up, and `fault` says why.
            return self.find_state(lisp).and(Err(fault));
        }
        if after == State::Idle {
            return self.note_end(lisp);
        }
        (self.state, self.is_explicit) = (after, true);
        Ok(())
    }

    fn state(&self) -> State {
        if self.link.is_lost() { State::Lost } else { self.state }
    }

    fn is_implicit_transaction(&self) -> bool {
        !self.autocommits && !self.is_explicit
    }

    fn lock(&mut self, lisp: &mut Interp, name: &str) -> Outcome<()> {
        let lock = lock_number(name);
        if self.locks.contains(&lock) {
            return Ok(());
        }
        let take =
            AssertSqlSafe(format!("SELECT GET_LOCK('dragonfly {lock}', {LOCK_WAIT_SECONDS})"));
        let answer: Option<i64> =
            self.link.talk(lisp, async |it| it.fetch_one(take).await?.try_get_unchecked(0))?;
        if answer != Some(1) {
            return Err(Fault::new(format!(
                "the lock for {name} was not free within {LOCK_WAIT_SECONDS} seconds"
            )));
        }
        self.locks.push(lock);
        Ok(())
    }

    fn take_ending(&mut self) -> Option<Ending> {
        self.ending.take()
    }

    fn rowid(&mut self, lisp: &mut Interp) -> Outcome<Option<i64>> {
        if std::mem::take(&mut self.is_rowid_doubtful) {
            let ask = async |it: &mut MySqlConnection| {
                it.fetch_one("SELECT LAST_INSERT_ID()").await?.try_get_unchecked(0)
            };
            let last: u64 = self.link.talk(lisp, ask)?;
            self.rowid.take_if(|rowid| u64::try_from(*rowid) != Ok(last));
        }
        Ok(self.rowid)
    }

    fn changes(&self) -> i64 {
        self.changes
    }

    fn version(&self) -> i64 {
        self.version
    }

    fn has_returning(&self) -> bool {
        self.is_mariadb && self.version >= 10_05_00
    }

    fn is_alive(&mut self, lisp: &mut Interp, idle_since: Instant) -> bool {
        self.link.is_alive(lisp, idle_since)
    }

    /// sqlx cannot send the protocol's reset, so a changed session costs the connection.
    fn recycle(&mut self) -> Recycled {
        // Before closing too, so that its locks are free when the response leaves.
        let is_idle = self.state == State::Idle
            || self.link.chore_command("ROLLBACK AND NO CHAIN NO RELEASE");
        let is_clean = is_idle
            && self.autocommits
            && self.locks.is_empty()
            && !self.traces.is_changed
            && !self.has_called_stored_function()
            && (!self.traces.has_insert_id || self.link.chore_command("DO LAST_INSERT_ID(0)"));
        (self.state, self.is_explicit, self.traces) = (State::Idle, false, Traces::default());
        (self.rowid, self.is_rowid_doubtful, self.changes) = (Some(0), false, 0);
        if is_clean { Recycled::Clean } else { Recycled::Unfit }
    }

    fn disown(self: Box<Self>) -> Option<Box<dyn Backend>> {
        // Dropping it would say goodbye on the parent's socket.
        std::mem::forget(self);
        None
    }
}
