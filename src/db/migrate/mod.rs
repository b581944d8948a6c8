//! Bringing a database up to date with the SQL files in `migrations/`.

mod files;
mod lock;
mod records;
mod runner;
mod script;
mod wipe;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::{Address, Fault, Outcome};
use files::Variants;
pub(crate) use files::create_migration;
use records::{Record, Records, last_applied};
use runner::{Direction, Runner, recovery};
use script::Script;

pub(crate) struct Migrations {
    address: Address,
    files: BTreeMap<i64, Variants>,
    /// For each number that has a file for this database.
    scripts: BTreeMap<i64, Script>,
}

/// Where one migration stands.
pub(crate) enum Standing {
    /// With the time, in UTC.
    Applied(String),
    Pending,
    Empty,
    Changed,
    FailedMidway,
    /// It was applied, and its file is gone. During a rolling deploy, an older instance sees that.
    Missing,
    NoVariant,
}

impl Standing {
    /// Whether it keeps any migration from being applied.
    pub(crate) fn is_problem(&self) -> bool {
        matches!(self, Self::Changed | Self::FailedMidway | Self::NoVariant)
    }
}

/// The last migration, ready to be undone and applied again.
pub(crate) struct Redo {
    number: i64,
    down: Script,
}

impl Redo {
    pub(crate) fn down_file(&self) -> &Path {
        &self.down.path
    }
}

fn told<T>(outcome: Outcome<T>) -> Result<T, String> {
    outcome.map_err(|fault: Fault| fault.message().to_owned())
}

impl Migrations {
    pub(crate) fn read(address: &Address, folder: &Path) -> Result<Self, String> {
        let (files, dialect) = (files::list(folder)?, address.dialect());
        let read = |(number, variants): (&i64, &Variants)| {
            Some(Script::read(variants.up(dialect)?, dialect).map(|it| (*number, it)))
        };
        let scripts = files.iter().filter_map(read).collect::<Result<_, _>>()?;
        Ok(Self { address: address.clone(), files, scripts })
    }

    pub(super) fn none(address: &Address) -> Self {
        Self { address: address.clone(), files: BTreeMap::new(), scripts: BTreeMap::new() }
    }

    /// Whether `reset` would find nothing to destroy.
    pub(super) fn is_database_empty(&self) -> Result<bool, String> {
        told(Runner::connect(&self.address).and_then(|mut it| it.objects()))
            .map(|all| all.is_empty())
    }

    pub(super) fn wipe(&self) -> Result<(), String> {
        told(self.lock()?.wipe(self.scripts.values()))
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.files.is_empty()
    }

    fn standing(&self, number: i64, record: Option<&Record>) -> Standing {
        match (self.scripts.get(&number), record) {
            (_, Some(record)) if !record.is_whole => Standing::FailedMidway,
            (Some(script), Some(record)) if record.is_of(&script.text) => {
                Standing::Applied(record.time.clone())
            }
            (Some(_), Some(record)) if !record.is_of_nothing() => Standing::Changed,
            (Some(script), _) if script.statements.is_empty() => Standing::Empty,
            (Some(_), _) => Standing::Pending,
            (None, Some(_)) => Standing::Missing,
            (None, None) => Standing::NoVariant,
        }
    }

    /// Each migration that has a file or a record, with the file or else the recorded name.
    fn survey(&self, records: &Records) -> BTreeMap<i64, (PathBuf, Standing)> {
        let entry = |number: &i64| {
            let path = match (self.scripts.get(number), records.get(number)) {
                (Some(script), _) => script.path.clone(),
                (None, Some(record)) => record.name.clone().into(),
                (None, None) => self.files[number].any().to_owned(),
            };
            (*number, (path, self.standing(*number, records.get(number))))
        };
        self.files.keys().chain(records.keys()).map(entry).collect()
    }

    /// Changes nothing, and creates no database.
    fn records(&self) -> Outcome<Records> {
        if matches!(&self.address, Address::Sqlite(file) if file.is_absent()) {
            return Ok(Records::new());
        }
        let mut runner = Runner::connect(&self.address)?;
        if runner.has_records()? { runner.records() } else { Ok(Records::new()) }
    }

    pub(crate) fn status(&self) -> Result<Vec<(String, Standing)>, String> {
        let survey = self.survey(&told(self.records())?);
        Ok(survey.into_values().map(|(path, standing)| (files::name_of(&path), standing)).collect())
    }

    /// The numbers to apply. Fails if anything stands in the way.
    fn pending(&self, records: &Records) -> Result<Vec<i64>, String> {
        let (mut pending, dialect) = (Vec::new(), self.address.dialect());
        for (number, (path, standing)) in self.survey(records) {
            let why = match standing {
                Standing::Changed => "this migration has changed since it was applied; restore it and add a new one, \
                    or, while developing, run `dragonfly migrate reset`, or `redo` if it was the last".to_owned(),
                Standing::FailedMidway => format!("this migration failed midway; {}", recovery(number)),
                Standing::NoVariant => format!("this migration has no variant for {}", dialect.name()),
                Standing::Pending => {
                    self.scripts[&number].check(dialect)?;
                    pending.push(number);
                    continue;
                }
                Standing::Applied(_) | Standing::Empty | Standing::Missing => continue,
            };
            return Err(format!("{}: {why}", path.display()));
        }
        Ok(pending)
    }

    fn lock(&self) -> Result<Runner, String> {
        let mut runner = told(Runner::connect(&self.address))?;
        told(runner.lock().map_err(|fault| fault.within("cannot migrate")))?;
        Ok(runner)
    }

    /// Applies what the database lacks, and says how many of the files it then has.
    /// Without any file, the database is not even opened.
    pub(crate) fn apply(&self) -> Result<usize, String> {
        if self.is_empty() { Ok(0) } else { self.apply_with(&mut self.lock()?) }
    }

    fn apply_with(&self, runner: &mut Runner) -> Result<usize, String> {
        let mut prepare = || {
            // On SQLite a transaction would wait for the site's writers, even with nothing to do.
            if runner.is_behind_pooler() {
                runner.begin()?;
            }
            runner.create_records().and_then(|()| runner.commit()).and_then(|()| runner.records())
        };
        let records = told(prepare().map_err(|fault| fault.within("cannot migrate")))?;
        let pending = self.pending(&records)?;
        for number in &pending {
            runner.migrate(*number, &self.scripts[number], Direction::Up)?;
        }
        let survey = self.survey(&records);
        Ok(pending.len()
            + survey
                .values()
                .filter(|(_, standing)| matches!(standing, Standing::Applied(_)))
                .count())
    }

    /// Finds all that `redo` needs, so that nothing is undone that cannot be applied again.
    pub(crate) fn plan_redo(&self) -> Result<Redo, String> {
        let (mut records, dialect) = (told(self.records())?, self.address.dialect());
        let (number, record) = last_applied(&records)
            .and_then(|last| records.remove_entry(&last))
            .ok_or("no migration has been applied, so there is none to redo")?;
        let up = self
            .scripts
            .get(&number)
            .ok_or_else(|| format!("the last migration was {}, whose file is gone", record.name))?;
        let down = self.files[&number].down(dialect).ok_or_else(|| {
            format!(
                "{}: to redo this migration, write what undoes it in {}",
                up.path.display(),
                up.path.with_extension("down.sql").display()
            )
        })?;
        let down = Script::read(down, dialect)?;
        if down.statements.is_empty() {
            return Err(format!(
                "{}: this file has no statements yet; write what undoes the migration",
                down.path.display()
            ));
        }
        down.check(dialect).and_then(|()| self.pending(&records))?;
        Ok(Redo { number, down })
    }

    /// Undoes the last migration, and then brings the database up to date.
    pub(crate) fn redo(&self, redo: &Redo) -> Result<usize, String> {
        let mut runner = self.lock()?;
        if last_applied(&told(runner.records())?) != Some(redo.number) {
            return Err(
                "another process has migrated the database meanwhile, so nothing was undone"
                    .to_owned(),
            );
        }
        runner.migrate(redo.number, &redo.down, Direction::Down)?;
        self.apply_with(&mut runner)
    }

    /// Fails if `reset` would leave the database empty for a reason that is known beforehand.
    pub(crate) fn check_reset(&self) -> Result<(), String> {
        match self.pending(&Records::new())?.is_empty() {
            true => {
                Err("there are no migrations to build the database from, so it is left as it is"
                    .to_owned())
            }
            false => Ok(()),
        }
    }

    /// What `reset` destroys beyond the database's tables, as a sentence; or nothing.
    pub(crate) fn reach_of_reset(&self) -> String {
        if self.address.dialect() != super::Dialect::Postgres {
            return String::new();
        }
        let created = self.scripts.values().flat_map(wipe::created_by);
        let names: String = created.map(|(kind, name)| format!("the {kind} {name}, ")).collect();
        format!(
            " That is the current schema, {names}what the migrations create elsewhere, and whatever depends on those."
        )
    }

    /// Empties the database, and applies every migration.
    pub(crate) fn reset(&self) -> Result<usize, String> {
        let mut runner = self.lock()?;
        told(runner.wipe(self.scripts.values()))?;
        self.apply_with(&mut runner)
    }
}
