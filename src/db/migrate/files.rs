//! The files in `migrations/`: which to take for a database, reading them, and making a new one.

use std::collections::BTreeMap;
use std::fs;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha384};

use crate::db::Dialect;
use crate::lisp::Source;

/// The files that have one number.
#[derive(Default)]
pub(super) struct Variants {
    up: BTreeMap<Option<&'static str>, PathBuf>,
    down: BTreeMap<Option<&'static str>, PathBuf>,
}

impl Variants {
    /// `7_name.postgres.sql` where there is one for this dialect, and otherwise `7_name.sql`.
    pub(super) fn up(&self, dialect: Dialect) -> Option<&Path> {
        self.up.get(&Some(dialect.name())).or_else(|| self.up.get(&None)).map(PathBuf::as_path)
    }

    pub(super) fn down(&self, dialect: Dialect) -> Option<&Path> {
        self.down.get(&Some(dialect.name())).or_else(|| self.down.get(&None)).map(PathBuf::as_path)
    }

    pub(super) fn any(&self) -> &Path {
        self.up.values().next().map_or(Path::new(""), PathBuf::as_path)
    }
}

fn dialect_named(suffix: &str) -> Option<&'static str> {
    let dialect = match suffix {
        "sqlite" | "sqlite3" => Dialect::Sqlite,
        "postgres" | "postgresql" | "pg" => Dialect::Postgres,
        "mysql" | "mariadb" => Dialect::MySql,
        _ => return None,
    };
    Some(dialect.name())
}

pub(super) fn name_of(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// By number. A folder that is not there has none.
pub(super) fn list(folder: &Path) -> Result<BTreeMap<i64, Variants>, String> {
    let mut paths = match fs::read_dir(folder)
        .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect())
    {
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            Vec::new()
        }
        other => other.map_err(|error| format!("{}: {error}", folder.display()))?,
    };
    paths.sort();
    let mut all: BTreeMap<i64, Variants> = BTreeMap::new();
    for path in paths {
        let name = name_of(&path).to_ascii_lowercase();
        let Some(stem) = name.strip_suffix(".sql").filter(|_| !name.starts_with('.')) else {
            continue;
        };
        let Some(Ok(number)) = stem.split(['_', '-', '.']).next().map(str::parse) else {
            return Err(format!(
                "{}: a migration's name starts with its number, as in 001_notes.sql",
                path.display()
            ));
        };
        let is_marker =
            |suffix: &&str| matches!(*suffix, "up" | "down") || dialect_named(suffix).is_some();
        let suffixes: Vec<&str> = stem.rsplit('.').take_while(is_marker).collect();
        let variants = all.entry(number).or_default();
        let files = if suffixes.contains(&"down") { &mut variants.down } else { &mut variants.up };
        if let Some(twin) = files.insert(suffixes.into_iter().find_map(dialect_named), path.clone())
        {
            return Err(format!("{} and {} have the same number", twin.display(), path.display()));
        }
    }
    // Alone, such a name has always meant an ordinary migration.
    for variants in all.values_mut().filter(|variants| variants.up.is_empty()) {
        variants.up = std::mem::take(&mut variants.down);
    }
    Ok(all)
}

pub(super) fn read(path: &Path) -> Result<String, String> {
    let failure = |why: &dyn std::fmt::Display| format!("{}: {why}", path.display());
    // Read like Lisp, so that a checkout's line endings do not change the checksum.
    let source = Source::file("", &fs::read(path).map_err(|error| failure(&error))?);
    let Some(text) = std::str::from_utf8(&source.text).ok().filter(|_| !source.is_utf16()) else {
        return Err(failure(&"the file is not in UTF-8"));
    };
    // With carriage returns alone, the first `--` comment would run to the end of the file.
    let text = if text.contains('\n') { text.to_owned() } else { text.replace('\r', "\n") };
    // The databases stop reading at a NUL.
    if let Some((before, _)) = text.split_once('\0') {
        let line = before.matches('\n').count() + 1;
        return Err(failure(&format!("line {line} holds a NUL byte; save the file as UTF-8 text")));
    }
    Ok(text)
}

pub(super) fn checksum(text: &str) -> Vec<u8> {
    Sha384::digest(text).to_vec()
}

/// Writes the next migration and its `.down.sql`, with only a comment in each.
pub(crate) fn create_migration(folder: &Path, name: &str) -> Result<[PathBuf; 2], String> {
    let name =
        name.strip_suffix(".sql").unwrap_or(name).split_whitespace().collect::<Vec<_>>().join("_");
    if name.is_empty() || !name.chars().all(|it| it.is_alphanumeric() || "_-".contains(it)) {
        return Err(format!(
            "{name:?} cannot name a migration; use letters, digits, _ and -, as in add_email"
        ));
    }
    let last = list(folder)?.pop_last();
    let width = last.as_ref().map_or(3, |(_, files)| {
        name_of(files.any()).bytes().take_while(u8::is_ascii_digit).count()
    });
    let number = last
        .map_or(Some(1), |(number, _)| number.checked_add(1))
        .ok_or("the last migration has the highest number")?;
    let paths = ["sql", "down.sql"]
        .map(|extension| folder.join(format!("{number:0width$}_{name}.{extension}")));
    let comments = [
        "-- The statements of this migration. It is applied once it holds one.\n",
        "-- The statements that undo it, for `dragonfly migrate redo`.\n",
    ];
    for (path, comment) in paths.iter().zip(comments) {
        let write = || {
            fs::create_dir_all(folder)
                .and_then(|()| fs::File::create_new(path)?.write_all(comment.as_bytes()))
        };
        write().map_err(|error| format!("cannot write {}: {error}", path.display()))?;
    }
    Ok(paths)
}
