//! What PostgreSQL and MySQL have in common: driving sqlx from a script's thread.

use std::pin::pin;
use std::time::{Duration, Instant};

use sqlx::mysql::MySqlDatabaseError;
use sqlx::postgres::{PgDatabaseError, PgSeverity};
use sqlx::{AssertSqlSafe, ConnectOptions, Connection, Executor};
use tokio::runtime::Runtime;
use tokio::time::timeout;

use super::fault::Kind;
use super::{Fault, Outcome};
use crate::lisp::Interp;
use crate::lisp::limits::Activity;

/// A connection that was in use this recently is taken to work.
const TRUSTED_IDLE: Duration = Duration::from_millis(50);
/// For pings, resets, cancelling and closing.
const CHORE_TIMEOUT: Duration = Duration::from_secs(2);

fn runtime() -> std::io::Result<Runtime> {
    tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .thread_keep_alive(Duration::from_millis(100))
        .build()
}

/// Waits within the script's limits. The future is dropped if they, or `until`, come first.
fn wait<T>(
    lisp: &mut Interp,
    runtime: &Runtime,
    activity: Activity,
    until: Option<Instant>,
    future: impl Future<Output = T>,
) -> Outcome<T> {
    lisp.while_busy_with(activity, |lisp| {
        runtime.block_on(async {
            let mut future = pin!(future);
            while let Some(slice) = lisp.next_wait(until)? {
                if let Ok(result) = timeout(slice, future.as_mut()).await {
                    return Ok(result);
                }
            }
            Err(Fault::new("the database server did not answer in time"))
        })
    })
}

/// A connection to a server. It has a reactor of its own, which runs on whichever thread is using
/// it, so that a query costs no hop between threads.
pub(super) struct Link<C: Connection>
where
    for<'a> &'a mut C: Executor<'a>,
{
    /// `None` once it has broken.
    connection: Option<C>,
    runtime: Runtime,
    waiting: Activity,
    options: C::Options,
    /// The statement that, from another connection, stops this one's query.
    pub(super) cancel: Option<String>,
}

/// Whether the server has ended the connection, or we no longer know where we are in the talk.
fn is_fatal(error: &sqlx::Error) -> bool {
    let Some(reported) = error.as_database_error() else {
        return matches!(
            error,
            sqlx::Error::Io(_) | sqlx::Error::Tls(_) | sqlx::Error::Protocol(_)
        );
    };
    if let Some(postgres) = reported.try_downcast_ref::<PgDatabaseError>() {
        let is_poolers = postgres.code().starts_with("08") && postgres.routine().is_none();
        return is_poolers || matches!(postgres.severity(), PgSeverity::Fatal | PgSeverity::Panic);
    }
    let is_killed = reported
        .try_downcast_ref::<MySqlDatabaseError>()
        .is_some_and(|it| matches!(it.number(), 1927 | 4031));
    is_killed || reported.code().is_some_and(|state| state.starts_with("08"))
}

impl<C: Connection + 'static> Link<C>
where
    for<'a> &'a mut C: Executor<'a>,
{
    /// `host` is `None` for a Unix socket.
    pub(super) fn open(
        lisp: &mut Interp,
        options: C::Options,
        host: Option<&str>,
        until: Instant,
    ) -> Outcome<Self> {
        let options = options.disable_statement_logging();
        let is_local = |host: &str| {
            matches!(host, "localhost" | "[::1]")
                || host.starts_with("127.")
                || host.starts_with('/')
        };
        let waiting =
            if host.is_none_or(is_local) { Activity::WaitingNearby } else { Activity::Waiting };
        let runtime = runtime()?;
        let connection = Some(wait(lisp, &runtime, waiting, Some(until), options.connect())??);
        Ok(Self { connection, runtime, waiting, options, cancel: None })
    }

    /// Another connection to the same server.
    pub(super) fn sibling(&self, lisp: &mut Interp, until: Instant) -> Outcome<Self> {
        Self::open(lisp, self.options.clone(), None, until).map(|mut link| {
            link.waiting = self.waiting;
            link
        })
    }

    pub(super) fn is_lost(&self) -> bool {
        self.connection.is_none()
    }

    /// For when its state cannot be found out. The server then rolls back what is open.
    pub(super) fn give_up(&mut self) {
        self.connection = None;
    }

    /// Talks to the server. If the talk is cut short, the connection is given up.
    pub(super) fn talk<T>(
        &mut self,
        lisp: &mut Interp,
        talk: impl AsyncFnOnce(&mut C) -> sqlx::Result<T>,
    ) -> Outcome<T> {
        self.talk_until(lisp, None, talk)
    }

    pub(super) fn talk_until<T>(
        &mut self,
        lisp: &mut Interp,
        until: Option<Instant>,
        talk: impl AsyncFnOnce(&mut C) -> sqlx::Result<T>,
    ) -> Outcome<T> {
        const LOST: &str = "the connection to the database was lost";
        let connection =
            self.connection.as_mut().ok_or_else(|| Fault::new(LOST).of_kind(Kind::Connection))?;
        let result = wait(lisp, &self.runtime, self.waiting, until, talk(connection));
        if result.is_err() || crate::lisp::limits::is_halting() {
            self.cancel_query();
            self.give_up();
        }
        let result = result.and_then(|answer| {
            answer.map_err(|error| match is_fatal(&error) {
                true => {
                    self.give_up();
                    Fault::from(error).within(LOST).of_kind(Kind::Connection)
                }
                false => error.into(),
            })
        });
        lisp.poll()?;
        result
    }

    /// Runs SQL that has no parameters, and drops its rows.
    pub(super) fn command(&mut self, lisp: &mut Interp, sql: &str) -> Outcome<()> {
        self.talk(lisp, async |connection| {
            connection.execute(AssertSqlSafe(sql.to_owned())).await.map(drop)
        })
    }

    /// The server would go on with an abandoned query, and keep its locks.
    fn cancel_query(&self) {
        let Some(cancel) = self.cancel.clone() else { return };
        let options = self.options.clone();
        let cancelling = std::thread::Builder::new().name("cancel".into()).spawn(move || {
            let send = async {
                let mut other = options.connect().await?;
                other.execute(AssertSqlSafe(cancel)).await?;
                other.close().await
            };
            let sent = runtime().and_then(|runtime| {
                runtime
                    .block_on(async { timeout(CHORE_TIMEOUT, send).await })?
                    .map_err(std::io::Error::other)
            });
            sent.unwrap_or_else(|error| {
                tracing::debug!("cannot cancel an abandoned query: {error}")
            });
        });
        if let Err(error) = cancelling {
            tracing::warn!("cannot cancel an abandoned query: {error}");
        }
    }

    /// Housekeeping outside any script's limits. If it fails, the connection is given up, which
    /// has the same effect as any of it.
    pub(super) fn chore<T>(
        &mut self,
        chore: impl AsyncFnOnce(&mut C) -> sqlx::Result<T>,
    ) -> Option<T> {
        let connection = self.connection.as_mut()?;
        match self.runtime.block_on(async { timeout(CHORE_TIMEOUT, chore(connection)).await }) {
            Ok(Ok(result)) => Some(result),
            _ => {
                self.give_up();
                None
            }
        }
    }

    pub(super) fn chore_command(&mut self, sql: &'static str) -> bool {
        self.chore(async |connection| connection.execute(sql).await.map(drop)).is_some()
    }

    pub(super) fn is_alive(&mut self, lisp: &mut Interp, idle_since: Instant) -> bool {
        idle_since.elapsed() < TRUSTED_IDLE
            || lisp.blocking(|_| self.chore(async |connection| connection.ping().await).is_some())
    }
}

impl<C: Connection> Drop for Link<C>
where
    for<'a> &'a mut C: Executor<'a>,
{
    /// Says goodbye, or the server would log an aborted connection.
    fn drop(&mut self) {
        if let Some(connection) = self.connection.take() {
            // It is closed whether or not that arrives.
            let _ =
                self.runtime.block_on(async { timeout(CHORE_TIMEOUT, connection.close()).await });
        }
    }
}
