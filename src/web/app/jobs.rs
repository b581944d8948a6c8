//! The files in `jobs/`, and their schedules. These are read without running any of them.

use std::path::{Path, PathBuf};
use std::time::Duration;

use croner::Cron;
use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::layout::Layout;
use super::snapshot::mistake_in;
use crate::lisp::reader::{Position, Reader};
use crate::lisp::{Interp, Source, Sym, Value};
use crate::web::routing::listing::{Scope, list};

/// The settings of jobs. They have no variables until a site sets them, so their names stay free.
#[derive(Clone, Copy)]
pub(crate) struct JobLimits {
    pub(crate) timeout: Duration,
    pub(crate) memory: usize,
    pub(crate) attempts: i64,
}

impl JobLimits {
    pub(crate) fn read(lisp: &Interp) -> Result<Self, String> {
        let positive = |name: &str, default: f64| {
            let symbol = [lisp.names().dragonfly, Sym::MAIN]
                .into_iter()
                .find_map(|it| lisp.symbols.find(it, name.as_bytes()));
            match symbol.map_or(&Value::NIL, |it| lisp.symbols.value(it)) {
                Value::Nil(_) => Ok(default),
                set => set.as_float().filter(|it| (1e-3..1e15).contains(it)).ok_or_else(|| {
                    format!("{name} must be a positive number, not {}", lisp.brief(set))
                }),
            }
        };
        Ok(Self {
            timeout: Duration::from_secs_f64(positive("JOB_TIMEOUT", 300.0)?.min(1e9)),
            memory: positive("JOB_MEMORY", f64::from(256 << 20))? as usize,
            attempts: positive("JOB_ATTEMPTS", 10.0)?.ceil() as i64,
        })
    }
}

pub(crate) struct Schedule {
    pub(crate) job: String,
    pub(crate) pattern: String,
    cron: Cron,
    zone: TimeZone,
}

impl Schedule {
    /// Its first time after `second`, in seconds since 1970.
    pub(crate) fn after(&self, second: i64) -> Option<i64> {
        let time = Timestamp::from_second(second).ok()?.to_zoned_datetime(self.zone.clone());
        Some(self.cron.find_next_occurrence(&time, false).ok()?.timestamp().as_second())
    }
}

#[derive(Default)]
pub(crate) struct Jobs {
    /// Whether an earlier run may have left some in the queue.
    pub(crate) are_possible: bool,
    /// Whether the site is known to use the queue, before any page has.
    pub(crate) are_expected: bool,
    pub(crate) schedules: Vec<Schedule>,
}

pub(crate) fn folder(layout: &Layout) -> PathBuf {
    layout.framework_root().join("jobs")
}

/// Whether a job may be called this. As with routes, a name that starts with `_` is a helper's.
pub(crate) fn is_name(name: &str) -> bool {
    let is_part = |part: &str| {
        part.starts_with(char::is_alphanumeric)
            && part.chars().all(|it| it.is_alphanumeric() || "_-".contains(it))
    };
    name.len() <= crate::db::queue::MAX_NAME_BYTES && name.split('/').all(is_part)
}

/// The names of the jobs in a folder.
pub(crate) fn names_in(folder: &Path) -> Vec<String> {
    let name = |file: &PathBuf| Some(file.to_str()?.strip_suffix(".lsp")?.to_owned());
    let is_helper = |name: &String| name.split('/').any(|part| part.starts_with('_'));
    list(folder, Scope::All).iter().filter_map(name).filter(|name| !is_helper(name)).collect()
}

/// What a file gives to `SCHEDULE` at its top level; an error unless that is a string as it stands.
fn pattern_in(text: &[u8]) -> Result<Option<String>, String> {
    let (mut lisp, source) = (Interp::new(), Source::file("", text));
    let (mut reader, mut pattern) = (Reader::new(&source, None, Position::default()), None);
    while let Ok(Some(form)) = reader.read(&mut lisp) {
        let Some((head, operands)) = form.as_list().and_then(|it| it.split_first()) else {
            continue;
        };
        let is_among = |value: &Value, names: &[&str]| {
            lisp.name_in(value).is_some_and(|name| names.iter().any(|it| it.as_bytes() == &*name))
        };
        for [target, value] in operands.as_chunks().0 {
            let target = if let Value::Quote(quoted) = target { &quoted[0] } else { target };
            if is_among(head, &["set", "setq", "setf", "define", "constant"])
                && is_among(target, &["SCHEDULE"])
            {
                let wrong = r#"SCHEDULE must be a string as it stands, such as "0 3 * * *""#;
                pattern = Some(value.as_str().ok_or(wrong)?.lossy().into_owned());
            }
        }
    }
    let is_named = lisp.symbols.find(Sym::MAIN, b"SCHEDULE").is_some();
    match pattern {
        None if is_named => {
            Err("SCHEDULE must be set at the top level, since the file is not run to find it"
                .into())
        }
        other => Ok(other),
    }
}

fn has(text: &[u8], part: &str) -> bool {
    memchr::memmem::find(text, part.as_bytes()).is_some()
}

fn zone(lisp: &Interp) -> Result<TimeZone, String> {
    let Some(name) = lisp.env(b"TZ").filter(|name| !name.is_empty()) else {
        return Ok(TimeZone::UTC);
    };
    let name = name.lossy();
    let name = name.trim_start_matches(':');
    TimeZone::get(name)
        .or_else(|_| TimeZone::posix(name))
        .map_err(|_| format!("the time zone {name:?} in TZ is unknown"))
}

fn schedule_in(lisp: &Interp, job: &str, text: &[u8]) -> Result<Option<Schedule>, String> {
    if !is_name(job) {
        return Err("a job's name has letters, digits, _ and -".into());
    }
    if !has(text, "RUN") {
        return Err("a job defines RUN; if this is none, start its name with _".into());
    }
    let Some(pattern) = pattern_in(text)? else { return Ok(None) };
    let wrong = |why: &dyn std::fmt::Display| {
        format!(
            "the SCHEDULE {pattern:?} is wrong: {why}; it takes minute, hour, day, month and weekday"
        )
    };
    // In cron a step starts again with each hour, day or year, so a longer one is not what it seems.
    for (field, span) in pattern.split_whitespace().rev().zip([7, 12, 31, 24, 60, 60]) {
        let steps = field.split(',').filter_map(|it| it.split_once('/')?.1.parse::<u32>().ok());
        if let Some(step) = steps.max().filter(|step| *step > span) {
            return Err(wrong(&format_args!("a step of {step} is more than its field's {span}")));
        }
    }
    let cron = pattern.parse().map_err(|error| wrong(&error))?;
    let schedule =
        Schedule { job: job.to_owned(), pattern: pattern.clone(), cron, zone: zone(lisp)? };
    schedule.after(Timestamp::now().as_second()).ok_or_else(|| wrong(&"that time never comes"))?;
    Ok(Some(schedule))
}

impl Jobs {
    /// Fails with a line for each file that is wrong. Where `jobs/` has no meaning of its own, its
    /// files are only what `Job:later` may name.
    pub(crate) fn read(lisp: &Interp, layout: &Layout, has_meaning: bool) -> Result<Self, String> {
        let (folder, mut mistakes) = (folder(layout), Vec::new());
        let names = names_in(&folder);
        let mut jobs = Self {
            are_possible: !names.is_empty(),
            are_expected: has_meaning && !names.is_empty(),
            schedules: Vec::new(),
        };
        for name in names.iter().filter(|_| has_meaning) {
            let file = folder.join(format!("{name}.lsp"));
            let found = std::fs::read(&file).map_err(|error| error.to_string()).and_then(|text| {
                mistakes.extend(mistake_in(&file, &text, None).map(|mistake| mistake.to_string()));
                schedule_in(lisp, name, &text)
            });
            match found {
                Ok(schedule) => jobs.schedules.extend(schedule),
                Err(why) => mistakes.push(format!("{}: {why}", file.display())),
            }
        }
        mistakes.extend(jobs.are_expected.then(|| JobLimits::read(lisp).err()).flatten());
        // `Mail:later` needs no file.
        jobs.are_expected |=
            lisp.env(b"MAIL_URL").is_some_and(|url| !url.is_empty()) && has_meaning;
        jobs.are_possible |= lisp.env(b"MAIL_URL").is_some();
        if mistakes.is_empty() { Ok(jobs) } else { Err(mistakes.join("\n")) }
    }
}
