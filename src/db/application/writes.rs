//! Statements that are built from a table's name and pairs. Every name is quoted, so none is SQL.

use super::{Answer, Application};
use crate::db::connection::Connection;
use crate::db::datum::Datum;
use crate::db::fault::Kind;
use crate::db::schema::quote;
use crate::db::{Dialect, Fault, Outcome};
use crate::lisp::{Interp, List, Result, Str, Value};

/// The bounds of one statement of `insert-all`, well within those of each database.
const BATCH_VALUES: usize = 5000;
const BATCH_BYTES: usize = 1 << 20;

/// Pairs, each with its name.
pub(crate) type Pairs = [(Str, List)];

/// Quoted columns, and a value for each.
#[derive(Clone, Default)]
struct Record {
    columns: Vec<String>,
    values: Vec<Datum>,
}

fn name(dialect: Dialect, name: &[u8]) -> Outcome<String> {
    match std::str::from_utf8(name) {
        Ok(name) if !name.is_empty() && !name.contains('\0') => Ok(quote(dialect, name)),
        _ => Err(Fault::new(format!("{:?} is no name", String::from_utf8_lossy(name)))),
    }
}

/// A dot parts the schema from the table.
fn table_name(dialect: Dialect, table: &[u8]) -> Outcome<String> {
    let parts = table.splitn(2, |byte| *byte == b'.').map(|part| name(dialect, part));
    Ok(parts.collect::<Outcome<Vec<_>>>()?.join("."))
}

impl Record {
    fn of(lisp: &Interp, dialect: Dialect, pairs: &Pairs) -> Outcome<Self> {
        let mut record = Self::default();
        for (key, pair) in pairs {
            let datum = match pair.is_false_pair() {
                true => Ok(Datum::Bool(false)),
                false => Datum::from_value(lisp, &pair[1]),
            };
            let shown = || format!("{:?} is {}", key.lossy(), lisp.brief(&pair[1]));
            record.values.push(datum.map_err(|fault| fault.within(shown()))?);
            record.columns.push(name(dialect, key)?);
        }
        Ok(record)
    }

    /// For storing. SQLite and MySQL would choose one of two values for a column.
    fn distinct(self, dialect: Dialect) -> Outcome<Self> {
        let folded = |name: &String| match dialect {
            Dialect::Postgres => name.clone(),
            _ => name.to_lowercase(),
        };
        let mut seen = foldhash::HashSet::default();
        match self.columns.iter().find(|column| !seen.insert(folded(column))) {
            Some(column) => Err(Fault::new(format!("the column {column} is given twice"))),
            None => Ok(self),
        }
    }

    fn value_of(&self, column: &str) -> Option<&Datum> {
        let at = self.columns.iter().position(|known| known.eq_ignore_ascii_case(column))?;
        Some(&self.values[at]).filter(|value| !matches!(value, Datum::Null))
    }

    fn insert_into(&self, table: &str, dialect: Dialect, rows: usize) -> String {
        if self.columns.is_empty() && dialect != Dialect::MySql {
            return format!("INSERT INTO {table} DEFAULT VALUES");
        }
        let row = format!("({})", vec!["?"; self.columns.len()].join(", "));
        let (columns, rows) = (self.columns.join(", "), vec![row; rows].join(", "));
        format!("INSERT INTO {table} ({columns}) VALUES {rows}")
    }

    /// The condition that every column has its value, and its parameters.
    fn condition(&self, dialect: Dialect) -> (String, Vec<Datum>) {
        let (mut tests, mut parameters) = (Vec::new(), Vec::new());
        for (column, value) in self.columns.iter().zip(&self.values) {
            let is_null = matches!(value, Datum::Null);
            tests.push(format!("{column} {}", if is_null { "IS NULL" } else { "= ?" }));
            parameters.extend(match value {
                Datum::Null => None,
                // MySQL would find that any text equals the number 0.
                Datum::Bool(_) | Datum::Int(_) | Datum::Float(_) if dialect == Dialect::MySql => {
                    Some(Datum::text(value.to_text()))
                }
                other => Some(other.clone()),
            });
        }
        (tests.join(" AND "), parameters)
    }

    fn assignments(&self, value: impl Fn(&str) -> String) -> String {
        let each = self.columns.iter().map(|column| format!("{column} = {}", value(column)));
        each.collect::<Vec<_>>().join(", ")
    }
}

fn stored(mut answer: Answer, table: &str) -> Outcome<Value> {
    answer.rows.pop().ok_or_else(|| Fault::new(format!("no row was stored in {table}")))
}

impl Connection {
    /// A mistake in the operands counts as a failed statement.
    fn record(
        &mut self,
        lisp: &mut Interp,
        table: &[u8],
        pairs: &Pairs,
    ) -> Outcome<(String, Record)> {
        self.watching(lisp, |Self { dialect, .. }, lisp| {
            Ok((
                table_name(*dialect, table)?,
                Record::of(lisp, *dialect, pairs)?.distinct(*dialect)?,
            ))
        })
    }

    fn refuse<T>(&mut self, lisp: &mut Interp, fault: Fault) -> Outcome<T> {
        self.watching(lisp, |_, _| Err(fault))
    }

    fn select(&mut self, lisp: &mut Interp, table: &str, key: &Record) -> Outcome<Answer> {
        let (condition, parameters) = key.condition(self.dialect);
        // Inside a transaction, MySQL shows a row that another has stored since only with a lock.
        let text = format!("SELECT * FROM {table} WHERE {condition} LIMIT 2 FOR UPDATE");
        self.execute(lisp, text.as_bytes(), parameters, 2)
    }

    /// The quoted columns of the primary key, and the one that the database numbers.
    fn primary_key(
        &mut self,
        lisp: &mut Interp,
        table: &[u8],
    ) -> Outcome<(Vec<String>, Option<String>)> {
        let name = String::from_utf8_lossy(table);
        let found = self.watching(lisp, |this, lisp| this.table(lisp, &name, None))?;
        let key: Vec<_> = found.declared_key().map(|it| quote(self.dialect, it)).collect();
        if key.is_empty() {
            return self.refuse(lisp, Fault::new(format!("{} has no primary key", found.name)));
        }
        Ok((key, found.serial.as_ref().map(|it| quote(self.dialect, it))))
    }

    fn insert(&mut self, lisp: &mut Interp, name: &[u8], pairs: &Pairs) -> Outcome<Value> {
        let (table, record) = self.record(lisp, name, pairs)?;
        let text = record.insert_into(&table, self.dialect, 1);
        if self.backend.has_returning() {
            let text = text + " RETURNING *";
            return stored(self.execute(lisp, text.as_bytes(), record.values, 1)?, &table);
        }
        self.atomically(lisp, |this, lisp| {
            let (columns, serial) = this.primary_key(lisp, name)?;
            this.execute(lisp, text.as_bytes(), record.values.clone(), 0)?;
            let id = this.backend.rowid(lisp)?.map(Datum::Int);
            let value = |column: &String| {
                let numbered = id.clone().filter(|_| Some(column) == serial.as_ref());
                numbered.or_else(|| record.value_of(column).cloned()).ok_or_else(|| {
                    Fault::new(format!(
                        "MySQL does not tell what {column} gets by default; give it a value"
                    ))
                })
            };
            let values = columns.iter().map(value).collect::<Outcome<_>>()?;
            stored(this.select(lisp, &table, &Record { columns, values })?, &table)
        })
    }

    fn upsert(
        &mut self,
        lisp: &mut Interp,
        name: &[u8],
        pairs: &Pairs,
        key: &[Str],
    ) -> Outcome<Value> {
        let (table, record) = self.record(lisp, name, pairs)?;
        let columns = match key {
            [] => self.primary_key(lisp, name)?.0,
            named => named.iter().map(|it| self::name(self.dialect, it)).collect::<Outcome<_>>()?,
        };
        let value = |column: &String| {
            let absent = || Fault::new(format!("the pairs have no value for the key {column}"));
            record.value_of(column).cloned().ok_or_else(absent)
        };
        let values = self.watching(lisp, |_, _| columns.iter().map(value).collect())?;
        let (key, insert) =
            (Record { columns, values }, record.insert_into(&table, self.dialect, 1));
        if self.dialect == Dialect::MySql {
            return self
                .atomically(lisp, |this, lisp| this.upsert_on_mysql(lisp, &table, &record, &key));
        }
        let (key, changes) =
            (key.columns.join(", "), record.assignments(|it| format!("excluded.{it}")));
        let text = format!("{insert} ON CONFLICT ({key}) DO UPDATE SET {changes} RETURNING *");
        stored(self.execute(lisp, text.as_bytes(), record.values, 1)?, &table)
    }

    /// `ON DUPLICATE KEY` takes a clash on any unique column for the key's, and would overwrite
    /// another row. So it changes nothing here, and only locks.
    fn upsert_on_mysql(
        &mut self,
        lisp: &mut Interp,
        table: &str,
        record: &Record,
        key: &Record,
    ) -> Outcome<Value> {
        let (insert, first) = (record.insert_into(table, self.dialect, 1), &key.columns[0]);
        let text = format!("{insert} ON DUPLICATE KEY UPDATE {first} = {first}");
        self.execute(lisp, text.as_bytes(), record.values.clone(), 0)?;
        self.update(lisp, table, record.clone(), key)?;
        let found = self.select(lisp, table, key)?;
        let fault = match found.rows.len() {
            0 => Fault::new(format!("another row of {table} has one of these unique values"))
                .of_kind(Kind::Unique),
            1 => return stored(found, table),
            _ => Fault::new(format!(
                "no unique index of {table} has the key {}",
                key.columns.join(", ")
            )),
        };
        self.refuse(lisp, fault)
    }

    fn update(
        &mut self,
        lisp: &mut Interp,
        table: &str,
        mut record: Record,
        key: &Record,
    ) -> Outcome<i64> {
        let (condition, parameters) = key.condition(self.dialect);
        if record.columns.is_empty() {
            return self.count(lisp, table, &condition, parameters);
        }
        let text = format!(
            "UPDATE {table} SET {} WHERE {condition}",
            record.assignments(|_| "?".to_owned())
        );
        record.values.extend(parameters);
        Ok(self.execute(lisp, text.as_bytes(), record.values, 0)?.changes)
    }

    fn count(
        &mut self,
        lisp: &mut Interp,
        table: &str,
        condition: &str,
        parameters: Vec<Datum>,
    ) -> Outcome<i64> {
        let text = format!("SELECT count(*) FROM {table} WHERE {condition}");
        let row = self.execute(lisp, text.as_bytes(), parameters, 1)?.rows.pop();
        let count = row.and_then(|row| row.as_list()?.first()?.as_list()?.last()?.as_int());
        count.ok_or_else(|| Fault::new("the database has given no count"))
    }

    /// Rows that have the same columns as the one before go into the same statement.
    fn insert_all(
        &mut self,
        lisp: &mut Interp,
        name: &[u8],
        rows: &[Vec<(Str, List)>],
    ) -> Outcome<i64> {
        let (mut rows, mut count) = (rows.iter().peekable(), 0);
        while let Some(first) = rows.next() {
            let (table, mut batch) = self.record(lisp, name, first)?;
            let bytes_in = |pairs: &Pairs| -> usize {
                pairs.iter().filter_map(|(_, pair)| Some(pair[1].as_str()?.len())).sum()
            };
            let is_alike = |row: &Pairs| {
                row.iter().map(|(name, _)| &**name).eq(first.iter().map(|(name, _)| &**name))
            };
            let (mut length, mut bytes) = (1, bytes_in(first));
            while let Some(row) = rows.next_if(|row| {
                let has_room =
                    batch.values.len() < BATCH_VALUES && bytes + bytes_in(row) < BATCH_BYTES;
                has_room && !row.is_empty() && is_alike(row)
            }) {
                batch.values.extend(self.record(lisp, name, row)?.1.values);
                (length, bytes) = (length + 1, bytes + bytes_in(row));
            }
            let text = batch.insert_into(&table, self.dialect, length);
            count += self.execute(lisp, text.as_bytes(), batch.values, 0)?.changes;
        }
        Ok(count)
    }
}

impl Application<'_> {
    /// The row as it is stored.
    pub(crate) fn insert(&mut self, table: &[u8], pairs: &Pairs) -> Result<Value> {
        self.with(|lisp, it| it.insert(lisp, table, pairs))
    }

    /// Without `key`, the primary key.
    pub(crate) fn upsert(&mut self, table: &[u8], pairs: &Pairs, key: &[Str]) -> Result<Value> {
        self.with(|lisp, it| it.upsert(lisp, table, pairs, key))
    }

    pub(crate) fn insert_all(&mut self, table: &[u8], rows: &[Vec<(Str, List)>]) -> Result<i64> {
        self.with(|lisp, it| it.atomically(lisp, |it, lisp| it.insert_all(lisp, table, rows)))
    }

    /// How many rows match, even if there is nothing to change.
    pub(crate) fn update(&mut self, name: &[u8], pairs: &Pairs, wanted: &Pairs) -> Result<i64> {
        self.with(|lisp, it| {
            let ((table, record), (_, key)) =
                (it.record(lisp, name, pairs)?, it.record(lisp, name, wanted)?);
            it.update(lisp, &table, record, &key)
        })
    }

    pub(crate) fn delete(&mut self, name: &[u8], wanted: &Pairs) -> Result<i64> {
        self.with(|lisp, it| {
            let (table, key) = it.record(lisp, name, wanted)?;
            let (condition, parameters) = key.condition(it.dialect);
            let text = format!("DELETE FROM {table} WHERE {condition}");
            Ok(it.execute(lisp, text.as_bytes(), parameters, 0)?.changes)
        })
    }

    /// Whether a row has these values, other than the one whose primary key is `except`.
    pub(crate) fn is_taken(&mut self, name: &[u8], wanted: &Pairs, except: &Value) -> Result<bool> {
        self.with(|lisp, it| {
            let (table, key) = it.record(lisp, name, wanted)?;
            let (mut condition, mut parameters) = key.condition(it.dialect);
            if !except.is_nil() {
                let [column] = &it.primary_key(lisp, name)?.0[..] else {
                    return Err(Fault::new(format!(
                        "the primary key of {table} has several columns"
                    )));
                };
                condition += &format!(" AND {column} <> ?");
                parameters.push(Datum::from_value(lisp, except)?);
            }
            Ok(it.count(lisp, &table, &condition, parameters)? > 0)
        })
    }
}
