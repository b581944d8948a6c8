//! What a bundled plugin is, and activating one.

use std::path::Path;
use std::rc::Rc;

use foldhash::HashMap;

use super::load::is_first_load;
use crate::lisp::{Interp, Result, Script, Source, Sym};
use crate::web::app::layout::names_in;

/// What `(DF:activate-plugin name)` loads.
pub(crate) struct Plugin {
    name: &'static str,
    needs: &'static [&'static str],
    install: fn(&mut Interp),
    source: &'static str,
}

impl Plugin {
    pub(crate) const fn named(name: &'static str) -> Self {
        Self { name, needs: &[], install: |_| {}, source: "" }
    }

    /// The plugins to activate first.
    pub(crate) const fn needs(self, needs: &'static [&'static str]) -> Self {
        Self { needs, ..self }
    }

    /// Defines the functions that are written in Rust.
    pub(crate) const fn native(self, install: fn(&mut Interp)) -> Self {
        Self { install, ..self }
    }

    /// The part that is written in Lisp, which runs after the native part.
    pub(crate) const fn lisp(self, source: &'static str) -> Self {
        Self { source, ..self }
    }
}

#[derive(Clone, Default)]
struct Bundled(&'static [Plugin]);

/// The compiled plugins, by name.
#[derive(Default)]
struct Scripts(HashMap<&'static str, Rc<Script>>);

pub(crate) fn register(lisp: &mut Interp, plugins: &'static [Plugin]) {
    lisp.setting_mut::<Bundled>().0 = plugins;
}

fn all(lisp: &Interp) -> &'static [Plugin] {
    lisp.setting::<Bundled>().map_or(&[], |bundled| bundled.0)
}

/// The plugin with this name, or all those in the folder of this name.
fn named(all: &'static [Plugin], name: &str) -> impl Iterator<Item = &'static Plugin> {
    all.iter().filter(move |plugin| {
        plugin.name.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
    })
}

pub(crate) fn is_bundled(lisp: &Interp, name: &str) -> bool {
    named(all(lisp), name).next().is_some()
}

/// The names of the bundled plugins, and of those in a site's folder.
pub(crate) fn all_names(lisp: &Interp, folder: &Path) -> Vec<String> {
    all(lisp).iter().map(|plugin| plugin.name.to_owned()).chain(names_in(folder, ".lsp")).collect()
}

/// Loads a bundled plugin unless it is loaded, and says whether there is one.
pub(super) fn activate(lisp: &mut Interp, name: &str) -> Result<bool> {
    for plugin in named(all(lisp), name) {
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
    Ok(is_bundled(lisp, name))
}
