//! The values that go into and come out of a database.

use super::{Fault, Outcome};
use crate::lisp::{Interp, Str, Value};

#[derive(Clone)]
pub(super) enum Datum {
    Null,
    Bool(bool),
    Int(i64),
    Float(f64),
    Text(Str),
    Blob(Str),
}

pub(super) type Row = Vec<Datum>;

impl Datum {
    /// The symbols `null` and `false` are what `json-parse` gives. An object with a `blob` is one.
    pub(super) fn from_value(lisp: &Interp, value: &Value) -> Outcome<Self> {
        let blob =
            |object| lisp.symbols.value(lisp.symbols.find(object, b"blob")?).as_str().cloned();
        let datum = match value {
            Value::Nil(_) => Some(Self::Null),
            Value::True(_) => Some(Self::Bool(true)),
            Value::Int(int) => Some(Self::Int(*int)),
            Value::Float(float) => Some(Self::Float(float.get())),
            Value::Big(big) => Some(value.as_int().map_or_else(|| Self::text(big), Self::Int)),
            Value::Str(text) => Some(Self::Text(text.clone())),
            Value::Symbol(symbol) => Some(match lisp.symbols.name(*symbol) {
                b"null" | b"nil" => Self::Null,
                truth @ (b"true" | b"false") => Self::Bool(truth == b"true"),
                name => Self::Text(name.into()),
            }),
            Value::Context(object) => blob(*object).map(Self::Blob),
            _ => None,
        };
        datum.ok_or_else(|| {
            Fault::new("a parameter must be a number, a string, true, nil or a DF.BLOB")
        })
    }

    pub(super) fn text(text: impl ToString) -> Self {
        Self::Text(text.to_string().into())
    }

    /// An exact decimal: an integer if it is written as one and fits, and otherwise its digits.
    pub(super) fn decimal(digits: String) -> Self {
        digits.parse().map_or_else(|_| Self::Text(digits.into()), Self::Int)
    }

    /// A single-precision float as the number that it prints as, so that 0.1 stays 0.1.
    pub(super) fn single(float: f32) -> Self {
        Self::Float(float.to_string().parse().unwrap_or(float.into()))
    }

    /// Booleans are 1 and 0, as in SQLite; a blob is its bytes.
    pub(super) fn into_value(self) -> Value {
        match self {
            Self::Null => Value::NIL,
            Self::Bool(truth) => Value::Int(truth.into()),
            Self::Int(int) => int.into(),
            Self::Float(float) => float.into(),
            Self::Text(bytes) | Self::Blob(bytes) => bytes.into(),
        }
    }

    pub(super) fn as_int(&self) -> Option<i64> {
        if let Self::Int(int) = self { Some(*int) } else { None }
    }

    pub(super) fn to_text(&self) -> String {
        match self {
            Self::Null => String::new(),
            Self::Bool(truth) => u8::from(*truth).to_string(),
            Self::Int(int) => int.to_string(),
            Self::Float(float) => float.to_string(),
            Self::Text(bytes) | Self::Blob(bytes) => bytes.lossy().into_owned(),
        }
    }
}

/// `HH:MM:SS`, with a fraction only if there is one. The hours may exceed a day.
pub(super) fn clock(microseconds: i64) -> String {
    let (sign, size) = (if microseconds < 0 { "-" } else { "" }, microseconds.unsigned_abs());
    let seconds = size / 1_000_000;
    let fraction = format!(".{:06}", size % 1_000_000);
    let fraction = fraction.trim_end_matches('0').trim_end_matches('.');
    format!("{sign}{:02}:{:02}:{:02}{fraction}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}
