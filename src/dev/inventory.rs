//! What dev mode's preview shows of a site, and rendering one template by itself.

use std::path::PathBuf;

use serde_json::{Value as Json, json};

use super::check::{name_of, read_all};
use crate::lisp::reader::Tags;
use crate::lisp::{Error, Interp, Result, Source, Str, Value};
use crate::web::app::layout::files_below;
use crate::web::routing::{METHODS, is_word, resource_context};
use crate::web::{Request, Response, Site, Worker, lifecycle};

impl Site {
    /// The folder of the `view`s, `partial`s or `resource`s.
    fn folder_of(&self, kind: &str) -> Option<&PathBuf> {
        let folders = [
            ("view", &self.settings.views),
            ("partial", &self.settings.partials),
            ("resource", &self.settings.resources),
        ];
        folders.into_iter().find(|(known, _)| *known == kind).map(|(_, folder)| folder)
    }

    /// The files of a kind, by their names within its folder.
    fn files_of(&self, kind: &str) -> Vec<(String, PathBuf)> {
        let Some(folder) = self.folder_of(kind) else { return Vec::new() };
        // In a classic site the partials lie among the views.
        let belongs = |file: &PathBuf| {
            kind != "view"
                || *folder == self.settings.partials
                || !file.starts_with(&self.settings.partials)
        };
        let named = |file: PathBuf| {
            Some((file.strip_prefix(folder).ok()?.to_string_lossy().into_owned(), file))
        };
        files_below(folder).into_iter().filter(belongs).filter_map(named).collect()
    }

    /// The tags that enclose code in this file, unless it is all code.
    pub(crate) fn tags_for(&self, file: &std::path::Path) -> Option<Tags> {
        let [open, close] = self.settings.tags.each_ref().map(|tag| tag.as_str().into());
        file.extension()
            .is_none_or(|it| it != "lsp" && it != "nl" && it != "cgi")
            .then_some(Tags { open, close })
    }

    /// Only a name that is listed leads to a file.
    pub(crate) fn file_named(&self, kind: &str, name: &str) -> Option<PathBuf> {
        self.files_of(kind).into_iter().find(|(known, _)| known == name).map(|(_, file)| file)
    }
}

/// The functions of a resource that a URL can reach, as `(method, url, function)`.
fn actions(name: &str, text: &[u8]) -> Vec<[String; 3]> {
    let mut lisp = Interp::new();
    let (forms, _) = read_all(&mut lisp, &Source::file(name, text), None);
    let action = |form: &Value| {
        let [define, signature, ..] = &form.as_list()?[..] else { return None };
        let function = name_of(&lisp, signature.as_list()?.first()?)
            .filter(|_| name_of(&lisp, define) == Some(b"define"))?;
        let written = String::from_utf8_lossy(function).into_owned();
        let (method, path) = match &*written {
            method if METHODS.contains(&method) => (method, String::new()),
            "catch-all" => ("ANY", "/*".to_owned()),
            _ if function == resource_context(name.as_bytes()) => ("ANY", String::new()),
            action if is_word(function) => ("ANY", format!("/{action}")),
            _ => return None,
        };
        Some([method.to_owned(), format!("/{name}{path}"), written])
    };
    forms.iter().filter_map(action).collect()
}

impl Worker {
    /// The views, partials, resources and routes.
    pub(crate) fn inventory(&mut self) -> Json {
        let mut routes = Vec::new();
        // Plugins add routes, and some load only in a request.
        self.run(&Request { target: b"/".into(), ..Request::default() }, |lisp| {
            let listed = lisp.named(|it| it.routes).as_list().cloned().unwrap_or_default();
            let class = |route: &Value| {
                String::from_utf8_lossy(
                    &lisp.plain(route.as_list().and_then(|it| it.first()).unwrap_or(route)),
                )
                .into_owned()
            };
            routes = listed.iter().map(class).collect();
            Ok(Value::Nil)
        });
        let site = &self.app().site;
        let names =
            |kind| site.files_of(kind).into_iter().map(|(name, _)| name).collect::<Vec<_>>();
        let resource = |(name, file): (String, PathBuf)| {
            let actions = actions(name.strip_suffix(".lsp")?, &std::fs::read(file).ok()?);
            Some(json!({ "name": name, "actions": actions }))
        };
        let resources: Vec<Json> =
            site.files_of("resource").into_iter().filter_map(resource).collect();
        let base = String::from_utf8_lossy(&site.settings.base);
        json!({ "base": base, "views": names("view"), "partials": names("partial"), "resources": resources, "routes": routes })
    }

    /// Answers `request` with one template, after setting `variables` in its context.
    pub(crate) fn preview(
        &mut self,
        request: &Request,
        file: &std::path::Path,
        variables: &[(String, String)],
    ) -> Response {
        self.run(request, |lisp| {
            variables.iter().try_for_each(|(name, text)| set_variable(lisp, name, text))?;
            let file = Str::from(file.as_os_str().as_encoded_bytes());
            lifecycle::show_template(lisp, &file)
        })
    }
}

/// A value that is written as one number, string, list, `true` or `nil` is that; any other is text.
/// Nothing is evaluated.
fn set_variable(lisp: &mut Interp, name: &str, text: &str) -> Result<()> {
    lisp.in_context(lisp.names().dragonfly, |lisp| {
        let mut read = |text: &str| match read_all(lisp, &Source::string(text.as_bytes()), None) {
            (mut forms, problems) if forms.len() == 1 && problems.is_empty() => forms.pop(),
            _ => None,
        };
        let (target, value) = (read(name).unwrap_or_default(), read(text.trim_start_matches('\'')));
        let value = value
            .filter(|value| !matches!(value, Value::Symbol(_) | Value::Member(_)))
            .unwrap_or_else(|| text.into());
        let symbol = lisp
            .symbol_in(&target)?
            .ok_or_else(|| Error::user(format!("{name:?} is no variable's name")))?;
        lisp.symbols.set(symbol, value)
    })
}
