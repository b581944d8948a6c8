//! What a bundled plugin is, and activating one.

use std::path::Path;
use std::rc::Rc;

use foldhash::HashMap;

use crate::lisp::{Interp, Result, Script, Source, Sym};
use crate::web::app::layout::names_in;

/// What `(DF:activate-plugin name)` loads.
pub(crate) struct Plugin {
    pub(crate) name: &'static str,
    pub(crate) names: &'static [&'static str],
    needs: &'static [&'static str],
    install: fn(&mut Interp),
    source: &'static str,
}

impl Plugin {
    pub(crate) const fn named(name: &'static str) -> Self {
        Self { name, names: &[], needs: &[], install: |_| {}, source: "" }
    }

    /// The names that activate it in edition 2: `Context:` for all of a context, `Context:name`
    /// for one function, or a global.
    pub(crate) const fn provides(self, names: &'static [&'static str]) -> Self {
        Self { names, ..self }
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

/// One bit for each of them.
#[derive(Clone, Default)]
struct Active(u64);

/// The compiled plugins, by name.
#[derive(Default)]
struct Scripts(HashMap<&'static str, Rc<Script>>);

pub(crate) fn register(lisp: &mut Interp, plugins: &'static [Plugin]) {
    assert!(plugins.len() <= u64::BITS as usize);
    lisp.setting_mut::<Bundled>().0 = plugins;
}

pub(crate) fn all(lisp: &Interp) -> &'static [Plugin] {
    lisp.setting::<Bundled>().map_or(&[], |bundled| bundled.0)
}

pub(crate) fn is_active(lisp: &Interp, number: usize) -> bool {
    lisp.setting::<Active>().is_some_and(|active| active.0 & 1 << number != 0)
}

/// The plugin with this name, or all those in the folder of this name, with their numbers.
fn named(all: &'static [Plugin], name: &str) -> impl Iterator<Item = (usize, &'static Plugin)> {
    all.iter().enumerate().filter(move |(_, plugin)| {
        plugin.name.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
    })
}

/// Whether activating `name` brings the plugin `wanted` with it.
pub(crate) fn brings(lisp: &Interp, name: &str, wanted: &str) -> bool {
    named(all(lisp), name)
        .any(|(_, it)| it.name == wanted || it.needs.iter().any(|it| brings(lisp, it, wanted)))
}

pub(crate) fn is_bundled(lisp: &Interp, name: &str) -> bool {
    named(all(lisp), name).next().is_some()
}

/// The names of the bundled plugins, and of those in a site's folder.
pub(crate) fn all_names(lisp: &Interp, folder: &Path) -> Vec<String> {
    all(lisp).iter().map(|plugin| plugin.name.to_owned()).chain(names_in(folder, ".lsp")).collect()
}

/// Loads a bundled plugin unless it is loaded, and says whether there is one.
pub(crate) fn activate(lisp: &mut Interp, name: &str) -> Result<bool> {
    for (number, plugin) in named(all(lisp), name) {
        if is_active(lisp, number) {
            continue;
        }
        lisp.setting_mut::<Active>().0 |= 1 << number;
        for needed in plugin.needs {
            activate(lisp, needed)?;
        }
        (plugin.install)(lisp);
        if plugin.source.is_empty() {
            continue;
        }
        let script = lisp.cache::<Scripts>().0.entry(plugin.name).or_insert_with(|| {
            Rc::new(Script::new(Source::string(plugin.source.as_bytes()), None))
        });
        Rc::clone(script).run(lisp, Sym::MAIN)?;
    }
    Ok(is_bundled(lisp, name))
}
