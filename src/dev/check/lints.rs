//! Mistakes that show in how names are used.

use super::Finding;
use super::survey::{Survey, Unit};
use crate::dev::diagnosis::{names, resources, shapes, variables};
use crate::dev::syntax::outline::{Binding, Call, Outline};
use crate::dev::syntax::{Name, Node, context_named};
use crate::lisp::suggest::nearest;
use crate::lisp::{Value, flag};
use crate::web::library::{autoload, plugin};
use crate::web::view::html::COMMON_WORDS;

/// Of newLISP 9, and of newLISP in a browser.
const OF_OTHER_VERSIONS: [&str; 4] = ["nth-set", "set-nth", "display-html", "eval-string-js"];

impl Survey<'_> {
    pub(super) fn lint(&self) -> Vec<Finding> {
        let mut found = Vec::new();
        for (unit, outline) in self.files.iter().filter(|(unit, _)| unit.is_readable) {
            let is_test = crate::dev::testing::is_test(&unit.path);
            // What is not known may be a macro too.
            let hides_code = |call: &Call| {
                self.is_macro(call)
                    || call.head().is_some_and(|it| !self.is_defined(it, call.context))
            };
            let is_code = |call: &&Call| !outline.around(call).any(hides_code);
            for call in outline.calls.iter().filter(is_code) {
                let place = || unit.span(call.start);
                found.extend(
                    shapes::misread(call)
                        .filter(|_| !self.may_be_own(call))
                        .map(|why| Finding::error(&place(), why)),
                );
                let doubts = [
                    self.inactive_plugin(unit, call),
                    [call.head(), shapes::function_passed(call)]
                        .into_iter()
                        .flatten()
                        .find_map(|name| self.unknown_function(name, call))
                        .filter(|_| !is_test),
                    shapes::doubtful_if(call, outline).filter(|_| {
                        !self.bound.contains("else") && !self.mentioned.contains("else")
                    }),
                ];
                found.extend(
                    doubts.into_iter().flatten().next().map(|why| Finding::warning(&place(), why)),
                );
            }
            let bindings = outline.bindings.iter().filter(|it| is_code(&&outline.calls[it.call]));
            found.extend(
                bindings.filter_map(|binding| self.builtin_as_variable(unit, outline, binding)),
            );
            if let Some(settings) = self.settings {
                let mistake =
                    resources::mistake_in(settings, &unit.path, &unit.source.text, outline, false);
                found.extend(mistake.map(|(start, why)| Finding::warning(&unit.span(start), why)));
            }
        }
        found
    }

    /// Whether the call's context may have a function of its own by a built-in's name.
    fn may_be_own(&self, call: &Call) -> bool {
        call.context != "MAIN"
            && call.head().is_some_and(|head| {
                self.vocabulary.members(call.context).any(|it| *it == head.base)
            })
    }

    fn is_defined(&self, name: &Name, context: &str) -> bool {
        let (base, vocabulary) = (&*name.base, &self.vocabulary);
        let is_member = |context: &str| vocabulary.members(context).any(|it| it == base);
        let is_the_sites = |name: &str| self.bound.contains(name) || self.mentioned.contains(name);
        // A context of the site's may be a copy of any class.
        let is_inherited =
            || vocabulary.contexts.keys().any(|it| it != "Dragonfly" && is_member(it));
        let Some(prefix) = name.prefix.as_deref() else {
            let is_helper = COMMON_WORDS.contains(&base) && context == "Dragonfly";
            return self.built_in(base).is_some_and(|(symbol, _)| self.known.symbols.has(symbol, flag::GLOBAL))
                || vocabulary.globals.contains(base)
                || is_member(context)
                || !is_helper && is_the_sites(base)
                || self.contexts.contains(base)
                || OF_OTHER_VERSIONS.contains(&base)
                || base.starts_with('$')
                // Columns, settings and the environment.
                || base == base.to_uppercase() && base.chars().any(char::is_alphabetic)
                || !["MAIN", "Dragonfly"].contains(&context) && is_inherited();
        };
        match self.built_in(prefix) {
            Some((_, Value::Context(home))) if !self.bound.contains(prefix) => {
                let has_value = |it| !self.known.symbols.value(it).is_nil();
                self.known.symbols.find(*home, base.as_bytes()).is_some_and(has_value)
                    || self.bound.contains(base)
                    || self.is_made(name)
            }
            _ if self.contexts.contains(prefix)
                || is_the_sites(prefix)
                || self.built_in(prefix).is_some() =>
            {
                is_the_sites(base) || is_inherited() || is_member("Dragonfly")
            }
            _ => false,
        }
    }

    /// Whether a quoted name stands for it, as in `(constant 'DF:ITEMS ...)` or `(def-new ...)`.
    fn is_made(&self, name: &Name) -> bool {
        self.files.iter().flat_map(|(_, outline)| &outline.quoted).any(|it| it.base == name.base)
    }

    fn unknown_function(&self, name: &Name, call: &Call) -> Option<String> {
        let name = Some(name).filter(|name| !self.is_defined(name, call.context))?;
        let prefix = name.prefix.as_deref().map(context_named);
        let advice = match prefix {
            // An object may have anything, such as a row's columns, so only a slip in a long name counts.
            Some(object)
                if self.bound.contains(object)
                    || self.mentioned.contains(object) && !self.contexts.contains(object) =>
            {
                let methods =
                    self.vocabulary.contexts.values().flatten().filter(|it| it.contains('-'));
                Some(format!("Did you mean {object}:{}?", nearest(&name.base, methods)?))
            }
            _ => self.vocabulary.advice(name, prefix.unwrap_or(call.context)),
        };
        // Code from elsewhere may define anything, though hardly a slip for the binary's own.
        let is_ours = |advice: &String| match prefix {
            Some(prefix) => {
                self.built_in(prefix).is_some_and(|_| !self.contexts.contains(prefix))
                    && advice.starts_with("Did you mean")
                    && self.settings.is_some()
            }
            None => advice.contains("DF:") && self.settings.is_some(),
        };
        // A module's names have prefixes, so one without is a slip if it is near another.
        let may_be_modules = self.has_modules && (prefix.is_some() || advice.is_none());
        let is_told = !self.is_open && !may_be_modules || advice.as_ref().is_some_and(is_ours);
        is_told.then(|| {
            format!(
                "there is no function {name}{}",
                advice.map(|it| format!(". {it}")).unwrap_or_default()
            )
        })
    }

    fn inactive_plugin(&self, unit: &Unit, call: &Call) -> Option<String> {
        let (settings, name) = (self.settings?, call.head()?);
        let number = autoload::provider(
            self.known,
            name.prefix.as_deref().map(str::as_bytes),
            name.base.as_bytes(),
        )?;
        let (wanted, owner) =
            (plugin::all(self.known)[number].name, name.prefix.as_deref().unwrap_or(&name.base));
        let is_own = owner != "DF" && (self.contexts.contains(owner) || self.bound.contains(owner));
        if settings.edition.loads_plugins_when_named
            || is_own
            || self.computes_plugins
            || self.has_modules && ["MySQL", "Postgres"].contains(&owner)
        {
            return None;
        }
        // What one page activates is gone in the next request, unless another file shows that page.
        let is_page = |it: &Unit| {
            let is_named = it
                .path
                .file_stem()
                .and_then(|it| it.to_str())
                .is_some_and(|stem| self.is_shown(stem));
            let has_url = [&settings.views, &settings.resources]
                .iter()
                .any(|folder| it.path.starts_with(folder));
            has_url && !it.path.starts_with(&settings.partials) && !is_named
        };
        let reaching = self
            .files
            .iter()
            .filter(|(other, _)| other.path == unit.path || !is_page(unit) || !is_page(other));
        let activations = reaching
            .flat_map(|(_, outline)| &outline.calls)
            .filter(|it| it.is(&["activate-plugin"]));
        let is_active = activations
            .flat_map(|it| it.items)
            .filter_map(Node::string)
            .any(|it| plugin::brings(self.known, it, wanted));
        (!is_active).then(|| names::activation(name, wanted))
    }

    /// Whether some call may show or load the file with this name.
    fn is_shown(&self, stem: &str) -> bool {
        let calls = self.files.iter().flat_map(|(_, outline)| &outline.calls);
        let showing = calls
            .filter(|it| it.is(&["display-view", "display-file", "render", "load", "load-once"]));
        { showing }.any(|call| {
            call.items.get(1).and_then(Node::string).is_none_or(|name| name.contains(stem))
        })
    }

    fn builtin_as_variable(
        &self,
        unit: &Unit,
        outline: &Outline,
        binding: &Binding,
    ) -> Option<Finding> {
        let name = &binding.name.base;
        let (symbol, Value::Builtin(_)) =
            self.built_in(name).filter(|_| binding.name.prefix.is_none())?
        else {
            return None;
        };
        // A context may have a symbol of its own by that name, and a test may want the error.
        let is_own = binding.context != "MAIN" && self.qualified.contains(&**name)
            || self.may_be_own(&outline.calls[binding.call]);
        let is_caught = outline.around(&outline.calls[binding.call]).any(|it| it.is(&["catch"]));
        let why = variables::builtin_name(name, binding.role, binding.context);
        (self.known.symbols.has(symbol, flag::PROTECTED) && !is_own && !is_caught)
            .then(|| Finding::error(&unit.span(binding.start), why))
    }
}
