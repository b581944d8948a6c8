//! Connections, kept from one request to the next.

use std::sync::{Condvar, LazyLock, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use foldhash::HashMap;

use super::connection::{Connection, Inheritance, Target};
use super::fault::Kind;
use super::{Address, Fault, Outcome};
use crate::lisp::Interp;

/// Over all databases, for sites that have a file for each user.
const MAX_IDLE: usize = 128;
/// After this long without use, a connection is closed, unless it is its database's only idle one.
const SPARE_LIFE: Duration = Duration::from_secs(20);

/// `DATABASE_POOL_SIZE` and `DATABASE_WAIT`.
#[derive(Clone, Copy)]
pub(crate) struct Limits {
    pub(crate) size: usize,
    pub(crate) wait: Duration,
}

impl Default for Limits {
    fn default() -> Self {
        Self { size: 16, wait: Duration::from_secs(10) }
    }
}

struct Idle {
    target: Target,
    connection: Connection,
    since: Instant,
}

// SAFETY: only its cursors hold what belongs to a thread, and `end_use` has dropped them all.
#[allow(unsafe_code)]
unsafe impl Send for Idle {}

#[derive(Default)]
struct Pool {
    /// Most recently used last.
    idle: Vec<Idle>,
    /// How many connections to each database are lent out or being opened.
    lent: HashMap<Address, usize>,
    waiting: usize,
    is_being_thinned: bool,
}

static POOL: LazyLock<Mutex<Pool>> = LazyLock::new(Mutex::default);
static RETURNED: Condvar = Condvar::new();

fn pool() -> MutexGuard<'static, Pool> {
    POOL.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(super) fn close_idle() {
    // Closed only after the lock is released.
    let idle = std::mem::take(&mut pool().idle);
    drop(idle);
}

/// Runs while there are spare connections, so that a burst does not hold them for ever.
fn thin_out() {
    let mut has_spares = true;
    while has_spares {
        std::thread::sleep(SPARE_LIFE / 10);
        let (mut pool, mut expired) = (pool(), Vec::new());
        has_spares = false;
        for at in (0..pool.idle.len()).rev() {
            let (idle, later) = (&pool.idle[at], &pool.idle[at + 1..]);
            if later.iter().all(|other| other.target != idle.target) {
                continue;
            }
            if idle.since.elapsed() < SPARE_LIFE {
                has_spares = true;
            } else {
                expired.push(pool.idle.remove(at));
            }
        }
        pool.is_being_thinned = has_spares;
        // Closed only after the lock is released.
        drop(pool);
        drop(expired);
    }
}

impl Pool {
    /// Counts a loan if there is room for it, and gives an idle connection if there is one.
    fn lend(&mut self, target: &Target, size: usize) -> Option<Option<Idle>> {
        let address = &target.address;
        match self.lent.get_mut(address) {
            Some(lent) if *lent >= size => return None,
            Some(lent) => *lent += 1,
            None => drop(self.lent.insert(address.clone(), 1)),
        }
        Some(
            self.idle
                .iter()
                .rposition(|idle| idle.target == *target)
                .map(|at| self.idle.remove(at)),
        )
    }
}

/// A connection in one request's hands. Dropping it gives it back, or closes it.
pub(super) struct Loan {
    pub(super) target: Target,
    connection: Option<Connection>,
    is_pooled: bool,
}

impl Loan {
    /// A request that `has_one` already may exceed the bound on SQLite, where a connection is
    /// cheap and waiting for its own would be a deadlock.
    pub(super) fn take(lisp: &mut Interp, target: Target, has_one: bool) -> Outcome<Self> {
        let limits = lisp.setting::<Limits>().copied().unwrap_or_default();
        let until = Instant::now() + limits.wait;
        let (is_pooled, size) = match &target.address {
            Address::Sqlite(file) => {
                (!file.is_transient(), if has_one { usize::MAX } else { limits.size })
            }
            Address::Server(..) => (true, limits.size),
        };
        let is_pooled = is_pooled && lisp.host.shared;
        let mut idle = if is_pooled { wait_for_room(lisp, &target, size, until)? } else { None };
        let mut loan = Self { target, connection: None, is_pooled };
        if idle.as_mut().is_some_and(|idle| !idle.connection.backend.is_alive(lisp, idle.since)) {
            idle = None;
            loan.drop_idle_siblings();
        }
        let mut connection = match idle {
            Some(idle) => idle.connection,
            None => Connection::open(lisp, &loan.target.address, until)?,
        };
        connection.set_up(lisp, &loan.target.set_up)?;
        loan.connection = Some(connection);
        Ok(loan)
    }

    /// See [`Connection::disown`]. A process that can fork has no pool.
    pub(super) fn disown(mut self) -> Result<Self, Inheritance> {
        self.connection = self.connection.take().map(Connection::disown).transpose()?;
        Ok(self)
    }

    pub(super) fn connection(&mut self) -> &mut Connection {
        self.connection.as_mut().expect("`take` returns only with a connection")
    }

    /// When one connection has died, the server has most likely restarted.
    fn drop_idle_siblings(&self) {
        let dead: Vec<Idle> =
            pool().idle.extract_if(.., |idle| idle.target.address == self.target.address).collect();
        drop(dead);
    }
}

fn wait_for_room(
    lisp: &mut Interp,
    target: &Target,
    size: usize,
    until: Instant,
) -> Outcome<Option<Idle>> {
    if let Some(idle) = pool().lend(target, size) {
        return Ok(idle);
    }
    lisp.blocking(|lisp| {
        while let Some(slice) = lisp.next_wait(Some(until))? {
            let mut pool = pool();
            if let Some(idle) = pool.lend(target, size) {
                return Ok(idle);
            }
            pool.waiting += 1;
            RETURNED.wait_timeout(pool, slice).unwrap_or_else(PoisonError::into_inner).0.waiting -=
                1;
        }
        Err(Fault::new(format!(
            "all {size} connections (DATABASE_POOL_SIZE) stayed in use for DATABASE_WAIT"
        ))
        .of_kind(Kind::Connection))
    })
}

impl Drop for Loan {
    fn drop(&mut self) {
        self.connection.iter_mut().for_each(Connection::end_use);
        if !self.is_pooled {
            return;
        }
        let kept =
            self.connection.take_if(|connection| !std::thread::panicking() && connection.recycle());
        // Closed before another takes its place.
        self.connection = None;
        let mut pool = pool();
        match pool.lent.get_mut(&self.target.address) {
            Some(lent @ 2..) => *lent -= 1,
            _ => drop(pool.lent.remove(&self.target.address)),
        }
        pool.idle.extend(kept.map(|connection| Idle {
            target: self.target.clone(),
            connection,
            since: Instant::now(),
        }));
        if pool.idle.len() > 1 && !pool.is_being_thinned {
            let thinning = std::thread::Builder::new().name("connections".into()).spawn(thin_out);
            pool.is_being_thinned = thinning.is_ok();
        }
        // Closed only after the lock is released.
        let surplus = (pool.idle.len() > MAX_IDLE).then(|| pool.idle.remove(0));
        let wake = match (pool.waiting, pool.lent.len()) {
            (0, _) => |_: &Condvar| {},
            (_, ..=1) => Condvar::notify_one,
            _ => Condvar::notify_all,
        };
        drop(pool);
        wake(&RETURNED);
        drop(surplus);
    }
}
