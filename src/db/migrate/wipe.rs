//! Emptying a database, for `migrate reset`.

use super::runner::Runner;
use super::script::Script;
use crate::db::datum::Datum;
use crate::db::schema::quote;
use crate::db::{Dialect, Outcome};

/// Each gives pairs of a kind of object and its name. A virtual table drops its own tables, so it comes first.
const SQLITE_OBJECTS: &str = "SELECT type, name FROM sqlite_schema WHERE type IN ('table', 'view') \
    AND name NOT LIKE 'sqlite!_%' ESCAPE '!' ORDER BY sql NOT LIKE 'CREATE VIRTUAL%'";
const MYSQL_OBJECTS: [&str; 3] = [
    "SELECT IF(table_type = 'VIEW', 'VIEW', 'TABLE'), table_name FROM information_schema.tables WHERE table_schema = DATABASE()",
    "SELECT routine_type, routine_name FROM information_schema.routines WHERE routine_schema = DATABASE()",
    "SELECT 'EVENT', event_name FROM information_schema.events WHERE event_schema = DATABASE()",
];
/// What is in the schema `?1` and called `?2`, but for extensions. NULL means the current schema, and any name.
const POSTGRES_OBJECTS: &str = "SELECT replace(o.type, 'statistics object', 'statistics'), o.identity \
    FROM pg_depend d, pg_identify_object(d.classid, d.objid, 0) o \
    WHERE d.refclassid = 'pg_namespace'::regclass AND d.refobjid = (SELECT oid FROM pg_namespace WHERE nspname = coalesce(?1::text, current_schema())) \
        AND d.deptype = 'n' AND o.type <> 'extension' \
        AND (?2::text IS NULL OR o.identity = o.schema || '.' || quote_ident(?2::text) \
            OR starts_with(o.identity, o.schema || '.' || quote_ident(?2::text) || '(')) \
        AND NOT EXISTS (SELECT FROM pg_depend e WHERE e.classid = d.classid AND e.objid = d.objid AND e.deptype IN ('e', 'i'))";

/// The schemas and extensions that a script creates, and that cannot have been there before.
pub(super) fn created_by(script: &Script) -> impl Iterator<Item = (String, String)> {
    script.statements.iter().filter_map(|statement| {
        let words: Vec<String> = statement.sql.identifiers().take(3).collect();
        match words.iter().map(String::as_str).collect::<Vec<_>>()[..] {
            ["create", kind @ ("schema" | "extension"), name]
                if !matches!(name, "public" | "authorization" | "if") =>
            {
                Some((kind.to_owned(), quote(Dialect::Postgres, name)))
            }
            _ => None,
        }
    })
}

/// What a script creates in a schema that it names, as that schema and the object's name.
fn created_elsewhere(script: &Script) -> impl Iterator<Item = [String; 2]> {
    script.statements.iter().filter(|it| it.sql.verb == "create").filter_map(|statement| {
        let ends_name = |word: &&str| {
            ["(", "as", "on", "partition"].iter().any(|it| word.eq_ignore_ascii_case(it))
        };
        let head: Vec<&str> = statement.sql.lexemes().take_while(|word| !ends_name(word)).collect();
        let dot = head.iter().position(|word| *word == ".")?;
        let mut names = statement.sql.identifiers().skip(dot.checked_sub(1)?);
        Some([names.next()?, names.next()?])
    })
}

impl Runner {
    /// The kind and the quoted name of all that the database, or PostgreSQL's schema, holds.
    pub(super) fn objects(&mut self) -> Outcome<Vec<(String, String)>> {
        let dialect = self.dialect();
        let (queries, unnamed): (&[&str], &[Datum]) = match dialect {
            Dialect::Sqlite => (&[SQLITE_OBJECTS], &[]),
            Dialect::Postgres => (&[POSTGRES_OBJECTS], &[Datum::Null, Datum::Null]),
            Dialect::MySql => (&MYSQL_OBJECTS, &[]),
        };
        let name =
            |name: String| if dialect == Dialect::Postgres { name } else { quote(dialect, &name) };
        let mut objects = Vec::new();
        for query in queries {
            let rows = self.query(query, unnamed)?;
            objects.extend(rows.iter().map(|row| (row[0].to_text(), name(row[1].to_text()))));
        }
        Ok(objects)
    }

    /// Drops what the database holds, and on PostgreSQL what `scripts` create outside its schema.
    pub(super) fn wipe<'a>(
        &mut self,
        scripts: impl Iterator<Item = &'a Script> + Clone,
    ) -> Outcome<()> {
        let dialect = self.dialect();
        let option = if dialect == Dialect::Postgres { " CASCADE" } else { "" };
        self.begin()?;
        let mut objects = self.objects()?;
        let mut afterwards = None;
        match dialect {
            Dialect::Sqlite => self.run("PRAGMA user_version = 0")?,
            Dialect::Postgres => {
                // A schema that may have been there before loses only what the migrations put into it.
                for names in scripts.clone().flat_map(created_elsewhere) {
                    let found = self.query(POSTGRES_OBJECTS, &names.map(Datum::text))?;
                    objects.extend(found.iter().map(|row| (row[0].to_text(), row[1].to_text())));
                }
                // It keeps its records there, whoever has created it.
                let own = self
                    .query("SELECT current_schema()", &[])?
                    .concat()
                    .pop()
                    .map(|name| quote(dialect, &name.to_text()));
                objects.extend(
                    scripts.flat_map(created_by).filter(|(_, name)| Some(name) != own.as_ref()),
                );
            }
            Dialect::MySql => {
                self.run("SET foreign_key_checks = 0")?;
                afterwards = Some("SET foreign_key_checks = DEFAULT");
            }
        }
        for (kind, name) in objects {
            self.run(&format!("DROP {kind} IF EXISTS {name}{option}"))
                .map_err(|fault| fault.within(format_args!("cannot drop {name}")))?;
        }
        afterwards.into_iter().try_for_each(|text| self.run(text))?;
        self.commit()
    }
}
