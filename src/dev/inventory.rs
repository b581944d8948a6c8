//! What dev mode's preview shows of a site, and rendering one template by itself.

use std::path::PathBuf;

use serde_json::{Value as Json, json};

use super::check::read_all;
use super::routes::{Endpoint, endpoints};
use crate::lisp::{Error, Interp, Result, Source, Str, Value};
use crate::web::app::layout::files_below;
use crate::web::routing::files;
use crate::web::routing::table::Kind;
use crate::web::view::layout;
use crate::web::{Request, Response, Site, Worker, view};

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

    /// Only a name that is listed leads to a file.
    pub(crate) fn file_named(&self, kind: &str, name: &str) -> Option<PathBuf> {
        self.files_of(kind).into_iter().find(|(known, _)| known == name).map(|(_, file)| file)
    }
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
            Ok(Value::NIL)
        });
        let site = &self.app().site;
        let names = |kind| {
            let all = site.files_of(kind).into_iter().map(|(name, _)| name);
            all.filter(|name| !name.ends_with(".lsp")).collect::<Vec<_>>()
        };
        let described = |endpoint: Endpoint| {
            let kind = if endpoint.kind == Kind::View { "view" } else { "resource" };
            let name = endpoint.file.strip_prefix(site.folder_of(kind)?).ok()?.to_string_lossy();
            // A view without parameters is listed as a view.
            let is_listed = endpoint.kind == Kind::Resource || endpoint.url.contains("/[");
            is_listed.then(|| json!({ "kind": kind, "name": name, "method": endpoint.method, "url": endpoint.url }))
        };
        let all = endpoints(&site.settings, &site.privacy, site.routes.as_deref());
        let endpoints: Vec<Json> = all.into_iter().filter_map(described).collect();
        let base = String::from_utf8_lossy(&site.settings.base);
        json!({ "base": base, "views": names("view"), "partials": names("partial"), "endpoints": endpoints, "routes": routes })
    }

    /// Answers `request` with one template, after setting `variables` in its context.
    pub(crate) fn preview(
        &mut self,
        request: &Request,
        file: &std::path::Path,
        variables: &[(String, String)],
    ) -> Response {
        let is_layout = self.app().site.settings.edition.routes_by_files
            && file.file_stem().is_some_and(|it| it == "_layout");
        self.run(request, |lisp| {
            variables.iter().try_for_each(|(name, text)| set_variable(lisp, name, text))?;
            let file = Str::from(file.as_os_str().as_encoded_bytes());
            if is_layout {
                return layout::around(lisp, &file, |lisp| {
                    view::print_value(lisp, "<p>The view goes here.</p>".into())
                });
            }
            files::show_static(lisp, &file)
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
