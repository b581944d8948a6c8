//! The reference: a signature, a summary and an example for every public name.
//!
//! It is one string in the binary, and is read only when someone asks. [`parse`] describes the files.

pub(super) mod page;
mod parse;
mod search;
#[cfg(test)]
mod tests;
pub(crate) mod text;

use serde::Serialize;

pub(crate) use search::{Answer, look_up};

/// Where two subjects have one name, the earlier is what code most likely means.
const SOURCE: &str = concat!(
    include_str!("language/control.txt"),
    include_str!("language/variables.txt"),
    include_str!("language/lists.txt"),
    include_str!("language/strings.txt"),
    include_str!("language/types.txt"),
    include_str!("language/numbers.txt"),
    include_str!("language/statistics.txt"),
    include_str!("language/dates.txt"),
    include_str!("language/files.txt"),
    include_str!("language/processes.txt"),
    include_str!("language/network.txt"),
    include_str!("language/foreign.txt"),
    include_str!("language/interpreter.txt"),
    include_str!("framework/requests.txt"),
    include_str!("framework/responses.txt"),
    include_str!("framework/templates.txt"),
    include_str!("framework/sql.txt"),
    include_str!("framework/json.txt"),
    include_str!("framework/users.txt"),
    include_str!("framework/services.txt"),
    include_str!("framework/testing.txt"),
    include_str!("framework/settings.txt"),
    include_str!("framework/utilities.txt"),
    include_str!("framework/databases.txt"),
    include_str!("framework/objects.txt"),
    include_str!("modules/modules.txt"),
    include_str!("modules/fallbacks.txt"),
    include_str!("modules/cgi.txt"),
);

/// Where a subject's examples run.
#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Part {
    /// In a script, with nothing loaded.
    Language,
    /// In a site of edition 2.
    Framework,
    /// In a script, which loads the module.
    Modules,
}

#[derive(Clone, Serialize)]
pub(crate) struct Subject {
    pub(crate) name: &'static str,
    pub(crate) part: Part,
    pub(crate) summary: String,
    /// What the examples of all its entries take for granted.
    pub(crate) example: String,
    pub(crate) entries: Vec<Entry>,
}

#[derive(Clone, Default, Serialize)]
pub(crate) struct Entry {
    /// What the lines of the signature start with.
    pub(crate) names: Vec<&'static str>,
    pub(crate) signature: String,
    /// One paragraph, with code in backticks.
    pub(crate) summary: String,
    pub(crate) example: String,
    /// What other languages call it.
    #[serde(skip)]
    keywords: Vec<&'static str>,
}

pub(crate) fn subjects() -> Vec<Subject> {
    parse::subjects(SOURCE).expect("the tests have read the reference")
}

fn entries(subjects: &[Subject]) -> impl Iterator<Item = &Entry> {
    subjects.iter().flat_map(|subject| &subject.entries)
}

/// The entry for a name as code writes it: `append`, `Sql:rows`, `display-view`, `db:rowid`.
pub(crate) fn find(name: &str) -> Option<Entry> {
    named(&subjects(), name).into_iter().next()
}

/// The entries for a name. A module may have one that the framework has too.
fn named(subjects: &[Subject], name: &str) -> Vec<Entry> {
    let with_any = |spellings: &[String]| -> Vec<Entry> {
        let has = |entry: &&Entry| entry.names.iter().any(|it| spellings.iter().any(|s| s == it));
        entries(subjects).filter(has).cloned().collect()
    };
    let all = |holders: &[&str], member: &str| -> Vec<String> {
        holders.iter().map(|holder| format!("{holder}{member}")).collect()
    };
    let (holder, member) = name.split_once(':').filter(|_| name != ":").unwrap_or(("MAIN", name));
    // An object is named after its class, as in `Sqlite3#1`.
    let holders: &[&str] = match holder.split('#').next().unwrap_or(holder) {
        "MAIN" => &["", "DF:", "Html:"],
        "DF" | "Dragonfly" | "Html" => &["DF:", "Html:"],
        "DF.DB" | "Sqlite3" | "Postgres" | "MySQL" => &["db:", "object:", "Sqlite3:"],
        "DF.SQL" => &["statement:", "object:"],
        "ObjNL" | "DB.OBJ" | "DF.BLOB" => &["object:"],
        route if route.starts_with("Route.") => &["Route:"],
        _ => &[],
    };
    let mut spellings = all(holders, member);
    // `Class:Class` is the function that `(Class ...)` calls.
    spellings.push(if holder == member { member } else { name }.to_owned());
    let found = with_any(&spellings);
    let is_module = || entries(subjects).flat_map(|it| &it.names).any(|it| holds(it, holder));
    if found.is_empty()
        && holder.starts_with(|c: char| c.is_lowercase() || c == '_')
        && !is_module()
    {
        // A variable, which may hold any object.
        return with_any(&all(&["db:", "statement:", "object:"], member));
    }
    found
}

fn holds(name: &str, holder: &str) -> bool {
    let is_variable = ["db", "statement", "object"].contains(&holder);
    !is_variable && name.split_once(':').is_some_and(|(known, _)| known == holder)
}
