//! Applying the SQL files in `migrations/`, through sqlx, which records them in `_sqlx_migrations`.

use std::collections::BTreeMap;
use std::fs::File;
use std::path::{Path, PathBuf};

use sqlx::migrate::{MigrateError, Migration, MigrationType, Migrator};
use sqlx::{AssertSqlSafe, ConnectOptions, Connection, MySqlConnection, PgConnection, SqlSafeStr};

use super::{Address, Dialect, Fault, Outcome, remote, sqlite};
use crate::lisp::Source;

/// The file to apply for each number.
type Files = BTreeMap<i64, PathBuf>;

/// Picks `7_name.postgres.sql` where there is one for this dialect, and otherwise `7_name.sql`.
fn choose_files(folder: &Path, dialect: Dialect) -> Result<Files, String> {
    let mut variants: BTreeMap<i64, BTreeMap<Option<&str>, PathBuf>> = BTreeMap::new();
    for path in std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path())
    {
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
        let Some(stem) = name.strip_suffix(".sql").filter(|_| !name.starts_with('.')) else {
            continue;
        };
        let number = stem.split(['_', '-', '.']).next().and_then(|digits| digits.parse().ok());
        let number = number.ok_or_else(|| {
            format!(
                "{}: a migration's name starts with its number, as in 001_notes.sql",
                path.display()
            )
        })?;
        let dialects = [Dialect::Sqlite, Dialect::Postgres, Dialect::MySql].map(Dialect::name);
        let variant = dialects
            .into_iter()
            .find(|it| stem.rsplit_once('.').is_some_and(|(_, suffix)| suffix == *it));
        if let Some(twin) = variants.entry(number).or_default().insert(variant, path.clone()) {
            return Err(format!("{} and {} have the same number", twin.display(), path.display()));
        }
    }
    let choose = |(number, mut files): (i64, BTreeMap<Option<&str>, PathBuf>)| {
        let chosen = files.remove(&Some(dialect.name())).or_else(|| files.remove(&None));
        let other = files.into_values().next().unwrap_or_default();
        Ok((
            number,
            chosen.ok_or_else(|| {
                format!("{}: this migration has no variant for {}", other.display(), dialect.name())
            })?,
        ))
    };
    variants.into_iter().map(choose).collect()
}

fn read(number: i64, path: &Path) -> Result<Migration, String> {
    let failure = |why: &dyn std::fmt::Display| format!("{}: {why}", path.display());
    // Read like Lisp, so that a checkout's line endings do not change the checksum.
    let source = Source::file("", &std::fs::read(path).map_err(|error| failure(&error))?);
    let text = String::from_utf8(source.text.clone()).ok().filter(|_| !source.is_utf16());
    let text = text.ok_or_else(|| failure(&"the file is not in UTF-8"))?;
    // With carriage returns alone, the first `--` comment would run to the end of the file.
    let text = if text.contains('\n') { text } else { text.replace('\r', "\n") };
    // SQLite stops reading at a NUL, and sqlx would offer it the rest for ever.
    if let Some((before, _)) = text.split_once('\0') {
        let line = before.matches('\n').count() + 1;
        return Err(failure(&format!("line {line} holds a NUL byte; save the file as UTF-8 text")));
    }
    let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    let outside_transaction = text.starts_with("-- no-transaction");
    Ok(Migration::new(
        number,
        name.into(),
        MigrationType::Simple,
        AssertSqlSafe(text).into_sql_str(),
        outside_transaction,
    ))
}

/// Applies the migrations in `folder` that the database lacks, and says how many it has in all.
/// Without any, the database is not even opened.
pub(crate) fn migrate(address: &Address, folder: &Path) -> Result<usize, String> {
    let files = choose_files(folder, address.dialect())?;
    if files.is_empty() {
        return Ok(0);
    }
    let migrations =
        files.iter().map(|(number, path)| read(*number, path)).collect::<Result<_, _>>()?;
    let mut migrator = Migrator::with_migrations(migrations);
    // During a rolling deploy, an older instance may start after a newer one.
    migrator.set_ignore_missing(true);
    let result = apply(address, &migrator)
        .map_err(|fault| format!("cannot open {address}: {}", fault.message()))?;
    result.map(|()| files.len()).map_err(|error| explain(error, &files))
}

fn apply(address: &Address, migrator: &Migrator) -> Outcome<Result<(), MigrateError>> {
    async fn on<C: Connection + sqlx::migrate::Migrate>(
        mut connection: C,
        migrator: &Migrator,
    ) -> Outcome<Result<(), MigrateError>> {
        let result = migrator.run_direct(None, &mut connection, false).await;
        let _ = connection.close().await;
        Ok(result)
    }
    async fn connect<C: Connection>(url: &str) -> Outcome<C> {
        let options = url.parse::<C::Options>()?.disable_statement_logging();
        let connecting = tokio::time::timeout(super::Limits::default().wait, options.connect());
        Ok(connecting.await.map_err(|_| Fault::new("the server did not answer in time"))??)
    }
    let runtime = remote::runtime()?;
    match address {
        Address::Server(Dialect::MySql, url) => {
            runtime.block_on(async {
                let mut connection = connect::<MySqlConnection>(url).await?;
                // sqlx asks for its own lock with a negative timeout, which MariaDB ignores.
                sqlx::raw_sql("SELECT GET_LOCK(MD5(CONCAT('dragonfly ', DATABASE())), 86400)")
                    .execute(&mut connection)
                    .await?;
                on(connection, migrator).await
            })
        }
        Address::Server(_, url) => {
            runtime.block_on(async { on(connect::<PgConnection>(url).await?, migrator).await })
        }
        Address::Sqlite(file) => {
            let connection = sqlite::connect(file)?;
            // sqlx keeps instances apart on the servers only. The file itself is SQLite's to lock.
            let folder = file.path.parent().and_then(|folder| File::open(folder.join(".")).ok());
            folder.iter().try_for_each(File::lock)?;
            runtime.block_on(on(connection, migrator))
        }
    }
}

fn explain(error: MigrateError, files: &Files) -> String {
    let (number, why) = match error {
        MigrateError::ExecuteMigration(error, number) => (number, Fault::from(error).message()),
        MigrateError::VersionMismatch(number) => (
            number,
            "this migration has changed since it was applied; restore it and add a new one".into(),
        ),
        MigrateError::Dirty(number) => (
            number,
            format!(
                "this migration failed midway; undo what it did, then DELETE FROM _sqlx_migrations WHERE version = {number}"
            ),
        ),
        other => return format!("cannot migrate: {other}"),
    };
    files.get(&number).map_or_else(
        || format!("migration {number}: {why}"),
        |file| format!("{}: {why}", file.display()),
    )
}
