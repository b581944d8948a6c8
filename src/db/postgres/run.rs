//! Running a statement, once.

use std::sync::Arc;

use futures_util::TryStreamExt;
use sqlx::postgres::{PgArguments, PgRow};
use sqlx::{Arguments, AssertSqlSafe, Column, Either, Executor, Row as _, ValueRef};

use super::Postgres;
use super::plan::Plan;
use super::session::may_set_zone;
use super::values::{Parameter, decode, oid};
use super::zone::Zone;
use crate::db::backend::{Backend, State};
use crate::db::cursor::Cursor;
use crate::db::datum::{Datum, Row};
use crate::db::sql::Sql;
use crate::db::{Fault, Outcome};
use crate::lisp::{Interp, limits};

/// A query may select 1,664 columns.
const CONVERTED_AT_ONCE: usize = 1000;

/// A value that is still in the server's binary format.
struct Undecoded {
    row: usize,
    column: usize,
    kind: u32,
}

fn decode_row(
    row: &PgRow,
    at: usize,
    zone: &mut Zone,
    undecoded: &mut Vec<Undecoded>,
) -> sqlx::Result<Row> {
    let datum = |column: &sqlx::postgres::PgColumn| {
        let value = row.try_get_raw(column.ordinal())?;
        if value.is_null() {
            return Ok(Datum::Null);
        }
        let (kind, bytes) = (column.type_info(), value.as_bytes().map_err(sqlx::Error::Decode)?);
        Ok(decode(kind, bytes, zone).unwrap_or_else(|| {
            undecoded.push(Undecoded {
                row: at,
                column: column.ordinal(),
                kind: kind.oid().map_or(oid::BYTEA, |it| it.0),
            });
            Datum::Blob(bytes.into())
        }))
    };
    row.columns().iter().map(datum).collect()
}

fn add(arguments: &mut PgArguments, datum: &Datum, sent_as: u32) -> Outcome<()> {
    arguments.add(Parameter { datum, sent_as }).map_err(|error| Fault::new(error.to_string()))
}

impl Postgres {
    pub(super) fn run(&mut self, lisp: &mut Interp, cursor: &mut Cursor) -> Outcome<()> {
        if let Some(plan) = self.plans.get(cursor) {
            match self.run_kept(lisp, cursor, &plan)? {
                true => return Ok(()),
                false => self.plans.forget(&cursor.sql),
            }
        }
        let sql = Arc::clone(&cursor.sql);
        // A procedure may commit, which it cannot inside a transaction of ours.
        if sql.verb == "call" && self.pooler.is_none() {
            let plan =
                self.atomically(lisp, |this, lisp| this.make_plan(lisp, &sql, &cursor.parameters))?;
            return self.execute(lisp, cursor, &plan);
        }
        if sql.verb == "call" && sql.uses.is_empty() && self.describe_now(lisp, cursor)?.is_empty()
        {
            return self.run_command(lisp, &sql);
        }
        self.atomically(lisp, |this, lisp| {
            let plan = this.make_plan(lisp, &sql, &cursor.parameters)?;
            this.execute(lisp, cursor, &plan)?;
            if plan.can_be_kept {
                this.plans.lock(&plan);
                this.plans.keep(cursor, plan);
            }
            Ok(())
        })
    }

    /// Gives `false`, with nothing done, if the plan is out of date.
    fn run_kept(&mut self, lisp: &mut Interp, cursor: &mut Cursor, plan: &Plan) -> Outcome<bool> {
        let is_shielded = self.state == State::Open && self.plans.lock(plan);
        if is_shielded {
            self.command(lisp, "SAVEPOINT dragonfly_plan")?;
        }
        let can_recover = is_shielded || self.state == State::Idle;
        let result = match self.pooler {
            Some(_) => self.atomically(lisp, |this, lisp| this.execute(lisp, cursor, plan)),
            None => self.execute(lisp, cursor, plan),
        };
        match result {
            // Each savepoint that stayed would hold a lock until the transaction's end.
            Ok(()) if is_shielded => self.command(lisp, "RELEASE dragonfly_plan").map(|()| true),
            Ok(()) => Ok(true),
            Err(fault) if can_recover && fault.is(|it| it.is_before_running) => {
                if is_shielded {
                    self.control(
                        lisp,
                        "ROLLBACK TO dragonfly_plan; RELEASE dragonfly_plan",
                        State::Open,
                    )?;
                }
                Ok(false)
            }
            Err(fault) => {
                if fault.is(|it| it.is_before_running || it.state().starts_with("42")) {
                    self.plans.forget(&cursor.sql);
                }
                Err(fault)
            }
        }
    }

    fn execute(&mut self, lisp: &mut Interp, cursor: &mut Cursor, plan: &Plan) -> Outcome<()> {
        self.find_zone(lisp)?;
        let mut arguments = PgArguments::default();
        for slot in &plan.slots {
            let value = &cursor.parameters[slot.parameter];
            let with_offset = if slot.is_instant { self.zone.write(value)? } else { None };
            add(&mut arguments, with_offset.as_ref().unwrap_or(value), slot.sent_as)?;
        }
        if plan.has_effects || may_set_zone(&cursor.sql) {
            self.traces.is_changed |= plan.has_effects;
            self.zone.doubt();
            self.plans.forget_locks();
        }
        let query = sqlx::query_with(plan.text.clone(), arguments)
            .persistent(self.keeps_statements && plan.can_be_kept);
        let (mut count, mut key, mut undecoded, mut zone) =
            (0, None, Vec::new(), std::mem::take(&mut self.zone));
        cursor.rows.clear();
        let result = self.talk(lisp, async |connection| {
            let mut results = connection.fetch_many(query);
            while let Some(result) = results.try_next().await?.filter(|_| !limits::is_halting()) {
                let row = match result {
                    Either::Left(end) => {
                        count = end.rows_affected();
                        continue;
                    }
                    Either::Right(row) => row,
                };
                let mut cells = decode_row(&row, cursor.rows.len(), &mut zone, &mut undecoded)?;
                key = cells.pop_if(|_| plan.returns_key).and_then(|key| key.as_int());
                cursor.columns.get_or_insert_with(|| {
                    row.columns()[..cells.len()].iter().map(|it| it.name().into()).collect()
                });
                cursor.rows.extend((!cells.is_empty()).then_some(cells));
            }
            Ok(())
        });
        self.zone = zone;
        result?;
        self.note_change(&cursor.sql, count, key);
        undecoded
            .chunks(CONVERTED_AT_ONCE)
            .try_for_each(|values| self.convert(lisp, cursor, values))
    }

    /// Sends values of rare types back to the server, for their text.
    fn convert(
        &mut self,
        lisp: &mut Interp,
        cursor: &mut Cursor,
        values: &[Undecoded],
    ) -> Outcome<()> {
        let mut arguments = PgArguments::default();
        for value in values {
            add(&mut arguments, &cursor.rows[value.row][value.column], value.kind)?;
        }
        let outputs: Vec<String> =
            (1..=values.len()).map(|slot| format!("${slot}::text")).collect();
        let query =
            sqlx::query_with(AssertSqlSafe(format!("SELECT {}", outputs.join(", "))), arguments)
                .persistent(false);
        let converted = self.talk(lisp, async |connection| {
            let row = query.fetch_one(connection).await?;
            for (at, value) in values.iter().enumerate() {
                cursor.rows[value.row][value.column] = Datum::text(row.try_get::<&str, _>(at)?);
            }
            Ok(())
        });
        let is_stored = self.state == State::Idle && !cursor.sql.is_read();
        let start =
            if is_stored { "the statement has run, but one of its columns" } else { "a column" };
        converted.map_err(|fault| {
            fault
                .within(format_args!("{start} has no Lisp form; select it as name::text"))
                .edit(|it| it.is_before_running = false)
        })
    }

    fn note_change(&mut self, sql: &Sql, count: u64, key: Option<i64>) {
        if sql.is_change() || sql.has_nested_change() {
            self.changes = count as i64;
        }
        if sql.is_insert() && count > 0 {
            self.rowid = key;
        } else if !sql.is_insert()
            && (sql.verb == "merge" || sql.has_nested_change())
            && sql.has_word("insert")
        {
            self.rowid = None;
        }
    }

    /// For what has neither parameters nor rows, and may be unable to run in a transaction.
    pub(super) fn run_command(&mut self, lisp: &mut Interp, sql: &Sql) -> Outcome<()> {
        if may_set_zone(sql) {
            self.zone.doubt();
        }
        self.plans.forget_locks();
        let mut counts = Vec::new();
        let result = self.talk(lisp, async |connection| {
            let mut results = connection.execute_many(AssertSqlSafe(sql.plain()));
            while let Some(end) = results.try_next().await? {
                counts.push(end.rows_affected());
            }
            Ok(())
        });
        result.map_err(|fault| fault.edit(|it| it.completed = counts.len()))?;
        sql.statements()
            .iter()
            .zip(counts)
            .for_each(|(statement, count)| self.note_change(statement, count, None));
        Ok(())
    }
}
