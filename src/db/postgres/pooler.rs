//! Working through a pooler such as PgBouncer, which may run each transaction in another session.
//!
//! There nothing stays prepared, and a statement gets a transaction of its own, since preparing and
//! running it are two exchanges that must reach the same session.

use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use foldhash::{HashMap, HashSet};
use sqlx::postgres::{PgConnectOptions, PgConnection};
use sqlx::{Executor, Row};

use super::Postgres;
use super::session::{SEQUENCE_READERS, SESSION_LOCKS, is_for_session};
use crate::db::backend::State;
use crate::db::remote::Link;
use crate::db::sql::Sql;
use crate::db::url::ServerUrl;
use crate::db::{Fault, Outcome};
use crate::lisp::Interp;

/// We send these four when we log in. A pooler has logged in before us, and sets them afterwards.
const IDENTIFY: &str = "SELECT pg_backend_pid(), (SELECT count(*) = 4 FROM pg_settings WHERE source = 'client' \
    AND name IN ('application_name', 'DateStyle', 'TimeZone', 'client_encoding'))";

const KEPT_URLS: usize = 64;
/// How long it is believed that a pooler keeps sessions, since its mode can be changed.
const MODE_LIFETIME: Duration = Duration::from_secs(60);
const PROBE_ROUNDS: usize = 8;
const PROBE_TIME: Duration = Duration::from_secs(5);

/// The URLs that lead to a pooler, each with when it was last seen to keep sessions.
static POOLERS: LazyLock<Mutex<HashMap<String, Option<Instant>>>> = LazyLock::new(Mutex::default);

fn poolers() -> MutexGuard<'static, HashMap<String, Option<Instant>>> {
    POOLERS.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(super) struct Pooler {
    url: String,
    /// Whether a client has one session for as long as it is connected, once that has mattered.
    keeps_sessions: Option<bool>,
}

impl Pooler {
    /// If not, a user's function is all that can have changed a session, and that one is out of reach.
    pub(super) fn may_keep_sessions(&self) -> bool {
        self.keeps_sessions == Some(true)
    }
}

pub(super) fn connect(
    lisp: &mut Interp,
    url: &ServerUrl,
    options: PgConnectOptions,
    until: Instant,
) -> Outcome<(Link<PgConnection>, Option<Pooler>)> {
    let host = options.get_socket().is_none().then(|| options.get_host().to_owned());
    let key = url.url.to_string();
    if !url.names_pooler && !poolers().contains_key(&key) {
        let mut link = Link::<PgConnection>::open(lisp, options.clone(), host.as_deref(), until)?;
        let (process, is_direct): (i32, bool) =
            link.talk_until(lisp, Some(until), async |connection| {
                let row = connection.fetch_one(IDENTIFY).await?;
                Ok((row.try_get_unchecked(0)?, row.try_get_unchecked(1)?))
            })?;
        if is_direct {
            link.cancel = Some(format!("SELECT pg_cancel_backend({process})"));
            return Ok((link, None));
        }
        let mut poolers = poolers();
        if poolers.len() >= KEPT_URLS {
            poolers.clear();
        }
        poolers.insert(key.clone(), None);
    }
    let link = Link::open(lisp, options.statement_cache_capacity(0), host.as_deref(), until)?;
    Ok((link, Some(Pooler { url: key, keeps_sessions: None })))
}

/// What the statement needs a session of its own for, and what to write instead.
fn need_of_session(sql: &Sql, state: State) -> Option<(&'static str, &'static str)> {
    let is_temporary = ["temp", "temporary", "pg_temp"].iter().any(|word| sql.has_word(word));
    let makes_temporary = || {
        let words: Vec<String> = sql.identifiers().collect();
        let is_made = |pair: &[String]| {
            matches!(&*pair[0], "create" | "replace" | "global" | "local" | "into")
                && matches!(&*pair[1], "temp" | "temporary")
                || sql.verb == "create" && pair[0] == "pg_temp"
        };
        !sql.is_insert()
            && words.windows(2).any(is_made)
            && !words.windows(2).any(|pair| pair == ["commit", "drop"])
    };
    let calls = |names: &[&str]| sql.calls.iter().any(|name| names.contains(&&**name));
    Some(match &*sql.verb {
        "set" if !sql.is_local_setting() => {
            ("SET", "use SET LOCAL in a transaction, or ALTER ROLE ... SET")
        }
        "update" if sql.updates_settings() => {
            ("UPDATE pg_settings", "use SET LOCAL in a transaction")
        }
        "listen" | "load" => ("LISTEN or LOAD", "connect directly"),
        "prepare" if !sql.starts_with(&["prepare", "transaction"]) => ("PREPARE", "use parameters"),
        "declare" if sql.has_clause("hold") && !sql.has_clause("without") => {
            ("a cursor WITH HOLD", "use it in a transaction")
        }
        _ if is_temporary && makes_temporary() => {
            ("a temporary table", "make it ON COMMIT DROP in a transaction")
        }
        _ if sql.last_arguments("set_config").any(is_for_session) => {
            ("set_config", "end its arguments with true, in a transaction")
        }
        _ if calls(&SESSION_LOCKS) => {
            ("an advisory lock", "use pg_advisory_xact_lock in a transaction")
        }
        _ if calls(&SEQUENCE_READERS) && state == State::Idle => {
            ("lastval or currval", "use RETURNING or rowid")
        }
        _ => return None,
    })
}

impl Postgres {
    pub(super) fn refuse_what_pooler_loses(&mut self, lisp: &mut Interp, sql: &Sql) -> Outcome<()> {
        let Some(pooler) = &mut self.pooler else { return Ok(()) };
        let state = if sql.is_several() { State::Open } else { self.state };
        let Some((what, advice)) =
            sql.statements().iter().find_map(|it| need_of_session(it, state))
        else {
            return Ok(());
        };
        if pooler.keeps_sessions.is_none() {
            pooler.keeps_sessions = Some(keeps_sessions(lisp, &self.link, &pooler.url)?);
        }
        if pooler.may_keep_sessions() {
            return Ok(());
        }
        Err(Fault::new(format!(
            "{what} needs a session of its own, but a pooler such as PgBouncer in transaction mode shares this one; {advice}"
        )))
    }
}

/// Two clients of such a pooler never see the same process, and each always sees its own.
fn keeps_sessions(lisp: &mut Interp, link: &Link<PgConnection>, url: &str) -> Outcome<bool> {
    if poolers().get(url).copied().flatten().is_some_and(|seen| seen.elapsed() < MODE_LIFETIME) {
        return Ok(true);
    }
    let until = Instant::now() + PROBE_TIME;
    let mut probe = || -> Outcome<bool> {
        let (mut links, mut seen) =
            ([link.sibling(lisp, until)?, link.sibling(lisp, until)?], HashSet::default());
        for round in 0..PROBE_ROUNDS {
            for (client, link) in links.iter_mut().enumerate() {
                let ask = async |it: &mut PgConnection| {
                    it.fetch_one("SELECT pg_backend_pid()").await?.try_get::<i32, _>(0)
                };
                let process = link.talk_until(lisp, Some(until), ask)?;
                if seen.contains(&(1 - client, process))
                    || seen.insert((client, process)) && round > 0
                {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    };
    let does = probe()
        .map_err(|fault| fault.within("cannot find out whether the pooler keeps sessions"))?;
    if let Some(seen) = poolers().get_mut(url).filter(|_| does) {
        *seen = Some(Instant::now());
    }
    Ok(does)
}
