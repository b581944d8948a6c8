//! Reading a configuration without running it.

use std::path::Path;

use super::{Checker, name_of, read_all};
use crate::lisp::{Source, Value, deep};

/// The settings that decide what is checked, and how.
const SETTINGS: [&str; 10] = [
    "EDITION",
    "ENABLE_STATIC_TEMPLATES",
    "ENABLE_RESTFUL_HANDLER",
    "OPEN_TAG",
    "CLOSE_TAG",
    "VIEW_EXTENSION",
    "VIEWS_PATH",
    "PARTIALS_PATH",
    "RESOURCES_PATH",
    "STATIC_TRIGGER_EXTENSIONS",
];

impl Checker {
    /// Takes over the settings that a configuration gives as literals, or joins from them.
    pub(super) fn adopt_settings(&mut self, file: &Path) {
        let source = Source::file("", &std::fs::read(file).unwrap_or_default());
        let dragonfly = self.lisp.names().dragonfly;
        let forms = self.lisp.in_context(dragonfly, |lisp| read_all(lisp, &source, None).0);
        for (head, operands) in forms.iter().filter_map(|form| form.as_list()?.split_first()) {
            if !matches!(
                name_of(&self.lisp, head),
                Some(b"set" | b"constant" | b"setq" | b"setf" | b"define")
            ) {
                continue;
            }
            for [target, value] in operands.as_chunks().0 {
                let name = name_of(
                    &self.lisp,
                    target.children().and_then(|quoted| quoted.first()).unwrap_or(target),
                );
                let name = SETTINGS.into_iter().find(|setting| name == Some(setting.as_bytes()));
                if let Some((name, value)) = name.zip(self.literal(value)) {
                    let symbol = self.lisp.symbols.intern(dragonfly, name.as_bytes());
                    self.lisp.symbols.force(symbol, value);
                }
            }
        }
    }

    fn literal(&self, expression: &Value) -> Option<Value> {
        match expression {
            Value::Str(_) | Value::Int(_) | Value::Nil(_) | Value::True(_) => {
                Some(expression.clone())
            }
            Value::Quote(quoted) => quoted.first().cloned(),
            Value::Symbol(symbol) => {
                Some(self.lisp.symbols.get(*symbol)).filter(|value| value.as_str().is_some())
            }
            Value::List(call)
                if matches!(name_of(&self.lisp, call.first()?), Some(b"string" | b"append")) =>
            {
                let parts = call[1..]
                    .iter()
                    .map(|part| Some(deep(|| self.literal(part))?.as_str()?.to_vec()));
                Some(Value::string(parts.collect::<Option<Vec<_>>>()?.concat()))
            }
            _ => None,
        }
    }
}
