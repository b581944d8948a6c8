//! PostgreSQL. It wants to know each parameter's type, and a script's values say little about
//! that: "30" from a form may be meant for an integer. So the server is asked what it expects.

use std::sync::Arc;
use std::time::Instant;

use foldhash::HashMap;
use futures_util::TryStreamExt;
use sqlx::postgres::types::Oid;
use sqlx::postgres::{PgArguments, PgConnection, PgStatement, PgTypeInfo};
use sqlx::{
    Arguments, AssertSqlSafe, Column, Connection, Either, Executor, Row, SqlSafeStr, SqlStr,
    Statement,
};

use super::connection::{Backend, Cursor, KEPT_STATEMENTS, Phase};
use super::datum::Datum;
use super::postgres_values::{Parameter, decode_row, oid};
use super::remote::Link;
use super::scanner::Sql;
use super::{Code, Fault, Outcome};
use crate::lisp::{Interp, Str, limits};

/// The table's primary key, if that is one integer column which we may read.
const SERIAL_KEY: &str = "SELECT quote_ident(a.attname) FROM pg_index i \
    JOIN pg_attribute a ON a.attrelid = i.indrelid AND a.attnum = i.indkey[0] \
    JOIN pg_class c ON c.oid = i.indrelid \
    WHERE i.indrelid = to_regclass($1) AND i.indisprimary AND i.indnkeyatts = 1 AND a.atttypid IN (20, 21, 23) \
    AND NOT c.relrowsecurity AND NOT c.relhasrules AND has_column_privilege(i.indrelid, a.attnum, 'SELECT')";

pub(super) struct Postgres {
    link: Link<PgConnection>,
    /// By the statement, then by the types that its values suggest.
    plans: HashMap<String, Vec<(Types, Arc<Plan>)>>,
    /// Makes the text of each new plan unique, since sqlx keeps statements by their text alone.
    serial: u64,
    /// A statement has failed, so the server will roll the transaction back whatever it is told.
    is_aborted: bool,
}

/// The OID of each parameter.
type Types = Vec<u32>;

/// How a statement is sent for one mix of values.
struct Plan {
    text: SqlStr,
    types: Types,
    columns: Vec<String>,
    /// Whether we have added a last column, for `rowid`.
    returns_key: bool,
}

fn suggested_type(datum: &Datum) -> u32 {
    match datum {
        Datum::Null | Datum::Text(_) => oid::UNSPECIFIED,
        Datum::Bool(_) => oid::BOOL,
        Datum::Int(_) => oid::INT8,
        Datum::Float(_) => oid::FLOAT8,
        Datum::Blob(_) => oid::BYTEA,
    }
}

/// No operator, function, cast or type could be settled on.
fn is_about_types(state: &str) -> bool {
    matches!(state, "42883" | "42725" | "42804" | "42846" | "42P18" | "42P08")
}

impl Postgres {
    pub(super) fn open(lisp: &mut Interp, url: &str, until: Instant) -> Outcome<Self> {
        let mut link = Link::<PgConnection>::open(lisp, url, until)?;
        let (process, version) = link.talk(lisp, async |connection| {
            let row = connection.fetch_one("SELECT pg_backend_pid()").await?;
            Ok((row.try_get::<i32, _>(0)?, connection.server_version_num()))
        })?;
        (link.cancel, link.version) =
            (format!("SELECT pg_cancel_backend({process})"), version.unwrap_or_default().into());
        Ok(Self { link, plans: HashMap::default(), serial: 0, is_aborted: false })
    }

    fn unique(&mut self, text: &str) -> SqlStr {
        self.serial += 1;
        AssertSqlSafe(Arc::<str>::from(format!("{text} /*{}*/", self.serial))).into_sql_str()
    }

    /// Prepares a statement in such a way that a failure does not spoil the transaction.
    fn describe(&mut self, lisp: &mut Interp, text: SqlStr, types: &[u32]) -> Outcome<PgStatement> {
        let types: Vec<_> = types.iter().map(|it| PgTypeInfo::with_oid(Oid(*it))).collect();
        let is_guarded = self.link.in_transaction && !self.is_aborted;
        if is_guarded {
            self.link.command(lisp, "SAVEPOINT dragonfly_describe")?;
        }
        let described =
            self.link.talk(lisp, async |connection| connection.prepare_with(text, &types).await);
        if is_guarded {
            self.link
                .command(lisp, "ROLLBACK TO dragonfly_describe; RELEASE dragonfly_describe")?;
        }
        described
    }

    /// What the server makes of the parameters: first with the types of numbers and blobs given,
    /// then with none given, and last with text for those that nothing decides.
    fn infer(
        &mut self,
        lisp: &mut Interp,
        text: &str,
        suggested: &[u32],
    ) -> Outcome<(SqlStr, Vec<u32>, PgStatement)> {
        let or_text = suggested
            .iter()
            .map(|it| if *it == oid::UNSPECIFIED { oid::TEXT } else { *it })
            .collect();
        let mut attempts =
            vec![suggested.to_vec(), vec![oid::UNSPECIFIED; suggested.len()], or_text];
        attempts.dedup();
        let mut first_fault = None;
        for given in attempts {
            let text = self.unique(text);
            match self.describe(lisp, text.clone(), &given) {
                Ok(statement) => return Ok((text, given, statement)),
                Err(fault) if fault.has_state(is_about_types) => {
                    first_fault = first_fault.or(Some(fault))
                }
                Err(fault) => return Err(fault),
            }
        }
        Err(first_fault.unwrap_or_else(|| Fault::new("the statement cannot be prepared")))
    }

    fn returning_key(&mut self, lisp: &mut Interp, sql: &Sql) -> Outcome<Option<String>> {
        let Some(table) = sql.inserted_table() else { return Ok(None) };
        let key: Option<String> = self.link.talk(lisp, async |it| {
            sqlx::query_scalar(SERIAL_KEY).bind(table).fetch_optional(it).await
        })?;
        Ok(key.map(|key| {
            format!("{} {key}", if sql.has_word("returning") { "," } else { " RETURNING" })
        }))
    }

    fn make_plan(&mut self, lisp: &mut Interp, sql: &Sql, suggested: &[u32]) -> Outcome<Plan> {
        let key = self.returning_key(lisp, sql)?;
        let with = |casts: &[String]| {
            let cast = |at: usize| casts.get(at).filter(|cast| !cast.is_empty());
            let placeholder = |at| {
                cast(at).map_or_else(
                    || format!(" ${} ", at + 1),
                    |cast| format!("(${}::text::{cast})", at + 1),
                )
            };
            sql.rewritten(placeholder) + key.as_deref().unwrap_or_default()
        };
        let (mut text, mut types, statement) = self.infer(lisp, &with(&[]), suggested)?;
        let inferred = statement.parameters().and_then(Either::left).unwrap_or_default();
        // What we cannot encode is sent as text, and the server converts it.
        let mut casts = vec![String::new(); types.len()];
        for ((sent, cast), inferred) in types
            .iter_mut()
            .zip(&mut casts)
            .zip(inferred)
            .filter(|((sent, _), _)| **sent == oid::UNSPECIFIED)
        {
            *sent = inferred.oid().map_or(oid::TEXT, |it| it.0);
            if !matches!(*sent, oid::TEXT | oid::VARCHAR | oid::BYTEA) {
                let name = sqlx::query_scalar("SELECT format_type($1, -1)").bind(Oid(*sent));
                (*cast, *sent) = (
                    self.link.talk(lisp, async |connection| name.fetch_one(connection).await)?,
                    oid::TEXT,
                );
            }
        }
        if casts.iter().any(|cast| !cast.is_empty()) {
            text = self.unique(&with(&casts));
        }
        let mut columns: Vec<String> =
            statement.columns().iter().map(|column| column.name().to_owned()).collect();
        columns.truncate(columns.len().saturating_sub(key.is_some().into()));
        Ok(Plan { text, types, columns, returns_key: key.is_some() })
    }

    fn plan(&mut self, lisp: &mut Interp, cursor: &Cursor) -> Outcome<Arc<Plan>> {
        let suggested = || cursor.parameters.iter().map(suggested_type);
        let known = self
            .plans
            .get(&cursor.sql.text)
            .into_iter()
            .flatten()
            .find(|(types, _)| suggested().eq(types.iter().copied()));
        if let Some((_, plan)) = known {
            return Ok(Arc::clone(plan));
        }
        let suggested: Vec<u32> = suggested().collect();
        let plan = Arc::new(self.make_plan(lisp, &cursor.sql, &suggested)?);
        if self.plans.values().map(Vec::len).sum::<usize>() >= KEPT_STATEMENTS {
            self.plans.clear();
        }
        self.plans.entry(cursor.sql.text.clone()).or_default().push((suggested, Arc::clone(&plan)));
        Ok(plan)
    }

    fn run(&mut self, lisp: &mut Interp, cursor: &mut Cursor) -> Outcome<()> {
        let plan = self.plan(lisp, cursor)?;
        let mut arguments = PgArguments::default();
        for (datum, sent_as) in cursor.parameters.iter().zip(&plan.types) {
            arguments
                .add(Parameter { datum, sent_as: *sent_as })
                .map_err(|error| Fault::new(error.to_string()))?;
        }
        let (mut affected, mut last_id, mut undecodable) = (0, None, None);
        self.link.talk(lisp, async |connection| {
            let mut results = connection.fetch_many(sqlx::query_with(plan.text.clone(), arguments));
            while let Some(result) = results.try_next().await?.filter(|_| !limits::is_halting()) {
                match result.map_right(|row| decode_row(&row)) {
                    Either::Left(done) => affected += done.rows_affected() as i64,
                    Either::Right(Ok(mut row)) => {
                        last_id = row.pop_if(|_| plan.returns_key).and_then(|key| key.as_int());
                        cursor.rows.extend((!row.is_empty()).then_some(row));
                    }
                    Either::Right(Err(why)) => undecodable = Some(why),
                }
            }
            Ok(())
        })?;
        if matches!(&*cursor.sql.verb, "insert" | "update" | "delete" | "merge" | "with") {
            self.link.last_change = (last_id.unwrap_or(self.link.last_change.0), affected);
        }
        undecodable.map_or(Ok(()), |why| Err(Fault::new(why)))
    }

    fn control_transaction(&mut self, lisp: &mut Interp, sql: &Sql) -> Outcome<()> {
        let commits = matches!(&*sql.verb, "commit" | "end");
        let result = self.link.command(lisp, &sql.rewritten(|_| "NULL".to_owned()));
        if result.is_ok() || commits {
            self.link.note(sql);
            if std::mem::take(&mut self.is_aborted) && commits {
                let why = "the transaction was rolled back, because a statement in it had failed";
                return Err(Fault::Sql(Code::State("25P02".to_owned()), why.to_owned()));
            }
        }
        result
    }
}

/// Statements that the server has no parameters for, and that are not worth keeping.
fn is_command(sql: &Sql) -> bool {
    sql.uses.is_empty() && (sql.is_transaction_control() || sql.is_definition())
}

impl Backend for Postgres {
    fn prepare(&mut self, lisp: &mut Interp, cursor: &mut Cursor) -> Outcome<()> {
        if is_command(&cursor.sql) || self.plans.contains_key(&cursor.sql.text) {
            return Ok(());
        }
        match self.plan(lisp, cursor) {
            // The values may yet settle it.
            Err(fault) if fault.has_state(is_about_types) && !cursor.parameters.is_empty() => {
                Ok(())
            }
            other => other.map(drop),
        }
    }

    fn fetch(&mut self, lisp: &mut Interp, cursor: &mut Cursor) -> Outcome<()> {
        cursor.phase = Phase::Done;
        let sql = Arc::clone(&cursor.sql);
        if sql.is_transaction_control() {
            return self.control_transaction(lisp, &sql);
        }
        let mut result = match is_command(&sql) {
            true => self.link.command(lisp, &sql.rewritten(|_| String::new())),
            false => self.run(lisp, cursor),
        };
        // Someone has changed a table since the statement was prepared.
        let is_stale = result.as_ref().is_err_and(|fault| {
            fault.has_state(|state| state == "0A000" || state.starts_with("42"))
        });
        if is_stale || sql.is_definition() {
            self.plans.clear();
        }
        if is_stale && !self.link.in_transaction && !is_command(&sql) {
            result = self.run(lisp, cursor);
        }
        self.is_aborted |= self.link.in_transaction
            && result.as_ref().is_err_and(|fault| fault.has_state(|_| true));
        result
    }

    fn columns(&mut self, lisp: &mut Interp, cursor: &Cursor) -> Outcome<Vec<Str>> {
        if is_command(&cursor.sql) {
            return Ok(Vec::new());
        }
        Ok(self.plan(lisp, cursor)?.columns.iter().map(|name| name.as_str().into()).collect())
    }

    fn last_change(&self) -> (i64, i64) {
        self.link.last_change
    }

    fn in_transaction(&self) -> bool {
        self.link.in_transaction
    }

    fn version(&self) -> i64 {
        self.link.version
    }

    fn is_alive(&mut self, lisp: &mut Interp, idle_since: Instant) -> bool {
        self.link.is_alive(lisp, idle_since)
    }

    fn recycle(&mut self, session_changed: bool) -> bool {
        self.is_aborted = false;
        if !session_changed {
            return self.link.roll_back();
        }
        self.plans.clear();
        let discard = async |connection: &mut PgConnection| {
            connection.clear_cached_statements().await?;
            connection.execute("DISCARD ALL").await.map(drop)
        };
        self.link.roll_back() && self.link.chore(discard)
    }
}
