//! PostgreSQL's binary formats, to and from [`Datum`].

use std::fmt::Write;
use std::net::IpAddr;

use bytes::Buf;
use sqlx::encode::IsNull;
use sqlx::error::BoxDynError;
use sqlx::postgres::types::Oid;
use sqlx::postgres::{PgArgumentBuffer, PgTypeInfo, PgTypeKind};
use sqlx::{Encode, Postgres, Type, TypeInfo};

use super::zone::Zone;
use crate::db::datum::{Datum, clock};

pub(super) mod oid {
    pub(in crate::db) const UNSPECIFIED: u32 = 0;
    pub(in crate::db) const BOOL: u32 = 16;
    pub(in crate::db) const BYTEA: u32 = 17;
    pub(in crate::db) const INT8: u32 = 20;
    pub(in crate::db) const INT4: u32 = 23;
    pub(in crate::db) const TEXT: u32 = 25;
    pub(in crate::db) const FLOAT8: u32 = 701;
    pub(in crate::db) const VARCHAR: u32 = 1043;
    pub(in crate::db) const TIMESTAMPTZ: u32 = 1184;
    pub(in crate::db) const NUMERIC: u32 = 1700;
}

const MICROSECONDS_A_DAY: i64 = 86_400_000_000;

pub(super) struct Parameter<'a> {
    pub(super) datum: &'a Datum,
    pub(super) sent_as: u32,
}

impl Type<Postgres> for Parameter<'_> {
    fn type_info() -> PgTypeInfo {
        PgTypeInfo::with_oid(Oid(oid::TEXT))
    }
}

impl Encode<'_, Postgres> for Parameter<'_> {
    fn encode_by_ref(&self, out: &mut PgArgumentBuffer) -> Result<IsNull, BoxDynError> {
        match (self.datum, self.sent_as) {
            (Datum::Null, _) => return Ok(IsNull::Yes),
            (Datum::Bool(truth), oid::BOOL) => out.push((*truth).into()),
            (Datum::Int(int), oid::INT4) => out.extend(i32::try_from(*int)?.to_be_bytes()),
            (Datum::Int(int), oid::INT8) => out.extend(int.to_be_bytes()),
            (Datum::Float(float), oid::FLOAT8) => out.extend(float.to_be_bytes()),
            (Datum::Text(bytes) | Datum::Blob(bytes), _) => out.extend_from_slice(bytes),
            (other, _) => out.extend(other.to_text().as_bytes()),
        }
        Ok(IsNull::No)
    }

    fn produces(&self) -> Option<PgTypeInfo> {
        Some(PgTypeInfo::with_oid(Oid(self.sent_as)))
    }
}

/// `None` for the types whose text only the server can write.
pub(super) fn decode(kind: &PgTypeInfo, mut bytes: &[u8], zone: &mut Zone) -> Option<Datum> {
    Some(match kind.name() {
        "BOOL" => Datum::Bool(bytes == [1]),
        "INT2" | "INT4" | "INT8" => Datum::Int(bytes.try_get_int(bytes.len().min(8)).ok()?),
        "OID" | "xid" => Datum::Int(bytes.try_get_u32().ok()?.into()),
        "FLOAT4" => Datum::single(bytes.try_get_f32().ok()?),
        "FLOAT8" => Datum::Float(bytes.try_get_f64().ok()?),
        "NUMERIC" => Datum::decimal(numeric(bytes)?),
        "MONEY" => {
            let cents = bytes.try_get_i64().ok()?;
            Datum::text(format!(
                "{}{}.{:02}",
                if cents < 0 { "-" } else { "" },
                (cents / 100).abs(),
                (cents % 100).abs()
            ))
        }
        "TEXT" | "VARCHAR" | "CHAR" | "\"CHAR\"" | "NAME" | "JSON" | "UNKNOWN" | "VOID" | "xml"
        | "citext" => Datum::Text(bytes.into()),
        "JSONB" => Datum::Text(bytes.get(1..)?.into()),
        "BYTEA" => Datum::Blob(bytes.into()),
        "UUID" => {
            let hex = format!("{:032x}", bytes.try_get_u128().ok()?);
            Datum::text([&hex[..8], &hex[8..12], &hex[12..16], &hex[16..20], &hex[20..]].join("-"))
        }
        "DATE" => Datum::text(match bytes.try_get_i32().ok()? {
            i32::MAX => "infinity".to_owned(),
            i32::MIN => "-infinity".to_owned(),
            days => date(days.into())?,
        }),
        "TIMESTAMP" => Datum::text(timestamp(bytes.try_get_i64().ok()?)?),
        "TIMESTAMPTZ" => Datum::text(zone.read(bytes.try_get_i64().ok()?)?),
        "TIME" => Datum::text(clock(bytes.try_get_i64().ok()?)),
        "TIMETZ" => {
            let (time, west) = (bytes.try_get_i64().ok()?, bytes.try_get_i32().ok()?);
            let minutes = west.unsigned_abs() / 60;
            Datum::text(format!(
                "{}{}{:02}:{:02}",
                clock(time),
                if west > 0 { '-' } else { '+' },
                minutes / 60,
                minutes % 60
            ))
        }
        "INTERVAL" => {
            let (time, days, months) =
                (bytes.try_get_i64().ok()?, bytes.try_get_i32().ok()?, bytes.try_get_i32().ok()?);
            let part = |count: i32, unit| {
                if count == 0 { String::new() } else { format!("{count} {unit} ") }
            };
            Datum::text(part(months, "mons") + &part(days, "days") + &clock(time))
        }
        "INET" | "CIDR" => {
            let ([_, bits, is_network, _], address) = bytes.split_first_chunk()?;
            let v4 = <[u8; 4]>::try_from(address).map(IpAddr::from);
            let ip = v4.or_else(|_| <[u8; 16]>::try_from(address).map(IpAddr::from)).ok()?;
            Datum::text(if *is_network == 0 && usize::from(*bits) == address.len() * 8 {
                ip.to_string()
            } else {
                format!("{ip}/{bits}")
            })
        }
        _ => match kind.kind() {
            PgTypeKind::Enum(_) => Datum::Text(bytes.into()),
            PgTypeKind::Domain(base) => decode(base, bytes, zone)?,
            PgTypeKind::Array(item) => Datum::text(array(item, bytes, zone)?),
            _ => return None,
        },
    })
}

pub(super) fn timestamp(microseconds: i64) -> Option<String> {
    Some(match microseconds {
        i64::MAX => "infinity".to_owned(),
        i64::MIN => "-infinity".to_owned(),
        time => format!(
            "{} {}",
            date(time.div_euclid(MICROSECONDS_A_DAY))?,
            clock(time.rem_euclid(MICROSECONDS_A_DAY))
        ),
    })
}

/// `None` outside the years 1 to 9999, which PostgreSQL writes in a way of its own.
fn date(days: i64) -> Option<String> {
    let date =
        jiff::civil::date(2000, 1, 1).checked_add(jiff::Span::new().try_days(days).ok()?).ok()?;
    (date.year() > 0).then(|| date.to_string())
}

/// The digits come in groups of four, and `weight` says which group ends at the point.
fn numeric(mut bytes: &[u8]) -> Option<String> {
    let [_, weight, sign, scale] = [(); 4].map(|()| bytes.try_get_i16().ok());
    let (weight, scale) = (i32::from(weight?), scale? as usize);
    let mut text = match sign? as u16 {
        0xC000 => return Some("NaN".to_owned()),
        0xD000 => return Some("Infinity".to_owned()),
        0xF000 => return Some("-Infinity".to_owned()),
        0 => String::new(),
        _ => "-".to_owned(),
    };
    let group = |at: i32| {
        usize::try_from(at).ok().and_then(|at| bytes.get(2 * at..)?.try_get_u16().ok()).unwrap_or(0)
    };
    write!(text, "{}", group(weight.min(0))).ok()?;
    (1..=weight).try_for_each(|at| write!(text, "{:04}", group(at))).ok()?;
    if scale > 0 {
        let fraction: String =
            (1..=scale.div_ceil(4) as i32).map(|at| format!("{:04}", group(weight + at))).collect();
        write!(text, ".{}", &fraction[..scale]).ok()?;
    }
    Some(text)
}

/// An array as PostgreSQL writes one, `{1,2}`, which it also reads.
fn array(item: &PgTypeInfo, mut bytes: &[u8], zone: &mut Zone) -> Option<String> {
    fn level(
        item: &PgTypeInfo,
        lengths: &[i32],
        bytes: &mut &[u8],
        zone: &mut Zone,
    ) -> Option<String> {
        if let Some((length, inner)) = lengths.split_first() {
            let items: Option<Vec<String>> =
                (0..*length).map(|_| level(item, inner, bytes, zone)).collect();
            return Some(format!("{{{}}}", items?.join(",")));
        }
        let Ok(length) = usize::try_from(bytes.try_get_i32().ok()?) else {
            return Some("NULL".to_owned());
        };
        Some(match decode(item, bytes.split_off(..length)?, zone)? {
            Datum::Blob(_) => return None,
            Datum::Text(text) => {
                format!("\"{}\"", text.lossy().replace('\\', "\\\\").replace('"', "\\\""))
            }
            other => other.to_text(),
        })
    }
    let [dimensions, _, _] = [(); 3].map(|()| bytes.try_get_i32().ok());
    // Each length is followed by a lower bound.
    let lengths: Option<Vec<i32>> =
        (0..dimensions?).map(|_| Some((bytes.try_get_i64().ok()? >> 32) as i32)).collect();
    match &lengths?[..] {
        [] => Some("{}".to_owned()),
        lengths => level(item, lengths, &mut bytes, zone),
    }
}
