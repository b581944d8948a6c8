//! How a statement is sent for one mix of values, and keeping that while it is right.

use std::sync::Arc;
use std::time::{Duration, Instant};

use foldhash::{HashMap, HashSet};
use sqlx::postgres::types::Oid;
use sqlx::{Column, Row, SqlStr, Statement};

use super::typing::{Shape, Typed};
use super::values::oid;
use super::{Postgres, guard};
use crate::db::Outcome;
use crate::db::backend::{Backend, KEPT_STATEMENTS, State};
use crate::db::cursor::Cursor;
use crate::db::datum::Datum;
use crate::db::sql::Sql;
use crate::lisp::{Interp, Str};

/// The table's primary key, if that is one integer column which we may read.
const SERIAL_KEY: &str = "SELECT quote_ident(a.attname) FROM pg_index i \
    JOIN pg_attribute a ON a.attrelid = i.indrelid AND a.attnum = i.indkey[0] \
    JOIN pg_class c ON c.oid = i.indrelid \
    WHERE i.indrelid = to_regclass($1) AND i.indisprimary AND i.indnkeyatts = 1 AND a.atttypid IN (20, 21, 23) \
    AND NOT c.relrowsecurity AND NOT c.relhasrules AND has_column_privilege(i.indrelid, a.attnum, 'SELECT')";

/// Whether any of the functions `$1` is a user's, and whether any other that was added is volatile.
const FUNCTIONS: &str = "SELECT coalesce(bool_or(d.objid IS NULL), false), coalesce(bool_or(p.provolatile = 'v'), false) \
    FROM pg_proc p LEFT JOIN pg_depend d ON d.classid = 'pg_proc'::regclass AND d.objid = p.oid AND d.deptype = 'e' \
    WHERE p.pronamespace <> 'pg_catalog'::regnamespace AND lower(p.proname) = ANY($1)";

/// Whether a table with one of the names `$1` could be hidden by a new one earlier in the search path,
/// or, if `$2`, has a column of an enum. The server does not read a statement again when either changes.
const IS_FRAGILE: &str = "SELECT EXISTS (SELECT FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace \
    WHERE c.relname = ANY($1::text[]::name[]) AND c.relkind IN ('r', 'p', 'v', 'm', 'f') \
    AND (n.nspname = ANY((current_schemas(false))[2:]) OR $2 AND EXISTS ( \
        SELECT FROM pg_attribute a JOIN pg_type t ON t.oid = a.atttypid WHERE a.attrelid = c.oid AND t.typtype = 'e')))";

/// How long such a plan is kept.
const FRAGILE_LIFETIME: Duration = Duration::from_secs(1);

pub(super) struct Plan {
    pub(super) serial: u64,
    pub(super) text: SqlStr,
    pub(super) slots: Vec<Slot>,
    /// Whether we have added a last column, for `rowid`.
    pub(super) returns_key: bool,
    /// Whether it calls a function that may change the session.
    pub(super) has_effects: bool,
    /// Whether the server will refuse it when it is no longer right.
    pub(super) can_be_kept: bool,
    expires: Option<Instant>,
}

impl Plan {
    fn has_expired(&self) -> bool {
        self.expires.is_some_and(|expires| expires <= Instant::now())
    }
}

/// Whether the server may read this literal as a time, which it does once, by that moment's clock and zone.
fn may_be_a_time(literal: &str) -> bool {
    let has_word = |word: &str| {
        ["now", "today", "tomorrow", "yesterday"].iter().any(|it| word.eq_ignore_ascii_case(it))
    };
    let is_date_part =
        |it: &[u8]| it[0].is_ascii_digit() && b"-/:".contains(&it[1]) && it[2].is_ascii_digit();
    let bytes = literal.as_bytes();
    literal.split(|it: char| !it.is_ascii_alphabetic()).any(has_word)
        || bytes.windows(3).any(is_date_part)
        || bytes.windows(4).any(|year| year.iter().all(u8::is_ascii_digit))
}

pub(super) struct Slot {
    pub(super) parameter: usize,
    pub(super) sent_as: u32,
    pub(super) is_instant: bool,
}

/// One statement's plans, each with the values that it is for.
type Variants = Vec<(Vec<Shape>, Arc<Plan>)>;

#[derive(Default)]
pub(super) struct Plans {
    /// By the text of each statement that the server has accepted.
    known: HashMap<String, Variants>,
    /// The inserts among them whose tables had no key.
    keyless: Vec<String>,
    /// Those that have run in this transaction. It holds locks on their tables, so they stay right.
    locked: HashSet<u64>,
}

impl Plans {
    pub(super) fn knows(&self, sql: &Sql) -> bool {
        self.known.contains_key(&sql.text)
    }

    pub(super) fn note(&mut self, sql: &Sql) -> &mut Variants {
        if self.known.values().map(|plans| plans.len().max(1)).sum::<usize>() >= KEPT_STATEMENTS {
            self.clear();
        }
        self.known.entry(sql.text.clone()).or_default()
    }

    pub(super) fn get(&self, cursor: &Cursor) -> Option<Arc<Plan>> {
        let fits =
            |shapes: &[Shape]| cursor.parameters.iter().map(Shape::of).eq(shapes.iter().copied());
        self.known
            .get(&cursor.sql.text)?
            .iter()
            .find(|(shapes, plan)| fits(shapes) && !plan.has_expired())
            .map(|(_, plan)| Arc::clone(plan))
    }

    pub(super) fn keep(&mut self, cursor: &Cursor, plan: Plan) {
        let is_keyless = cursor.sql.is_insert() && !plan.returns_key;
        let variants = self.note(&cursor.sql);
        variants.retain(|(_, plan)| !plan.has_expired());
        variants.push((cursor.parameters.iter().map(Shape::of).collect(), Arc::new(plan)));
        if is_keyless && !self.keyless.contains(&cursor.sql.text) {
            self.keyless.push(cursor.sql.text.clone());
        }
    }

    pub(super) fn forget(&mut self, sql: &Sql) {
        self.known.remove(&sql.text);
        self.keyless.retain(|text| *text != sql.text);
    }

    pub(super) fn forget_keyless_inserts(&mut self) {
        for text in self.keyless.drain(..) {
            self.known.remove(&text);
        }
    }

    pub(super) fn clear(&mut self) {
        *self = Self::default();
    }

    /// Notes that the plan is about to run, and says whether it has not yet in this transaction.
    pub(super) fn lock(&mut self, plan: &Plan) -> bool {
        self.locked.insert(plan.serial)
    }

    pub(super) fn forget_locks(&mut self) {
        self.locked.clear();
    }
}

impl Postgres {
    /// The names of the columns that the statement would give now.
    pub(super) fn describe_now(&mut self, lisp: &mut Interp, cursor: &Cursor) -> Outcome<Vec<Str>> {
        let typed = self.attempting(lisp, |this, lisp| {
            this.settle_types(lisp, &cursor.sql, "", &cursor.parameters)
        })?;
        Ok(typed.statement.columns().iter().map(|column| column.name().into()).collect())
    }

    /// Must be called in a transaction, whose locks keep the tables as they were found.
    pub(super) fn make_plan(
        &mut self,
        lisp: &mut Interp,
        sql: &Sql,
        values: &[Datum],
    ) -> Outcome<Plan> {
        let key = self.serial_key(lisp, sql)?;
        let joiner = if sql.has_clause("returning") { "," } else { " RETURNING" };
        let suffix = key.as_ref().map(|key| format!("{joiner} {key}")).unwrap_or_default();
        let (calls_users, calls_volatile) = self.whose_functions(lisp, sql)?;
        self.attempting(lisp, |this, lisp| {
            let typed = this.settle_types(lisp, sql, &suffix, values)?;
            let (slots, casts) = this.choose_casts(lisp, &typed)?;
            let text = typed.slots.text(sql, &casts) + &suffix;
            let wide = |at: usize| {
                matches!(typed.given[at], oid::BOOL | oid::INT8 | oid::FLOAT8 | oid::BYTEA)
            };
            let depends_on_types = !(0..slots.len()).all(wide);
            // No guard notices that a function takes other types now, nor covers an insert within a statement.
            let is_unguarded = calls_users || sql.has_nested_change() || sql.verb == "merge";
            let goes_stale = depends_on_types && is_unguarded || sql.literals().any(may_be_a_time);
            // That refuses to run under the savepoint that shields a kept plan.
            let exports = sql.has_word("pg_export_snapshot");
            let mut can_be_kept = sql.is_query() && !goes_stale && !exports;
            let is_fragile = can_be_kept && this.is_fragile(lisp, sql)?;
            let mut checks = if can_be_kept && depends_on_types {
                this.type_checks(lisp, sql)?
            } else {
                Vec::new()
            };
            checks.extend(
                sql.inserted_table()
                    .zip(key.as_ref())
                    .map(|(table, key)| guard::key_check(table, key)),
            );
            let mut chosen = this.unique(&guard::guarded(sql, &text, &checks));
            if !checks.is_empty() {
                let types: Vec<u32> = slots.iter().map(|slot| slot.sent_as).collect();
                match this.describe(lisp, chosen.clone(), &types) {
                    Ok(_) => {}
                    // Not every statement takes a guard: one on a table with rules, for instance.
                    Err(fault) if fault.failure().is_some() && this.state() == State::Open => {
                        (chosen, can_be_kept) = (this.unique(&text), false);
                    }
                    Err(fault) => return Err(fault),
                }
            }
            let has_effects = calls_users || calls_volatile;
            Ok(Plan {
                serial: this.serial,
                text: chosen,
                slots,
                returns_key: key.is_some(),
                has_effects,
                can_be_kept,
                expires: is_fragile.then(|| Instant::now() + FRAGILE_LIFETIME),
            })
        })
    }

    fn serial_key(&mut self, lisp: &mut Interp, sql: &Sql) -> Outcome<Option<String>> {
        let Some(table) = sql.inserted_table() else { return Ok(None) };
        let query = sqlx::query_scalar(SERIAL_KEY).persistent(false).bind(table);
        self.talk(lisp, async |connection| query.fetch_optional(connection).await)
    }

    fn is_fragile(&mut self, lisp: &mut Interp, sql: &Sql) -> Outcome<bool> {
        let names: Vec<String> = sql.identifiers().collect();
        let query = sqlx::query_scalar(IS_FRAGILE)
            .persistent(false)
            .bind(names)
            .bind(sql.literals().next().is_some());
        self.talk(lisp, async |connection| query.fetch_one(connection).await)
    }

    fn whose_functions(&mut self, lisp: &mut Interp, sql: &Sql) -> Outcome<(bool, bool)> {
        if sql.calls.is_empty() {
            return Ok((false, false));
        }
        let query = sqlx::query(FUNCTIONS).persistent(false).bind(&sql.calls);
        self.talk(lisp, async |connection| {
            let row = query.fetch_one(connection).await?;
            Ok((row.try_get(0)?, row.try_get(1)?))
        })
    }

    /// What we cannot encode is sent as text, and the server converts it.
    fn choose_casts(
        &mut self,
        lisp: &mut Interp,
        typed: &Typed,
    ) -> Outcome<(Vec<Slot>, Vec<Option<String>>)> {
        let is_encoded = |at: usize| {
            matches!(typed.inferred[at], oid::TEXT | oid::VARCHAR | oid::BYTEA)
                || matches!(typed.given[at], oid::BOOL | oid::INT4 | oid::INT8 | oid::FLOAT8)
        };
        let count = typed.given.len();
        let wanted: Vec<Oid> =
            (0..count).filter(|at| !is_encoded(*at)).map(|at| Oid(typed.inferred[at])).collect();
        let mut names = Vec::new().into_iter();
        if !wanted.is_empty() {
            let query =
                sqlx::query_scalar::<_, String>("SELECT format_type(unnest($1::oid[]), -1)")
                    .persistent(false)
                    .bind(wanted);
            names =
                self.talk(lisp, async |connection| query.fetch_all(connection).await)?.into_iter();
        }
        let slot = |at: usize| {
            let (inferred, cast) =
                (typed.inferred[at], if is_encoded(at) { None } else { names.next() });
            let sent_as = if cast.is_some() { oid::TEXT } else { inferred };
            (
                Slot {
                    parameter: typed.slots.parameters[at],
                    sent_as,
                    is_instant: inferred == oid::TIMESTAMPTZ,
                },
                cast,
            )
        };
        Ok((0..count).map(slot).unzip())
    }
}
