//! Finding out how a procedure has ended its caller's transaction, from the session's counters.

use sqlx::{Executor, Row};

use super::MySql;
use crate::db::Outcome;
use crate::db::backend::{Ending, State};
use crate::db::sql::Sql;
use crate::lisp::Interp;

/// In the order of their names. The last also counts the rollbacks that the server makes by itself.
const COUNTERS: &str = "SHOW SESSION STATUS \
    WHERE Variable_name IN ('Com_begin', 'Com_commit', 'Com_rollback', 'Handler_rollback')";

pub(super) struct Counters(Vec<(String, String)>);

/// Whether it may run statements that its text does not show.
pub(super) fn is_opaque(sql: &Sql) -> bool {
    let verbs = ["call", "execute", "begin", "if", "case", "loop", "while", "repeat", "for"];
    sql.control.is_none() && verbs.contains(&&*sql.verb) || sql.starts_with(&["set", "statement"])
}

impl MySql {
    pub(super) fn counters(&mut self, lisp: &mut Interp) -> Outcome<Counters> {
        self.link.talk(lisp, async |connection| {
            let rows = connection.fetch_all(COUNTERS).await?;
            let pairs =
                rows.iter().map(|row| Ok((row.try_get_unchecked(0)?, row.try_get_unchecked(1)?)));
            pairs.collect::<sqlx::Result<_>>().map(Counters)
        })
    }

    /// Call it once the state is known.
    pub(super) fn ending_since(
        &mut self,
        lisp: &mut Interp,
        before: &Counters,
    ) -> Outcome<Option<Ending>> {
        let after = self.counters(lisp).inspect_err(|_| self.link.give_up())?;
        let has_grown = |prefix: &str| {
            after.0.iter().any(|it| it.0.starts_with(prefix) && !before.0.contains(it))
        };
        if self.state == State::Open && !has_grown("Com_") {
            return Ok(None);
        }
        let has_undone = has_grown("Com_rollback") || has_grown("Handler_rollback");
        Ok(Some(if has_undone { Ending::RolledBack } else { Ending::Committed }))
    }
}
