//! Whether the templates, plugins and jobs exist that calls name.

use std::path::{Path, PathBuf};

use super::{Checker, Finding, name_of};
use crate::lisp::suggest::nearest;
use crate::lisp::{List, Value, deep};
use crate::plugins::job;
use crate::web::Edition;
use crate::web::library::{load, plugin};
use crate::web::view::lookup::Role;

impl Checker {
    pub(super) fn check_names(&mut self, expression: &Value) {
        let Some(items) = expression.as_list() else { return };
        let function =
            items.first().and_then(|head| name_of(&self.lisp, head)).unwrap_or_default().to_vec();
        self.changes
            .iter_mut()
            .for_each(|changes| changes.of_call(&self.lisp, items, self.is_in_template));
        self.check_view_call(items, &function);
        self.check_job_call(items);
        let literals = items.iter().filter_map(Value::as_str);
        for name in literals.map(|name| name.lossy()) {
            match &function[..] {
                b"display-view" => {
                    self.require_template(items, "view", &name, self.folder(|it| it.views_path))
                }
                b"display-partial" => self.require_template(
                    items,
                    "partial",
                    &name,
                    self.folder(|it| it.partials_path),
                ),
                b"activate-plugin" => self.require_plugin(items, &name),
                _ => {}
            }
        }
        let known = self.findings.len();
        deep(|| items.iter().for_each(|item| self.check_names(item)));
        // Code that looks for a file first may do without it.
        let test = items
            .get(1)
            .and_then(Value::as_list)
            .and_then(|test| name_of(&self.lisp, test.first()?));
        if test == Some(b"file?") {
            self.findings.truncate(known);
        }
    }

    /// A call of one of `View`'s functions, with the name written out.
    fn check_view_call(&mut self, call: &List, function: &[u8]) {
        let [Value::Symbol(head), Value::Str(name), ..] = &call[..] else { return };
        if self.lisp.symbols.name(self.lisp.symbols.context_of(*head)) != b"View"
            || !Edition::of(&self.lisp).loads_plugins_when_named
        {
            return;
        }
        let role = match function {
            b"render" | b"string" => Role::View,
            b"partial" => Role::Partial,
            b"layout" => Role::Layout,
            _ => return,
        };
        if let Ok(Err(why)) = role.locate(&mut self.lisp, name) {
            self.findings.extend(call.span().map(|place| Finding::error(place, why)));
        }
    }

    fn check_job_call(&mut self, call: &List) {
        let Some(Value::Symbol(head)) = call.first() else { return };
        let symbols = &self.lisp.symbols;
        let name = match (symbols.name(symbols.context_of(*head)), symbols.name(*head)) {
            (b"Job", b"later") => call.get(1),
            (b"Job", b"in") => call.get(2),
            _ => None,
        };
        if let Some(Value::Str(name)) =
            name.filter(|_| Edition::of(&self.lisp).loads_plugins_when_named)
            && let Err(why) = job::locate(&mut self.lisp, &name.lossy())
        {
            self.findings.extend(call.span().map(|place| Finding::error(place, why)));
        }
    }

    fn require_template(&mut self, call: &List, kind: &str, name: &str, folder: PathBuf) {
        let extension =
            self.lisp.named_text(|it| it.view_extension).unwrap_or_default().lossy().into_owned();
        let stem = name.strip_suffix(&extension).unwrap_or(name);
        if !Path::new(&format!("{}/{stem}{extension}", folder.display())).is_file() {
            self.missing(call, kind, name, crate::web::app::layout::names_in(&folder, &extension));
        }
    }

    fn require_plugin(&mut self, call: &List, name: &str) {
        let folder = load::plugin_folder(&self.lisp, "plugins-inactive");
        if load::plugin_files(&folder, name, Path::is_file).is_none()
            && !plugin::is_bundled(&self.lisp, name)
        {
            self.missing(call, "plugin", name, plugin::all_names(&self.lisp, &folder));
        }
    }

    fn missing(&mut self, call: &List, kind: &str, name: &str, known: Vec<String>) {
        let hint = nearest(name, known)
            .map(|near| format!("; did you mean {near:?}?"))
            .unwrap_or_default();
        let why = format!("there is no {kind} {name:?}{hint}");
        self.findings.extend(call.span().map(|place| Finding::error(place, why)));
    }
}
