//! Making the server refuse a plan whose tables have changed.
//!
//! After a change of schema the server reads a prepared statement again, with the parameter types
//! that it had. A value cast for an `integer` column would then go into a `text` one without a
//! word. So a kept statement gets a `WITH` query that nothing refers to. It is never run and needs
//! no privilege, but it can be read only while the columns have the types that the plan assumed:
//!
//! ```sql
//! WITH dragonfly_guard_0 AS (SELECT ARRAY[zip] = NULL::integer[] FROM places) INSERT INTO places ...
//! ```

use sqlx::Row;

use super::Postgres;
use crate::db::Outcome;
use crate::db::sql::Sql;
use crate::lisp::Interp;

/// For each relation that one of the names `$1` may mean, a query that checks the columns so named.
/// For the table `$2`, one that checks all columns by their positions.
const CHECKS: &str = "WITH found AS ( \
        SELECT c.oid, a.attnum, a.attname, c.oid = to_regclass($2) AS is_target, \
            format_type(coalesce(nullif(t.typarray, 0), t.oid), -1) AS array_type \
        FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace \
        JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped \
        JOIN pg_type t ON t.oid = a.atttypid \
        WHERE c.relname = ANY($1::text[]::name[]) AND c.relkind IN ('r', 'p', 'v', 'm', 'f') \
            AND (n.nspname = ANY($1::text[]::name[]) AND has_schema_privilege(n.oid, 'USAGE') OR pg_table_is_visible(c.oid))) \
    SELECT format('SELECT %s FROM %s', string_agg(format('ARRAY[%I] = NULL::%s', attname, array_type), ', '), oid::regclass) \
        FROM found WHERE attname = ANY($1::text[]::name[]) GROUP BY oid \
    UNION ALL SELECT format('SELECT %s FROM %s AS t(%s)', string_agg(format('ARRAY[c%s] = NULL::%s', attnum, array_type), ', '), \
            oid::regclass, string_agg('c' || attnum, ', ' ORDER BY attnum)) \
        FROM found WHERE is_target GROUP BY oid";

impl Postgres {
    /// The queries that hold while the types of the statement's columns stay as they are now.
    pub(super) fn type_checks(&mut self, lisp: &mut Interp, sql: &Sql) -> Outcome<Vec<String>> {
        let mut names: Vec<String> = sql.identifiers().collect();
        names.sort();
        names.dedup();
        let query = sqlx::query(CHECKS).persistent(false).bind(names).bind(sql.inserted_table());
        self.talk(lisp, async |connection| {
            query.fetch_all(connection).await?.iter().map(|row| row.try_get(0)).collect()
        })
    }
}

/// Only the primary key lets a query be grouped by one column and still select the others.
pub(super) fn key_check(table: &str, key: &str) -> String {
    format!("SELECT t.* FROM {table} AS t GROUP BY t.{key}")
}

/// `text` is the statement's, with its placeholders rewritten.
pub(super) fn guarded(sql: &Sql, text: &str, checks: &[String]) -> String {
    let named =
        checks.iter().enumerate().map(|(at, check)| format!("dragonfly_guard_{at} AS ({check})"));
    let queries = named.collect::<Vec<_>>().join(", ");
    match sql.with_clause_start() {
        _ if checks.is_empty() => text.to_owned(),
        Some(at) => format!("{} {queries}, {}", &text[..at], &text[at..]),
        None => format!("WITH {queries} {text}"),
    }
}
