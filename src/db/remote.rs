//! What PostgreSQL and MySQL have in common: driving sqlx from a script's thread.

use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};
use std::thread::Thread;
use std::time::{Duration, Instant};

use sqlx::{AssertSqlSafe, ConnectOptions, Connection, Executor};
use tokio::runtime::Runtime;
use tokio::time::timeout;

use super::scanner::Sql;
use super::{Fault, Outcome};
use crate::lisp::Interp;
use crate::lisp::limits::Activity;

/// A connection that was in use this recently is taken to work.
const TRUSTED_IDLE: Duration = Duration::from_millis(50);
/// For pings, resets, cancelling and closing.
const CHORE_TIMEOUT: Duration = Duration::from_secs(2);

/// Waits for a future that needs no reactor.
pub(super) fn block_on<T>(future: impl Future<Output = T>) -> T {
    struct Unpark(Thread);
    impl Wake for Unpark {
        fn wake(self: Arc<Self>) {
            self.0.unpark();
        }
    }
    let (mut future, waker) = (pin!(future), Waker::from(Arc::new(Unpark(std::thread::current()))));
    loop {
        match future.as_mut().poll(&mut Context::from_waker(&waker)) {
            Poll::Ready(result) => return result,
            Poll::Pending => std::thread::park(),
        }
    }
}

pub(super) fn runtime() -> std::io::Result<Runtime> {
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
    pub(super) cancel: String,
    pub(super) in_transaction: bool,
    pub(super) last_change: (i64, i64),
    pub(super) version: i64,
}

impl<C: Connection + 'static> Link<C>
where
    for<'a> &'a mut C: Executor<'a>,
{
    pub(super) fn open(lisp: &mut Interp, url: &str, until: Instant) -> Outcome<Self> {
        let options = url.parse::<C::Options>()?.disable_statement_logging();
        let is_local = |host: &str| {
            host == "localhost"
                || host == "[::1]"
                || host.starts_with("127.")
                || host.starts_with("%2F")
        };
        let is_nearby = options.to_url_lossy().host_str().is_none_or(is_local);
        let waiting = if is_nearby { Activity::WaitingNearby } else { Activity::Waiting };
        let runtime = runtime()?;
        let connection = Some(wait(lisp, &runtime, waiting, Some(until), options.connect())??);
        Ok(Self {
            connection,
            runtime,
            waiting,
            options,
            cancel: String::new(),
            in_transaction: false,
            last_change: (0, 0),
            version: 0,
        })
    }

    /// Talks to the server. If the talk is cut short, the connection is given up.
    pub(super) fn talk<T>(
        &mut self,
        lisp: &mut Interp,
        talk: impl AsyncFnOnce(&mut C) -> sqlx::Result<T>,
    ) -> Outcome<T> {
        let connection = self
            .connection
            .as_mut()
            .ok_or_else(|| Fault::new("the connection to the database was lost"))?;
        let result = wait(lisp, &self.runtime, self.waiting, None, talk(connection));
        let is_halted = result.is_err() || crate::lisp::limits::is_halting();
        if is_halted {
            self.cancel_query();
        }
        let is_fatal = |error: &sqlx::Error| match error.as_database_error() {
            // The server is shutting down, or has ended this connection.
            Some(error) => error.code().is_some_and(|state| {
                state.starts_with("57P") || state.starts_with("08") || state == "70100"
            }),
            None => {
                matches!(error, sqlx::Error::Io(_) | sqlx::Error::Tls(_) | sqlx::Error::Protocol(_))
            }
        };
        if is_halted || matches!(&result, Ok(Err(error)) if is_fatal(error)) {
            self.connection = None;
        }
        lisp.poll()?;
        Ok(result??)
    }

    /// Runs a statement that has no parameters and gives no rows.
    pub(super) fn command(&mut self, lisp: &mut Interp, sql: &str) -> Outcome<()> {
        self.talk(lisp, async |connection| {
            connection.execute(AssertSqlSafe(sql.to_owned())).await.map(drop)
        })
    }

    /// The server would go on with an abandoned query, and keep its locks.
    fn cancel_query(&self) {
        let (options, cancel) = (self.options.clone(), AssertSqlSafe(self.cancel.clone()));
        let _ = std::thread::Builder::new().name("cancel".into()).spawn(move || {
            let send = async {
                let mut other = options.connect().await?;
                other.execute(cancel).await?;
                other.close().await
            };
            runtime().map(|runtime| runtime.block_on(async { timeout(CHORE_TIMEOUT, send).await }))
        });
    }

    /// Housekeeping outside any script's limits. Says whether it worked.
    pub(super) fn chore(&mut self, chore: impl AsyncFnOnce(&mut C) -> sqlx::Result<()>) -> bool {
        let Some(connection) = &mut self.connection else { return false };
        let worked = matches!(
            self.runtime.block_on(async { timeout(CHORE_TIMEOUT, chore(connection)).await }),
            Ok(Ok(()))
        );
        self.connection.take_if(|_| !worked);
        worked
    }

    pub(super) fn is_alive(&mut self, lisp: &mut Interp, idle_since: Instant) -> bool {
        idle_since.elapsed() < TRUSTED_IDLE
            || lisp.blocking(|_| self.chore(async |connection| connection.ping().await))
    }

    /// Notes what a statement that has run did to the transaction.
    pub(super) fn note(&mut self, sql: &Sql) {
        match &*sql.verb {
            "begin" | "start" => self.in_transaction = true,
            "commit" | "end" | "rollback" | "abort" if !sql.has_word("to") => {
                self.in_transaction = sql.has_word("chain") && !sql.has_word("no");
            }
            _ => {}
        }
    }

    /// Ends any transaction, and says whether the connection still works.
    pub(super) fn roll_back(&mut self) -> bool {
        self.last_change = (0, 0);
        match std::mem::take(&mut self.in_transaction) {
            true => self.chore(async |connection| connection.execute("ROLLBACK").await.map(drop)),
            false => self.connection.is_some(),
        }
    }
}

impl<C: Connection> Drop for Link<C>
where
    for<'a> &'a mut C: Executor<'a>,
{
    /// Says goodbye, or the server would log an aborted connection.
    fn drop(&mut self) {
        if let Some(connection) = self.connection.take() {
            let _ =
                self.runtime.block_on(async { timeout(CHORE_TIMEOUT, connection.close()).await });
        }
    }
}
