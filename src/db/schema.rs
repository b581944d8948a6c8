//! What tables there are, for `table-exists?` and the ORM.

use std::sync::Arc;
use std::time::{Duration, Instant};

use foldhash::HashMap;

use super::backend::{KEPT_STATEMENTS, State};
use super::connection::Connection;
use super::datum::{Datum, Row};
use super::{Dialect, Fault, Outcome};
use crate::lisp::Interp;

/// How long PostgreSQL's description of a table may serve where being wrong would show.
const LIFETIME: Duration = Duration::from_secs(1);

pub(super) const SQLITE_SCHEMA_VERSION: &str = "PRAGMA schema_version";

/// Each column's name, its position in the primary key, whether it is generated, and the table's real name.
const SQLITE_COLUMNS: &str =
    "SELECT name, pk, hidden > 1, ?2 FROM pragma_table_xinfo(?2, ?1) WHERE hidden <> 1";
const POSTGRES_COLUMNS: &str = "SELECT a.attname, coalesce(array_position((i.indkey::int2[])[0:i.indnkeyatts - 1], a.attnum), 0), \
        (a.attgenerated <> '')::integer, c.relname, (a.atttypid IN (20, 21, 23))::integer \
    FROM pg_class c JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped \
    LEFT JOIN pg_index i ON i.indrelid = c.oid AND i.indisprimary \
    WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f') AND c.oid = coalesce( \
        to_regclass(concat(quote_ident(?1::text) || '.', quote_ident(?2::text))), \
        to_regclass(concat(quote_ident(?1::text) || '.', quote_ident(lower(?2::text))))) ORDER BY a.attnum";

/// Whether the key has an index, which the row id does not, and whether the table is in the main file.
const SQLITE_TRAITS: &str = "SELECT EXISTS (SELECT 1 FROM pragma_index_list(?2, ?1) WHERE origin = 'pk'), \
    ?1 IS NULL AND EXISTS (SELECT 1 FROM main.sqlite_schema WHERE name = ?2 COLLATE NOCASE)";

pub(super) struct Table {
    /// Quoted, to be put into SQL.
    pub(super) name: String,
    pub(super) columns: Vec<Column>,
    /// The columns that identify a row. SQLite gives a deleted row's id to the next, so there they
    /// are `rowid` and then the primary key.
    pub(super) key: Vec<String>,
    /// The name by which SQLite's row id can be reached.
    pub(super) rowid: Option<&'static str>,
    /// The column that the database numbers: on SQLite, the row id by another name.
    pub(super) serial: Option<String>,
    is_in_main_file: bool,
}

impl Table {
    /// The primary key as it was declared, so without SQLite's row id.
    pub(super) fn declared_key(&self) -> impl Iterator<Item = &String> {
        let alias = self.serial.iter().filter(|_| self.rowid.is_some());
        alias.chain(&self.key[usize::from(self.rowid.is_some())..])
    }
}

pub(super) struct Column {
    pub(super) name: String,
    pub(super) is_generated: bool,
    /// Known where a comparison with other text goes wrong: MySQL makes a number or a time of any
    /// text, and PostgreSQL fails.
    pub(super) holds: Option<Holds>,
}

#[derive(Clone, Copy)]
pub(super) enum Holds {
    Text,
    Number,
    /// One of 32 bits.
    Float,
    Time,
    Integer,
}

impl Holds {
    pub(super) const ALL: [Self; 5] =
        [Self::Text, Self::Number, Self::Float, Self::Time, Self::Integer];

    fn of_mysql(kind: &str) -> Self {
        match kind.split(['(', ' ']).next().unwrap_or_default() {
            "float" => Self::Float,
            "date" | "time" | "datetime" | "timestamp" => Self::Time,
            "tinyint" | "smallint" | "mediumint" | "int" | "bigint" | "decimal" | "double"
            | "bit" | "year" => Self::Number,
            _ => Self::Text,
        }
    }
}

#[derive(Default)]
pub(super) struct Tables {
    known: HashMap<String, (Instant, Arc<Table>)>,
    /// SQLite's count of changes to the schema.
    version: Option<i64>,
}

impl Tables {
    pub(super) fn forget(&mut self) {
        self.known.clear();
    }
}

/// A name that stays a name, whatever it holds.
pub(super) fn quote(dialect: Dialect, name: &str) -> String {
    // SQLite would read an unknown name in double quotes as a string.
    let mark = if dialect == Dialect::Postgres { "\"" } else { "`" };
    format!("{mark}{}{mark}", name.replace(mark, &mark.repeat(2)))
}

fn qualified(dialect: Dialect, schema: Option<&str>, table: &str) -> String {
    schema.map(|it| quote(dialect, it) + ".").unwrap_or_default() + &quote(dialect, table)
}

fn is_set(flag: &Datum) -> bool {
    flag.as_int() > Some(0)
}

impl Connection {
    /// The table or view called `name` or `schema.name`, as it is now.
    pub(super) fn look_up(&mut self, lisp: &mut Interp, name: &str) -> Outcome<Option<Table>> {
        if name.is_empty() || name.contains('\0') {
            return Ok(None);
        }
        match (self.describe(lisp, None, name)?, name.split_once('.')) {
            (None, Some((schema, table))) => match self.describe(lisp, Some(schema), table) {
                // SQLite and MySQL have no such schema.
                Err(fault)
                    if self.dialect != Dialect::Postgres && fault.has_number(&[1, 1049, 1102]) =>
                {
                    Ok(None)
                }
                other => other,
            },
            (whole, _) => Ok(whole),
        }
    }

    /// Like [`Self::look_up`], but quicker. A caller that will put only these `names` and the key
    /// into its statement learns from that statement's failure if the table has changed.
    pub(super) fn table(
        &mut self,
        lisp: &mut Interp,
        name: &str,
        names: Option<&[&[u8]]>,
    ) -> Outcome<Arc<Table>> {
        if self.dialect == Dialect::Sqlite {
            let version = self
                .query(lisp, SQLITE_SCHEMA_VERSION, &[])?
                .first()
                .and_then(|row| row[0].as_int());
            if std::mem::replace(&mut self.tables.version, version) != version {
                self.tables.forget();
            }
        }
        let will_do = |(seen, table): &&(Instant, Arc<Table>)| match self.dialect {
            Dialect::Sqlite => table.is_in_main_file,
            Dialect::Postgres => {
                let is_column =
                    |name: &&[u8]| table.columns.iter().any(|it| it.name.as_bytes() == *name);
                let is_plain =
                    table.key == ["id"] && names.is_some_and(|names| names.iter().all(is_column));
                is_plain && self.backend.state() == State::Idle && seen.elapsed() < LIFETIME
            }
            Dialect::MySql => false,
        };
        if let Some((_, table)) = self.tables.known.get(name).filter(will_do) {
            return Ok(Arc::clone(table));
        }
        self.tables.known.remove(name);
        let table = Arc::new(
            self.look_up(lisp, name)?
                .ok_or_else(|| Fault::new(format!("no such table: {name}")))?,
        );
        if self.tables.known.len() >= KEPT_STATEMENTS {
            self.tables.forget();
        }
        self.tables.known.insert(name.to_owned(), (Instant::now(), Arc::clone(&table)));
        Ok(table)
    }

    fn describe(
        &mut self,
        lisp: &mut Interp,
        schema: Option<&str>,
        name: &str,
    ) -> Outcome<Option<Table>> {
        let names = [schema.map_or(Datum::Null, Datum::text), Datum::text(name)];
        let rows = match self.dialect {
            Dialect::Sqlite => self.query(lisp, SQLITE_COLUMNS, &names)?,
            Dialect::Postgres => self.query(lisp, POSTGRES_COLUMNS, &names)?,
            Dialect::MySql => {
                return self.describe_on_mysql(lisp, qualified(self.dialect, schema, name));
            }
        };
        let Some(first) = rows.first() else { return Ok(None) };
        let mut key: Vec<&Row> = rows.iter().filter(|row| is_set(&row[1])).collect();
        key.sort_by_key(|row| row[1].as_int());
        let column = |row: &Row| Column {
            name: row[0].to_text(),
            is_generated: is_set(&row[2]),
            holds: row.get(4).is_some_and(is_set).then_some(Holds::Integer),
        };
        let mut table = Table {
            name: qualified(self.dialect, schema, &first[3].to_text()),
            columns: rows.iter().map(column).collect(),
            key: key.iter().map(|row| row[0].to_text()).collect(),
            rowid: None,
            serial: None,
            is_in_main_file: false,
        };
        if self.dialect == Dialect::Sqlite {
            self.find_rowid(lisp, &mut table, &names)?;
        }
        Ok(Some(table))
    }

    fn find_rowid(&mut self, lisp: &mut Interp, table: &mut Table, names: &[Datum]) -> Outcome<()> {
        let traits = self.query(lisp, SQLITE_TRAITS, names)?.concat();
        table.is_in_main_file = is_set(&traits[1]);
        let is_free =
            |name: &&str| table.columns.iter().all(|it| !it.name.eq_ignore_ascii_case(name));
        let Some(rowid) = ["ROWID", "_ROWID_", "OID"].into_iter().find(is_free) else {
            return Ok(());
        };
        match self.query(lisp, &format!("SELECT {rowid} FROM {} LIMIT 0", table.name), &[]) {
            Err(fault) if fault.is(|it| it.message.starts_with("no such column")) => return Ok(()),
            other => drop(other?),
        }
        if table.key.len() == 1 && !is_set(&traits[0]) {
            table.serial = table.key.pop();
        }
        table.key.insert(0, rowid.to_owned());
        table.rowid = Some(rowid);
        Ok(())
    }

    /// Unlike `information_schema`, `SHOW COLUMNS` knows temporary tables too.
    fn describe_on_mysql(&mut self, lisp: &mut Interp, name: String) -> Outcome<Option<Table>> {
        let show = format!("SHOW COLUMNS FROM {name}");
        let mut shown = self.query(lisp, &show, &[]);
        // Inside a transaction it will not wait for an ALTER TABLE, as a query does.
        if shown.as_ref().is_err_and(|fault| fault.has_number(&[1684])) {
            let waited = self.query(lisp, &format!("SELECT 1 FROM {name} LIMIT 0"), &[]);
            shown = waited.and_then(|_| self.query(lisp, &show, &[]));
        }
        let rows = match shown {
            Err(fault) if fault.has_number(&[1146, 1103, 1059]) => return Ok(None),
            other => other?,
        };
        let (mut columns, mut key, mut serial) = (Vec::new(), Vec::new(), None);
        for row in rows {
            let [name, kind, _, index, _, extra] =
                std::array::from_fn(|at| row.get(at).map(Datum::to_text).unwrap_or_default());
            key.extend((index == "PRI").then(|| name.clone()));
            serial = serial.or(extra.contains("auto_increment").then(|| name.clone()));
            columns.push(Column {
                name,
                is_generated: extra.contains(" GENERATED"),
                holds: Some(Holds::of_mysql(&kind)),
            });
        }
        Ok(Some(Table { name, columns, key, rowid: None, serial, is_in_main_file: false }))
    }
}
