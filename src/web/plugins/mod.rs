//! The plugins that come with the binary.

mod password;
mod session;

use std::path::Path;
use std::rc::Rc;

use foldhash::HashMap;

use super::loading::is_first_load;
use crate::db;
use crate::lisp::{Interp, Result, Script, Source, Sym};

struct Plugin {
    name: &'static str,
    /// The plugins to activate first.
    needs: &'static [&'static str],
    /// Defines the functions that are written in Rust.
    install: fn(&mut Interp),
    source: &'static str,
}

impl Plugin {
    const fn new(name: &'static str, needs: &'static [&'static str], source: &'static str) -> Self {
        Self { name, needs, install: |_| {}, source }
    }

    const fn native(self, install: fn(&mut Interp)) -> Self {
        Self { install, ..self }
    }
}

static PLUGINS: &[Plugin] = &[
    Plugin::new("artfulcode/http", &[], include_str!("artfulcode/http.lsp")),
    Plugin::new("artfulcode/json", &[], include_str!("artfulcode/json.lsp"))
        .native(super::json::install),
    Plugin::new("db/database", &[], db::source::DATABASE).native(db::install),
    Plugin::new("db/database_mysql", &["db/database"], db::source::MYSQL),
    Plugin::new("db/database_orm", &["db/database_utils"], db::source::ORM).native(db::install_orm),
    Plugin::new("db/database_postgres", &["db/database"], db::source::POSTGRES),
    Plugin::new("db/database_sqlite3", &["db/database"], db::source::SQLITE),
    Plugin::new("db/database_utils", &["db/database"], db::source::UTILS),
    Plugin::new("password", &[], "").native(password::install),
    Plugin::new("session", &[], "").native(session::install),
];

/// The compiled plugins, by name.
#[derive(Default)]
struct Scripts(HashMap<&'static str, Rc<Script>>);

/// The bundled plugin with this name, or all those in the folder of this name.
fn named(name: &str) -> impl Iterator<Item = &'static Plugin> {
    PLUGINS.iter().filter(move |plugin| {
        plugin.name.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
    })
}

pub(super) fn is_bundled(name: &str) -> bool {
    named(name).next().is_some()
}

/// The names of the bundled plugins, and of those in a site's folder.
pub(super) fn all_names(folder: &Path) -> Vec<String> {
    PLUGINS
        .iter()
        .map(|plugin| plugin.name.to_owned())
        .chain(super::layout::names_in(folder, ".lsp"))
        .collect()
}

/// Loads a bundled plugin unless it is loaded, and says whether there is one.
pub(super) fn activate(lisp: &mut Interp, name: &str) -> Result<bool> {
    for plugin in named(name) {
        if !is_first_load(lisp, plugin.name) {
            continue;
        }
        for needed in plugin.needs {
            activate(lisp, needed)?;
        }
        (plugin.install)(lisp);
        let script = lisp.cache::<Scripts>().0.entry(plugin.name).or_insert_with(|| {
            Rc::new(Script::new(Source::string(plugin.source.as_bytes()), None))
        });
        Rc::clone(script).run(lisp, Sym::MAIN)?;
    }
    Ok(is_bundled(name))
}
