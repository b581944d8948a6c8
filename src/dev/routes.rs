//! The URLs that a site's files answer, found without running any of them.

use std::path::{Path, PathBuf};

use super::check::{name_of, read_all};
use crate::lisp::{Interp, Source, Value};
use crate::web::Settings;
use crate::web::app::layout::files_below;
use crate::web::app::privacy::Privacy;
use crate::web::routing::files::names_failure;
use crate::web::routing::table::{Kind, Table, defines_its_context};
use crate::web::routing::{METHODS, is_word, resource_context};

pub(crate) struct Endpoint {
    pub(crate) kind: Kind,
    /// `ANY` where the method makes no difference.
    pub(crate) method: &'static str,
    pub(crate) url: String,
    pub(crate) file: PathBuf,
}

/// The functions that a file defines at its top level.
fn functions(text: &[u8]) -> Vec<String> {
    let mut lisp = Interp::new();
    let (forms, _) = read_all(&mut lisp, &Source::file("", text), None);
    let defined = |form: &Value| {
        let [define, target, ..] = &form.as_list()?[..] else { return None };
        let name = name_of(&lisp, target.as_list().and_then(|it| it.first()).unwrap_or(target))?;
        let is_function =
            target.as_list().is_some() || METHODS.iter().any(|it| it.as_bytes() == name);
        let is_definition = matches!(name_of(&lisp, define), Some(b"define" | b"setq"));
        (is_function && is_definition).then(|| String::from_utf8_lossy(name).into_owned())
    };
    forms.iter().filter_map(defined).collect()
}

/// A file that cannot be read has no URL that works, and `check` says why.
fn text_of(file: &Path) -> Vec<u8> {
    std::fs::read(file).unwrap_or_default()
}

pub(super) fn methods_in(file: &Path) -> Vec<&'static str> {
    let defined = functions(&text_of(file));
    METHODS.into_iter().filter(|method| defined.iter().any(|name| name == method)).collect()
}

/// Those of a resource that defines `Resource.Name`.
fn actions(settings: &Settings, file: &Path) -> Option<Vec<Endpoint>> {
    let name = file.strip_prefix(&settings.resources).ok()?.to_str()?.strip_suffix(".lsp")?;
    let text = Some(text_of(file)).filter(|text| defines_its_context(name.as_bytes(), text))?;
    let action = |function: &String| {
        let (method, path) = match METHODS.into_iter().find(|method| method == function) {
            Some(method) => (method, String::new()),
            None if function == "catch-all" => ("ANY", "/*".to_owned()),
            None if function.as_bytes() == resource_context(name.as_bytes()) => {
                ("ANY", String::new())
            }
            None if is_word(function.as_bytes()) => ("ANY", format!("/{function}")),
            None => return None,
        };
        Some(Endpoint {
            kind: Kind::Resource,
            method,
            url: format!("/{name}{path}"),
            file: file.to_owned(),
        })
    };
    Some(functions(&text).iter().filter_map(action).collect())
}

/// By URL. `table` is there where files are routes.
pub(crate) fn endpoints(
    settings: &Settings,
    privacy: &Privacy,
    table: Option<&Table>,
) -> Vec<Endpoint> {
    let resources =
        files_below(&settings.resources).into_iter().filter(|_| settings.routes_resources);
    let mut all: Vec<_> = resources.filter_map(|file| actions(settings, &file)).flatten().collect();
    let routes = table.iter().flat_map(|table| &table.routes);
    for route in routes.filter(|route| !route.is_alias && !route.is_of_older_kind()) {
        let methods =
            if route.kind == Kind::View { vec!["ANY"] } else { methods_in(&route.code.file) };
        let endpoint = |method| Endpoint {
            kind: route.kind,
            method,
            url: route.pattern.to_string(),
            file: route.code.file.clone(),
        };
        all.extend(methods.into_iter().map(endpoint));
    }
    let view = |file: PathBuf| {
        let name = file.strip_prefix(&settings.views).ok()?.to_string_lossy();
        let url = format!("/{}", name.strip_suffix(&settings.view_extension).unwrap_or(&name));
        privacy.may_render(&file).then(|| Endpoint {
            kind: Kind::View,
            method: "ANY",
            url,
            file: file.clone(),
        })
    };
    if table.is_none() && settings.routes_views {
        all.extend(files_below(&settings.views).into_iter().filter_map(view));
    }
    let is_for_failure = |it: &Endpoint| {
        it.kind == Kind::View
            && it.url.strip_prefix('/').is_some_and(|name| names_failure(name.as_bytes()))
    };
    all.retain(|it| !settings.edition.routes_by_files || !is_for_failure(it));
    all.sort_by(|one, other| one.url.cmp(&other.url));
    all
}
