//! What tables there are, for `table-exists?` and the ORM.

use std::sync::Arc;
use std::time::{Duration, Instant};

use foldhash::HashMap;

use super::connection::Connection;
use super::datum::Datum;
use super::{Dialect, Outcome};
use crate::lisp::Interp;

/// Another process may change a table at any time.
const LIFETIME: Duration = Duration::from_secs(1);

/// Each column's name, its position in the primary key, and the table's real name.
const SQLITE_COLUMNS: &str = "SELECT name, pk, ?2 FROM pragma_table_info(?2, ?1)";
const POSTGRES_COLUMNS: &str = "SELECT a.attname, coalesce(array_position(i.indkey::int2[], a.attnum) + 1, 0), c.relname \
    FROM pg_class c JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped \
    LEFT JOIN pg_index i ON i.indrelid = c.oid AND i.indisprimary \
    WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f') AND c.oid = coalesce( \
        to_regclass(concat(quote_ident(?1::text) || '.', quote_ident(?2::text))), \
        to_regclass(concat(quote_ident(?1::text) || '.', quote_ident(lower(?2::text))))) ORDER BY a.attnum";

pub(super) struct Table {
    /// Quoted, to be put into SQL.
    pub(super) name: String,
    pub(super) columns: Vec<String>,
    /// The columns that identify a row.
    pub(super) key: Vec<String>,
}

#[derive(Default)]
pub(super) struct Tables(HashMap<String, (Instant, Arc<Table>)>);

impl Tables {
    pub(super) fn forget(&mut self) {
        self.0.clear();
    }
}

/// A name that stays a name, whatever it holds.
pub(super) fn quote(dialect: Dialect, name: &str) -> String {
    // SQLite would read an unknown name in double quotes as a string.
    let mark = if dialect == Dialect::Postgres { "\"" } else { "`" };
    format!("{mark}{}{mark}", name.replace(mark, &mark.repeat(2)))
}

impl Connection {
    /// The table or view called `name` or `schema.name`, as it is now.
    pub(super) fn look_up(&mut self, lisp: &mut Interp, name: &str) -> Outcome<Option<Table>> {
        if name.is_empty() || name.contains('\0') {
            return Ok(None);
        }
        let whole = self.describe(lisp, None, name)?;
        match name.split_once('.') {
            Some((schema, table)) if whole.is_none() => {
                Ok(self.describe(lisp, Some(schema), table).unwrap_or_default())
            }
            _ => Ok(whole),
        }
    }

    /// Like [`Self::look_up`], but perhaps as it was a moment ago.
    pub(super) fn table(&mut self, lisp: &mut Interp, name: &str) -> Outcome<Option<Arc<Table>>> {
        if let Some((_, table)) =
            self.tables.0.get(name).filter(|(seen, _)| seen.elapsed() < LIFETIME)
        {
            return Ok(Some(Arc::clone(table)));
        }
        let table = self.look_up(lisp, name)?.map(Arc::new);
        self.tables.0.retain(|_, (seen, _)| seen.elapsed() < LIFETIME);
        self.tables.0.extend(table.clone().map(|table| (name.to_owned(), (Instant::now(), table))));
        Ok(table)
    }

    fn describe(
        &mut self,
        lisp: &mut Interp,
        schema: Option<&str>,
        table: &str,
    ) -> Outcome<Option<Table>> {
        let dialect = self.dialect;
        let qualified = |table: &str| {
            schema.map(|it| quote(dialect, it) + ".").unwrap_or_default() + &quote(dialect, table)
        };
        let names = [schema.map_or(Datum::Null, Datum::text), Datum::text(table)];
        let rows = match dialect {
            Dialect::Sqlite => self.query(lisp, SQLITE_COLUMNS, &names)?,
            Dialect::Postgres => self.query(lisp, POSTGRES_COLUMNS, &names)?,
            // Unlike `information_schema`, this knows temporary tables too.
            Dialect::MySql => {
                match self.query(lisp, &format!("SHOW COLUMNS FROM {}", qualified(table)), &[]) {
                    Err(super::Fault::Sql(super::Code::Number(1146 | 1103 | 1059), _)) => {
                        Vec::new()
                    }
                    shown => {
                        let in_key = |row: &[Datum]| {
                            Datum::Int(row.get(3).is_some_and(|key| key.to_text() == "PRI").into())
                        };
                        shown?
                            .iter()
                            .map(|row| vec![row[0].clone(), in_key(row), Datum::text(table)])
                            .collect()
                    }
                }
            }
        };
        let Some(name) = rows.first().map(|row| qualified(&row[2].to_text())) else {
            return Ok(None);
        };
        let mut key: Vec<_> = rows.iter().filter(|row| row[1].as_int() > Some(0)).collect();
        key.sort_by_key(|row| row[1].as_int());
        let has_rowid = dialect == Dialect::Sqlite
            && self.query(lisp, &format!("SELECT ROWID FROM {name} LIMIT 0"), &[]).is_ok();
        let key = if has_rowid {
            vec!["ROWID".to_owned()]
        } else {
            key.iter().map(|row| row[0].to_text()).collect()
        };
        Ok(Some(Table { name, columns: rows.iter().map(|row| row[0].to_text()).collect(), key }))
    }
}
