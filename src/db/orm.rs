//! The parts of the ORM that work on every column of every row. The plugin has the rest.
//!
//! These are functions of `DF.Orm`, and no public API.

use std::sync::Arc;

use super::Dialect;
use super::datum::Datum;
use super::schema::{Column, Holds, Table, quote};
use crate::lisp::builtins::lower;
use crate::lisp::{Args, Builtin, Interp, Kind, List, Result, Str, Value};

pub(crate) const CONTEXT: &str = "DF.Orm";

static BUILTINS: &[Builtin] = &[
    Builtin::new("comparable", comparable),
    Builtin::new("insertion", insertion),
    Builtin::new("null-value?", |args| {
        let value = args.value()?;
        Ok(is_null(args.lisp, &value).into())
    }),
    Builtin::new("pairs?", |args| {
        let is_pair = |item: &Value| item.as_list().is_some_and(|pair| pair.len() == 2);
        let data = args.value()?;
        Ok(data.as_list().is_some_and(|all| !all.is_empty() && all.iter().all(is_pair)).into())
    }),
    Builtin::new("quoted-column", |args| {
        let (columns, name) = (Columns::take(args)?, args.value()?);
        Ok(columns.find(&text_of(args.lisp, &name)).cloned().into())
    }),
    Builtin::new("with-keys", with_keys),
];

pub(crate) fn install(lisp: &mut Interp) {
    lisp.install_in(CONTEXT, BUILTINS);
}

/// The tables that were described last.
#[derive(Default)]
struct Described(Vec<(Arc<Table>, Value)>);

/// `(quoted-name (key...) ((column quoted-column holds)...) key-outputs rowid serial orders)`
///
/// `key-outputs` selects the key, and ends in a comma. SQLite's row id is listed as a column without
/// quotes. `orders` are the lists of columns that a list of values may be for.
pub(super) fn describe(lisp: &mut Interp, table: Arc<Table>, dialect: Dialect) -> Value {
    const KEPT: usize = 32;
    let Described(known) = lisp.cache();
    if let Some((_, description)) = known.iter().rfind(|(other, _)| Arc::ptr_eq(other, &table)) {
        return description.clone();
    }
    let column = |it: &Column| {
        let holds = it.holds.map(|holds| Value::Int(holds as i64));
        Value::list([it.name.as_str().into(), quote(dialect, &it.name).into(), holds.into()])
    };
    let rowid = table.rowid.map(|name| Value::list([name.into(), name.into(), Value::NIL]));
    let key = List::from_iter(table.key.iter().map(|name| name.as_str().into()));
    let columns = Columns { key, known: table.columns.iter().map(column).chain(rowid).collect() };
    let outputs: Vec<u8> = columns.quoted_key().flat_map(|name| [name, b", "].concat()).collect();
    let order = |with_generated: bool| {
        let columns = table.columns.iter().filter(|it| with_generated || !it.is_generated);
        Value::list(columns.map(|it| it.name.as_str().into()))
    };
    let parts = [
        table.name.as_str().into(),
        columns.key.into(),
        columns.known.into(),
        Value::string(outputs),
        table.rowid.into(),
        table.serial.as_deref().into(),
        Value::list([order(false), order(true)]),
    ];
    let description = Value::list(parts);
    known.drain(..known.len().saturating_sub(KEPT - 1));
    known.push((table, description.clone()));
    description
}

/// The two lists of a description.
struct Columns {
    key: List,
    known: List,
}

impl Columns {
    fn take(args: &mut Args) -> Result<Self> {
        Ok(Self { key: args.list()?, known: args.list()? })
    }

    /// The column that a name means: its exact namesake, else one in another letter case.
    /// `id` means the key, where no column has that name.
    fn entry(&self, name: &[u8]) -> Option<(&Str, &Value)> {
        let among_known = |is_meant: &dyn Fn(&[u8]) -> bool| {
            self.known.iter().find_map(|entry| match &entry.as_list()?[..] {
                [Value::Str(known), Value::Str(quoted), holds] if is_meant(known) => {
                    Some((quoted, holds))
                }
                _ => None,
            })
        };
        let only_key =
            || self.key.first()?.as_str().filter(|_| self.key.len() == 1 || self.has_rowid());
        among_known(&|known| known == name)
            .or_else(|| among_known(&|known| *lower(known) == *lower(name)))
            .or_else(|| self.entry(only_key().filter(|key| name == b"id" && ***key != *name)?))
    }

    fn find(&self, name: &[u8]) -> Option<&Str> {
        self.entry(name).map(|(quoted, _)| quoted)
    }

    fn has_rowid(&self) -> bool {
        let last = self.known.last().and_then(Value::as_list);
        matches!(last.map(|entry| &entry[..]), Some([Value::Str(name), Value::Str(quoted), _]) if **name == **quoted)
    }

    fn quoted_key(&self) -> impl Iterator<Item = &[u8]> {
        self.key.iter().filter_map(|name| self.find(name.as_str()?)).map(|quoted| &**quoted)
    }
}

fn text_of(lisp: &Interp, name: &Value) -> Str {
    match name {
        Value::Str(text) => text.clone(),
        Value::Symbol(symbol) => lisp.symbols.name(*symbol).into(),
        other => lisp.plain(other).into(),
    }
}

fn is_null(lisp: &Interp, value: &Value) -> bool {
    match value {
        Value::Symbol(symbol) => lisp.symbols.name(*symbol) == b"null",
        other => other.is_nil(),
    }
}

pub(crate) fn pair(value: &Value) -> Result<[&Value; 2]> {
    match value.as_list().map(|pair| &pair[..]) {
        Some([first, second]) => Ok([first, second]),
        _ => Err(Kind::ListExpected.into()),
    }
}

/// `(comparable key known name value)` gives what to compare the column with, or nil if it cannot
/// be equal. MySQL would find that `'abc'` equals 0.
fn comparable(args: &mut Args) -> Result<Value> {
    let (columns, name, value) = (Columns::take(args)?, args.value()?, args.value()?);
    let entry = columns.entry(&text_of(args.lisp, &name));
    let holds = entry.and_then(|(_, holds)| Holds::ALL.get(usize::try_from(holds.as_int()?).ok()?));
    let number = |text: &Str| text.lossy().trim().parse::<f64>().ok().filter(|it| it.is_finite());
    let is_time = |text: &Str| {
        text.iter().any(u8::is_ascii_digit)
            && text.iter().all(|it| it.is_ascii_digit() || b"-/:. T".contains(it))
    };
    let narrowed = |float: f64| f64::from(float as f32);
    // What is no parameter at all fails when it is bound.
    Ok(match (holds, Datum::from_value(args.lisp, &value)) {
        (Some(Holds::Text), Ok(number @ (Datum::Bool(_) | Datum::Int(_) | Datum::Float(_)))) => {
            number.to_text().into()
        }
        (Some(Holds::Number), Ok(Datum::Text(text))) if number(&text).is_none() => Value::NIL,
        (Some(Holds::Float), Ok(Datum::Text(text))) => number(&text).map(narrowed).into(),
        (Some(Holds::Float), Ok(Datum::Float(float))) => narrowed(float).into(),
        (Some(Holds::Time), Ok(Datum::Text(text))) if !is_time(&text) => Value::NIL,
        (Some(Holds::Integer), Ok(Datum::Text(text)))
            if text.lossy().trim().parse::<i64>().is_err() =>
        {
            Value::NIL
        }
        _ => value,
    })
}

/// `(insertion key known pairs)` gives `(clause values quoted-columns)`, or a name that is no column.
/// A nil key is left out, so that every database numbers the row itself.
fn insertion(args: &mut Args) -> Result<Value> {
    let (columns, pairs) = (Columns::take(args)?, args.list()?);
    let (mut names, mut values) = (Vec::new(), Vec::new());
    let numbered = if columns.has_rowid() { 1 } else { columns.key.len() };
    let mut clause = Vec::with_capacity(128);
    clause.push(b'(');
    for given in pairs.iter() {
        let [name, value] = pair(given)?;
        let name = text_of(args.lisp, name);
        let Some(column) = columns.find(&name) else { return Ok(name.into()) };
        if !(is_null(args.lisp, value)
            && columns.quoted_key().take(numbered).any(|key| *key == **column))
        {
            clause.extend_from_slice(if names.is_empty() { b"" } else { b", " });
            clause.extend_from_slice(column);
            names.push(column.clone().into());
            values.push(value.clone());
        }
    }
    clause.extend_from_slice(b") VALUES (");
    for at in 0..values.len() {
        clause.extend_from_slice(if at == 0 { b"?" } else { b", ?" });
    }
    clause.push(b')');
    Ok(Value::list([Value::string(clause), values.into(), names.into()]))
}

/// `(with-keys key names rows)`, for rows that have the key and then the attributes, gives each as
/// `(key-pairs attribute-pairs)`. Every row gets an `id`.
fn with_keys(args: &mut Args) -> Result<Value> {
    let (key, names, rows) = (args.list()?, args.list()?, args.list()?);
    let names = names.get(key.len()..).unwrap_or_default();
    let has_id = names.iter().any(|name| name.as_str().is_some_and(|name| **name == *b"id"));
    let named = |(name, cell): (&Value, &Value)| Value::list([name.clone(), cell.clone()]);
    let split = |row: &Value| {
        let cells = row.as_list().and_then(|cells| cells.split_at_checked(key.len()));
        let (identity, cells) = cells.ok_or(Kind::ListExpected)?;
        let id = (!has_id).then(|| Value::list(["id".into(), identity.first().cloned().into()]));
        let attributes = Value::list(id.into_iter().chain(names.iter().zip(cells).map(named)));
        Ok(Value::list([Value::list(key.iter().zip(identity).map(named)), attributes]))
    };
    Ok(rows.iter().map(split).collect::<Result<Vec<_>>>()?.into())
}
