//! What may have been meant by a function that does not exist.

use std::collections::{BTreeMap, BTreeSet};

use super::habits;
use crate::dev::syntax::Name;
use crate::lisp::suggest::nearest;
use crate::lisp::{Interp, Sym, flag};
use crate::web::library::{HasPages, plugin};
use crate::web::view::html::COMMON_WORDS;

const TEMPLATES: &str = "Dragonfly";

/// The functions that there are.
#[derive(Default)]
pub(in crate::dev) struct Vocabulary {
    pub(in crate::dev) globals: BTreeSet<String>,
    pub(in crate::dev) contexts: BTreeMap<String, BTreeSet<String>>,
}

pub(in crate::dev) fn activation(name: &Name, plugin: &str) -> String {
    format!(
        "{name} comes with a plugin. Write (DF:activate-plugin \"{plugin}\") before this, or in a file in plugins-active/."
    )
}

fn written(context: &str) -> &str {
    if context == TEMPLATES { "DF" } else { context }
}

impl Vocabulary {
    pub(in crate::dev) fn of(lisp: &Interp) -> Self {
        let (symbols, mut all) = (&lisp.symbols, Self::default());
        let name = |symbol: Sym| String::from_utf8_lossy(symbols.name(symbol)).into_owned();
        for context in lisp.contexts() {
            for function in
                symbols.unordered_members(context).filter(|it| symbols.value(*it).is_function())
            {
                match symbols.has(function, flag::GLOBAL) {
                    true => all.globals.insert(name(function)),
                    false => all.contexts.entry(name(context)).or_default().insert(name(function)),
                };
            }
        }
        all.globals.extend(["fn", "lambda", "fn-macro", "lambda-macro"].map(str::to_owned));
        let provided = plugin::all(lisp)
            .iter()
            .flat_map(|it| it.names)
            .filter(|_| lisp.setting::<HasPages>().is_some());
        for context in provided.filter_map(|name| name.strip_suffix(':')) {
            all.contexts.entry(context.to_owned()).or_default();
        }
        all
    }

    pub(in crate::dev) fn members(&self, context: &str) -> impl Iterator<Item = &String> {
        self.contexts.get(context).into_iter().flatten()
    }

    /// The context that code is likeliest to mean among those with this function. Objects have a #
    /// in their names, and nobody calls those of `DF.` by name.
    fn holder(&self, function: &str) -> Option<&str> {
        let holders = self
            .contexts
            .iter()
            .filter(|(_, members)| members.contains(function))
            .map(|(name, _)| &**name);
        let callable = holders.filter(|name| {
            !name.contains('#') && !name.starts_with("DF.") && !name.starts_with("Route")
        });
        callable.min_by_key(|name| (*name != "MAIN", *name != TEMPLATES))
    }

    fn elsewhere(&self, function: &str) -> Option<String> {
        Some(match self.holder(function)? {
            "MAIN" => format!(
                "{function} is defined in MAIN, and this code is read in another context. Write MAIN:{function}, or (global '{function}) beside its definition."
            ),
            "Html" if COMMON_WORDS.contains(&function) => {
                format!("In edition 2, write Html:{function}.")
            }
            file if file.contains('/') => format!(
                "{function} is defined in {file}.lsp, which keeps its names to itself. Move it to a file in plugins-active/."
            ),
            holder => format!(
                "{function} belongs to the context {holder}. Write {}:{function}.",
                written(holder)
            ),
        })
    }

    /// `home` is the context in which the name has been looked for.
    pub(in crate::dev) fn advice(&self, name: &Name, home: &str) -> Option<String> {
        let (base, asked) = (&*name.base, |meant: String| format!("Did you mean {meant}?"));
        let Some(prefix) = &name.prefix else {
            if home == TEMPLATES && COMMON_WORDS.contains(&base) {
                return Some(format!("In edition 2, write Html:{base}."));
            }
            let near = || nearest(base, self.members(home).chain(&self.globals)).cloned();
            let in_templates =
                || nearest(base, self.members(TEMPLATES)).map(|it| format!("DF:{it}"));
            return (self
                .holder(base)
                .filter(|it| ["MAIN", TEMPLATES].contains(it))
                .and_then(|_| self.elsewhere(base)))
            .or_else(|| habits::instead_of(base).map(|ours| format!("In newLISP, write {ours}.")))
            .or_else(|| self.elsewhere(base))
            .or_else(|| near().or_else(in_templates).map(asked));
        };
        if self.members(home).next().is_none() {
            let fits = |(_, members): &(&String, &BTreeSet<String>)| {
                members.is_empty() || members.contains(base)
            };
            let contexts = self.contexts.iter().filter(fits).map(|(name, _)| written(name));
            let near = contexts
                .clone()
                .find(|it| it.eq_ignore_ascii_case(prefix) && it != prefix)
                .or_else(|| nearest(prefix, contexts));
            if let Some(context) = near {
                return Some(asked(format!("{context}:{base}")));
            }
        }
        let near = nearest(base, self.members(home)).map(|it| format!("{prefix}:{it}"));
        near.or_else(|| self.globals.get(base).filter(|_| home == TEMPLATES).cloned())
            .map(asked)
            .or_else(|| {
                self.elsewhere(base)
                    .filter(|_| home == TEMPLATES || self.holder(base) == Some(TEMPLATES))
            })
            .or_else(|| self.listing(prefix, home))
    }

    /// All that a context has, if that is little.
    fn listing(&self, prefix: &str, home: &str) -> Option<String> {
        const FEW: usize = 25;
        let public: Vec<_> =
            self.members(home).map(String::as_str).filter(|it| !it.starts_with('_')).collect();
        match public.len() {
            0 => Some(format!("{prefix} has no functions; is the file that defines them loaded?")),
            1..FEW => Some(format!("{prefix} has {}.", public.join(", "))),
            _ => None,
        }
    }
}
