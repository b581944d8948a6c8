//! MySQL and MariaDB.

use std::time::Instant;

use bytes::Buf;
use futures_util::TryStreamExt;
use sqlx::mysql::{MySqlArguments, MySqlColumn, MySqlConnection, MySqlRow};
use sqlx::{
    Arguments, AssertSqlSafe, Column, Either, Executor, Row, SqlSafeStr, SqlStr, Statement, Type,
    TypeInfo, ValueRef,
};

use super::connection::{Backend, Cursor, Phase};
use super::datum::{Datum, clock};
use super::remote::Link;
use super::scanner::Sql;
use super::{Fault, Outcome};
use crate::lisp::{Interp, Str, limits};

pub(super) struct MySql(Link<MySqlConnection>);

/// Statements that not every server can prepare.
fn is_command(sql: &Sql) -> bool {
    let verbs = ["lock", "unlock", "use", "xa"];
    sql.uses.is_empty()
        && (sql.is_transaction_control() || sql.is_definition() || verbs.contains(&&*sql.verb))
}

fn text_of(sql: &Sql) -> SqlStr {
    AssertSqlSafe(sql.rewritten(|_| "?".to_owned())).into_sql_str()
}

impl MySql {
    pub(super) fn open(lisp: &mut Interp, url: &str, until: Instant) -> Outcome<Self> {
        let mut link = Link::<MySqlConnection>::open(lisp, url, until)?;
        let (id, version): (u64, String) = link.talk(lisp, async |connection| {
            let row = connection.fetch_one("SELECT CONNECTION_ID(), VERSION()").await?;
            Ok((row.try_get_unchecked(0)?, row.try_get_unchecked(1)?))
        })?;
        let parts = version.split(|it: char| !it.is_ascii_digit()).take(3);
        link.version = parts.fold(0, |number, part| number * 100 + part.parse().unwrap_or(0));
        link.cancel = format!("KILL QUERY {id}");
        Ok(Self(link))
    }

    fn run(&mut self, lisp: &mut Interp, cursor: &mut Cursor) -> Outcome<()> {
        let mut arguments = MySqlArguments::default();
        for parameter in &cursor.sql.uses {
            let added = match &cursor.parameters[*parameter] {
                Datum::Null => arguments.add(None::<&str>),
                Datum::Bool(truth) => arguments.add(truth),
                Datum::Int(int) => arguments.add(int),
                Datum::Float(float) => arguments.add(float),
                Datum::Text(text) if let Ok(text) = std::str::from_utf8(text) => {
                    arguments.add(text)
                }
                Datum::Text(bytes) | Datum::Blob(bytes) => arguments.add(&**bytes),
            };
            added.map_err(|error| Fault::new(error.to_string()))?;
        }
        let (mut affected, mut last_id) = (0, 0);
        self.0.talk(lisp, async |connection| {
            let mut results =
                connection.fetch_many(sqlx::query_with(text_of(&cursor.sql), arguments));
            while let Some(result) = results.try_next().await?.filter(|_| !limits::is_halting()) {
                match result {
                    Either::Left(done) => {
                        (affected, last_id) =
                            (done.rows_affected() as i64, done.last_insert_id() as i64)
                    }
                    Either::Right(row) => {
                        cursor.columns.get_or_insert_with(|| names(row.columns()));
                        cursor.rows.push_back(
                            row.columns()
                                .iter()
                                .map(|column| decode(&row, column))
                                .collect::<sqlx::Result<_>>()?,
                        );
                    }
                }
            }
            Ok(())
        })?;
        if matches!(&*cursor.sql.verb, "insert" | "update" | "delete" | "replace") {
            let affected = affected.max(cursor.rows.len() as i64);
            self.0.last_change =
                (if last_id == 0 { self.0.last_change.0 } else { last_id }, affected);
        }
        Ok(())
    }
}

fn names(columns: &[MySqlColumn]) -> Vec<Str> {
    columns.iter().map(|column| column.name().into()).collect()
}

fn decode(row: &MySqlRow, column: &MySqlColumn) -> sqlx::Result<Datum> {
    let at = column.ordinal();
    if row.try_get_raw(at)?.is_null() {
        return Ok(Datum::Null);
    }
    let bytes: &[u8] = row.try_get_unchecked(at)?;
    Ok(match column.type_info().name() {
        "BOOLEAN" | "TINYINT" | "SMALLINT" | "MEDIUMINT" | "INT" | "BIGINT" | "YEAR" => {
            Datum::Int(row.try_get_unchecked(at)?)
        }
        name if name == "BIT" || name.ends_with("UNSIGNED") => {
            Datum::decimal(row.try_get_unchecked::<u64, _>(at)?.to_string())
        }
        "FLOAT" => Datum::single(row.try_get_unchecked(at)?),
        "DOUBLE" => Datum::Float(row.try_get_unchecked(at)?),
        "DECIMAL" => Datum::decimal(String::from_utf8_lossy(bytes).into_owned()),
        name @ ("DATE" | "DATETIME" | "TIMESTAMP" | "TIME") => Datum::text(temporal(name, bytes)),
        name if name == "JSON" || <str as Type<sqlx::MySql>>::compatible(column.type_info()) => {
            Datum::Text(bytes.into())
        }
        _ => Datum::Blob(bytes.into()),
    })
}

/// The server sends a length, then the fields up to the last that is not zero.
fn temporal(kind: &str, bytes: &[u8]) -> String {
    let mut padded = [0; 12];
    padded.iter_mut().zip(bytes.iter().skip(1)).for_each(|(field, byte)| *field = *byte);
    let mut fields = &padded[..];
    let time_of_day = |fields: &mut &[u8]| {
        let seconds = (0..3).fold(0, |sum, _| sum * 60 + i64::from(fields.get_u8()));
        seconds * 1_000_000 + i64::from(fields.get_u32_le())
    };
    if kind == "TIME" {
        let (sign, days) =
            (if fields.get_u8() == 0 { 1 } else { -1 }, i64::from(fields.get_u32_le().min(35)));
        return clock(sign * (days * 86_400_000_000 + time_of_day(&mut fields)));
    }
    let date = format!("{:04}-{:02}-{:02}", fields.get_u16_le(), fields.get_u8(), fields.get_u8());
    if kind == "DATE" { date } else { format!("{date} {}", clock(time_of_day(&mut fields))) }
}

impl Backend for MySql {
    fn prepare(&mut self, lisp: &mut Interp, cursor: &mut Cursor) -> Outcome<()> {
        self.columns(lisp, cursor).map(drop)
    }

    fn fetch(&mut self, lisp: &mut Interp, cursor: &mut Cursor) -> Outcome<()> {
        cursor.phase = Phase::Done;
        if !is_command(&cursor.sql) {
            return self.run(lisp, cursor);
        }
        self.0.command(lisp, text_of(&cursor.sql).as_str())?;
        self.0.note(&cursor.sql);
        if cursor.sql.is_definition() {
            // The kept statements would go on describing the old tables.
            self.0.talk(lisp, async |connection| {
                sqlx::Connection::clear_cached_statements(connection).await
            })?;
        }
        Ok(())
    }

    fn columns(&mut self, lisp: &mut Interp, cursor: &Cursor) -> Outcome<Vec<Str>> {
        if is_command(&cursor.sql) || cursor.columns.is_some() {
            return Ok(cursor.columns.clone().unwrap_or_default());
        }
        Ok(names(
            self.0
                .talk(lisp, async |connection| connection.prepare(text_of(&cursor.sql)).await)?
                .columns(),
        ))
    }

    fn last_change(&self) -> (i64, i64) {
        self.0.last_change
    }

    fn in_transaction(&self) -> bool {
        self.0.in_transaction
    }

    fn version(&self) -> i64 {
        self.0.version
    }

    fn is_alive(&mut self, lisp: &mut Interp, idle_since: Instant) -> bool {
        self.0.is_alive(lisp, idle_since)
    }

    /// sqlx cannot send the protocol's reset, so a changed session costs the connection.
    fn recycle(&mut self, session_changed: bool) -> bool {
        self.0.in_transaction |= session_changed;
        self.0.roll_back() && !session_changed
    }
}
