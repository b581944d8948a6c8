//! MySQL's binary formats, to and from [`Datum`].

use bytes::Buf;
use sqlx::mysql::{MySqlArguments, MySqlColumn, MySqlRow};
use sqlx::{Arguments, Column, Row as _, Type, TypeInfo, ValueRef};

use crate::db::datum::{Datum, Row, clock};
use crate::db::{Fault, Outcome};

pub(super) fn arguments<'a>(values: impl Iterator<Item = &'a Datum>) -> Outcome<MySqlArguments> {
    let mut arguments = MySqlArguments::default();
    for value in values {
        let added = match value {
            Datum::Null => arguments.add(None::<&str>),
            Datum::Bool(truth) => arguments.add(truth),
            Datum::Int(int) => arguments.add(int),
            Datum::Float(float) => arguments.add(float),
            Datum::Text(text) if let Ok(text) = std::str::from_utf8(text) => arguments.add(text),
            Datum::Text(bytes) | Datum::Blob(bytes) => arguments.add(&**bytes),
        };
        added.map_err(|error| Fault::new(error.to_string()))?;
    }
    Ok(arguments)
}

pub(super) fn decode_row(row: &MySqlRow) -> sqlx::Result<Row> {
    row.columns().iter().map(|column| decode(row, column)).collect()
}

fn decode(row: &MySqlRow, column: &MySqlColumn) -> sqlx::Result<Datum> {
    let at = column.ordinal();
    if row.try_get_raw(at)?.is_null() {
        return Ok(Datum::Null);
    }
    let bytes: &[u8] = row.try_get_unchecked(at)?;
    Ok(match column.type_info().name() {
        // sqlx gives this name to `tinyint(1) unsigned` too.
        "BOOLEAN" if <u8 as Type<sqlx::MySql>>::compatible(column.type_info()) => {
            Datum::Int(row.try_get_unchecked::<u8, _>(at)?.into())
        }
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
