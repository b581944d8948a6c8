//! One migration file, as the statements to send.

use std::ops::Range;
use std::path::{Path, PathBuf};

use super::files;
use crate::db::sql::{Control, Sql, split};
use crate::db::{Dialect, Fault};

pub(super) struct Script {
    pub(super) path: PathBuf,
    pub(super) text: String,
    /// Whether it runs in a transaction of ours.
    pub(super) is_wrapped: bool,
    pub(super) statements: Vec<Statement>,
}

pub(super) struct Statement {
    start: usize,
    pub(super) sql: Sql,
}

impl Script {
    pub(super) fn read(path: &Path, dialect: Dialect) -> Result<Self, String> {
        let text = files::read(path)?;
        let statement = |range: Range<usize>| Statement {
            start: range.start,
            sql: Sql::scan(&text[range], dialect),
        };
        let mut statements: Vec<Statement> =
            split(&text, dialect).into_iter().map(statement).collect();
        // pg_dump writes these to keep psql's other commands out.
        statements.retain(|it| {
            !["\\restrict", "\\unrestrict"].iter().any(|command| it.sql.text.starts_with(command))
        });
        let opening = &text[..statements.first().map_or(text.len(), |first| first.start)];
        let is_wrapped = !opening.lines().any(|line| line.starts_with("-- no-transaction"));
        if is_wrapped {
            // Our transaction stands for the file's own. Only a COMMIT with more work after it means anything.
            statements.retain(|it| it.sql.control != Some(Control::Begin) || it.sql.is_several());
            let last_work =
                statements.iter().rposition(|it| !matches!(&*it.sql.verb, "pragma" | "set"));
            if let Some(last) =
                last_work.filter(|at| statements[*at].sql.control == Some(Control::Commit))
            {
                statements.remove(last);
            }
        }
        Ok(Self { path: path.to_owned(), text, is_wrapped, statements })
    }

    pub(super) fn is_one_transaction(&self) -> bool {
        let ends =
            |it: &Statement| matches!(it.sql.control, Some(Control::Commit | Control::Rollback));
        self.is_wrapped && !self.statements.iter().any(ends)
    }

    /// Fails if it holds what only psql can run, or would be recorded with its work undone.
    pub(super) fn check(&self, dialect: Dialect) -> Result<(), String> {
        if let Some(last) =
            self.statements.last().filter(|it| it.sql.control == Some(Control::Rollback))
        {
            let why = "it ends with ROLLBACK, so it would count as applied with its work undone";
            return Err(self.explain(last, &Fault::new(why)));
        }
        for statement in self.statements.iter().filter(|_| dialect == Dialect::Postgres) {
            let sql = &statement.sql;
            let why = if sql.text.starts_with('\\') {
                "this is a command of psql's, and not SQL"
            } else if sql.verb == "copy" && (sql.has_clause("stdin") || sql.has_clause("stdout")) {
                "only psql can run this COPY; use INSERT, as `pg_dump --inserts` writes it"
            } else {
                continue;
            };
            return Err(self.explain(statement, &Fault::new(why)));
        }
        Ok(())
    }

    /// SQLite ignores this pragma inside a transaction, and ours begins with the keys off.
    pub(super) fn warn_of_idle_pragma(&self) {
        let enables_keys = |it: &&Statement| {
            let is_on = |word: &str| ["on", "1", "true", "yes"].contains(&&*word.to_lowercase());
            it.sql.pragma().is_some_and(|(name, _)| name == "foreign_keys")
                && it.sql.lexemes().any(is_on)
        };
        let last_change = self.statements.iter().rposition(|it| it.sql.is_change()).unwrap_or(0);
        if let Some(pragma) =
            self.statements[..last_change].iter().find(enables_keys).filter(|_| self.is_wrapped)
        {
            let why =
                "this has no effect inside a transaction; start the file with -- no-transaction";
            tracing::warn!("{}", self.explain(pragma, &Fault::new(why)));
        }
    }

    /// `file:line: message`
    pub(super) fn explain(&self, statement: &Statement, fault: &Fault) -> String {
        let message = fault.message();
        let by_position = fault.failure().and_then(|it| it.position).map(|position| {
            statement.sql.text.chars().take(position).filter(|it| *it == '\n').count()
        });
        // MySQL counts the lines of the statement.
        let by_message = message
            .rsplit_once(" at line ")
            .and_then(|(rest, line)| Some((rest, line.parse::<usize>().ok()?)));
        let (message, lines) = by_message
            .map_or((message, by_position.unwrap_or(0)), |(rest, line)| {
                (rest, line.saturating_sub(1))
            });
        let line = self.text[..statement.start].matches('\n').count() + 1 + lines;
        let is_about_records = statement.sql.identifiers().any(|name| name == "_sqlx_migrations");
        let advice = if is_about_records {
            "; leave _sqlx_migrations, which records the migrations, out of a dump"
        } else {
            ""
        };
        format!("{}:{line}: {message}{advice}", self.path.display())
    }
}
