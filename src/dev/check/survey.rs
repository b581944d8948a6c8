//! What all of a site's files define, taken together. It errs towards taking a name for defined.

use std::collections::{BTreeSet, HashSet};
use std::path::PathBuf;
use std::sync::Arc;

use crate::dev::diagnosis::names::Vocabulary;
use crate::dev::syntax::outline::{Call, Outline, Role};
use crate::dev::syntax::{Name, Node};
use crate::lisp::{Interp, Source, Span, Sym, Value};
use crate::web::Settings;

/// One file.
pub(super) struct Unit {
    pub(super) path: PathBuf,
    pub(super) source: Arc<Source>,
    pub(super) forms: Vec<Node>,
    pub(super) is_template: bool,
    /// After a syntax error, what a list means is anyone's guess.
    pub(super) is_readable: bool,
}

impl Unit {
    pub(super) fn span(&self, offset: usize) -> Span {
        Span { source: Arc::clone(&self.source), offset }
    }
}

pub(super) struct Survey<'a> {
    pub(super) files: Vec<(&'a Unit, Outline<'a>)>,
    /// Has the language, and for a site the framework with every plugin.
    pub(super) known: &'a Interp,
    /// `None` for a script.
    pub(super) settings: Option<&'a Settings>,
    /// What `known` has, and the functions that the files define.
    pub(super) vocabulary: Vocabulary,
    /// The names that the files bind, without their prefixes.
    pub(super) bound: HashSet<&'a str>,
    /// Those that they may bind in other ways: quoted ones, strings and the operands of macros.
    pub(super) mentioned: HashSet<&'a str>,
    /// The names that they write with a prefix, or define so.
    pub(super) qualified: HashSet<&'a str>,
    macros: HashSet<&'a str>,
    /// The contexts that they put something into.
    pub(super) contexts: BTreeSet<&'a str>,
    /// Whether they bring in code that is not among them.
    pub(super) is_open: bool,
    pub(super) has_modules: bool,
    /// Whether they activate a plugin whose name is not written out.
    pub(super) computes_plugins: bool,
}

impl<'a> Survey<'a> {
    pub(super) fn of(units: &'a [Unit], known: &'a Interp, settings: Option<&'a Settings>) -> Self {
        let outline = |unit: &'a Unit| {
            (unit, Outline::of(&unit.forms, if unit.is_template { "Dragonfly" } else { "MAIN" }))
        };
        let (
            files,
            bound,
            mentioned,
            qualified,
            macros,
            contexts,
            is_open,
            has_modules,
            computes_plugins,
        ) = Default::default();
        let vocabulary = Vocabulary::of(known);
        let mut survey = Self {
            files,
            known,
            settings,
            vocabulary,
            bound,
            mentioned,
            qualified,
            macros,
            contexts,
            is_open,
            has_modules,
            computes_plugins,
        };
        let files: Vec<_> = units.iter().map(outline).collect();
        files.iter().for_each(|(unit, outline)| survey.add_definitions(unit, outline));
        files
            .iter()
            .flat_map(|(_, outline)| &outline.calls)
            .for_each(|call| survey.add_call(call, units));
        Self { files, ..survey }
    }

    fn add_definitions(&mut self, unit: &'a Unit, outline: &Outline<'a>) {
        for binding in &outline.bindings {
            let Name { prefix, base } = binding.name;
            self.bound.insert(base);
            self.contexts.extend(prefix.as_deref().into_iter().chain([binding.context]));
            self.macros.extend((binding.role == Role::Macro).then_some(&**base));
            if matches!(binding.role, Role::Function | Role::Macro) {
                self.vocabulary
                    .contexts
                    .entry(binding.home().to_owned())
                    .or_default()
                    .insert(base.clone());
            }
        }
        for name in &outline.quoted {
            self.mentioned.extend(name.prefix.as_deref().into_iter().chain([&*name.base]));
        }
        for node in unit.forms.iter().flat_map(Node::descendants) {
            self.mentioned.extend(node.string());
            self.qualified.extend(node.name().filter(|it| it.prefix.is_some()).map(|it| &*it.base));
        }
    }

    fn add_call(&mut self, call: &Call<'a>, units: &[Unit]) {
        let within = || call.items[1..].iter().flat_map(Node::descendants);
        if self.is_macro(call) {
            self.mentioned.extend(within().filter_map(Node::name).map(|it| &*it.base));
        }
        if call.is(&["global"]) {
            let names = within().filter_map(Node::name).map(|it| it.base.clone());
            self.vocabulary.globals.extend(names);
        }
        let names_a_unit = |text: &str| {
            text.ends_with(".lsp")
                && units.iter().any(|it| it.path.ends_with(text.trim_start_matches(['.', '/'])))
        };
        let loads = call.is(&["load", "load-once", "sys-load"])
            && !within().filter_map(Node::string).any(names_a_unit);
        let is_computed = |name: &Node| name.string().is_none();
        self.has_modules |= call.is(&["module"]);
        self.computes_plugins |=
            call.is(&["activate-plugin"]) && call.items[1..].iter().any(is_computed);
        let makes_name = |it: &Node| {
            it.list().and_then(<[Node]>::first).is_some_and(|head| head.word() == "sym")
        };
        self.is_open |= loads
            || self.computes_plugins
            || call.is(&["eval-string", "load-files-in-dir", "reader-event"])
            || call.is(&["import"]) && call.items.iter().skip(2).any(is_computed)
            || call.is(&["set", "constant"]) && call.items.iter().any(makes_name);
    }

    /// The value that the binary gives a name.
    pub(super) fn built_in(&self, name: &str) -> Option<(Sym, &Value)> {
        self.known
            .symbols
            .find(Sym::MAIN, name.as_bytes())
            .map(|it| (it, self.known.symbols.value(it)))
    }

    /// Whether the operands of a call may be anything but expressions.
    pub(super) fn is_macro(&self, call: &Call) -> bool {
        call.head().is_some_and(|head| {
            let is_ours = matches!(self.built_in(&head.base), Some((_, Value::Fexpr(_))));
            // A default functor is called by its context's name, which is its own too.
            self.macros.contains(&*head.base) || is_ours
        })
    }
}
