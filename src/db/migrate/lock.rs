//! Keeping two processes from migrating one database at once.

use std::fs::File;
use std::time::Duration;

use super::runner::Runner;
use crate::db::{Address, Dialect, Outcome};

const RETRY: Duration = Duration::from_millis(50);
/// After this many, the wait is worth a word.
const QUIET_TRIES: u32 = 40;

impl Runner {
    /// Holds until the connection is closed. Behind a pooler, each transaction takes the lock instead.
    pub(super) fn lock(&mut self) -> Outcome<()> {
        match &self.address {
            // The file itself is SQLite's to lock, and a database in memory has no folder.
            Address::Sqlite(file) => {
                self.folder =
                    file.path.parent().and_then(|folder| File::open(folder.join(".")).ok());
                Ok(self.folder.iter().try_for_each(File::lock)?)
            }
            _ if self.is_behind_pooler() => Ok(()),
            _ if self.dialect() == Dialect::MySql => self.poll(|this| {
                this.is_true(
                    "SELECT GET_LOCK(MD5(CONCAT('dragonfly ', COALESCE(DATABASE(), ''))), 0)",
                )
            }),
            _ => {
                let take = format!("SELECT pg_try_advisory_lock({})", self.lock_number()?);
                self.poll(|this| this.is_true(&take))
            }
        }
    }

    /// Begins a transaction that has the lock.
    pub(super) fn begin(&mut self) -> Outcome<()> {
        if !self.is_behind_pooler() || self.holder.is_some() {
            return self.connection.begin(&mut self.lisp);
        }
        let take = format!("SELECT pg_try_advisory_xact_lock({})", self.lock_number()?);
        self.poll(|this| {
            this.connection.begin(&mut this.lisp)?;
            Ok(this.is_true(&take)? || this.roll_back().map(|()| false)?)
        })
    }

    /// Behind a pooler, has a second connection hold the lock, for work that is not one transaction.
    pub(super) fn lock_from_outside(&mut self) -> Outcome<()> {
        if self.is_behind_pooler() && self.holder.is_none() {
            let mut holder = Self::connect(&self.address)?;
            holder.begin()?;
            holder.run("SET LOCAL idle_in_transaction_session_timeout = 0")?;
            self.holder = Some(Box::new(holder));
        }
        Ok(())
    }

    /// The one that sqlx's migrator takes, which other instances may be running.
    fn lock_number(&mut self) -> Outcome<i64> {
        let name = self
            .query("SELECT current_database()", &[])?
            .concat()
            .iter()
            .map(|it| it.to_text())
            .collect::<String>();
        Ok(0x3d32_ad9e * i64::from(crc32fast::hash(name.as_bytes())))
    }

    fn is_true(&mut self, query: &str) -> Outcome<bool> {
        Ok(self.query(query, &[])?.concat().first().is_some_and(|answer| answer.to_text() == "1"))
    }

    /// A statement that waited would hold a snapshot, which the other's `CREATE INDEX CONCURRENTLY` waits for.
    fn poll(&mut self, mut take: impl FnMut(&mut Self) -> Outcome<bool>) -> Outcome<()> {
        let mut tries = 0;
        while !take(self)? {
            tries += 1;
            if tries == QUIET_TRIES {
                tracing::info!("waiting for another process that is migrating {}", self.address);
            }
            std::thread::sleep(RETRY);
        }
        Ok(())
    }
}
