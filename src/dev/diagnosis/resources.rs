//! Why a resource does not answer.

use std::path::Path;

use crate::dev::syntax::outline::{Outline, Role};
use crate::web::Settings;
use crate::web::routing::table::defines_its_context;
use crate::web::routing::{METHODS, is_word, resource_context};

/// A likely mistake in a file of `resources/`, and its place. With `has_failed`, a request has found
/// no function there, so that less is needed to be sure.
pub(in crate::dev) fn mistake_in(
    settings: &Settings,
    file: &Path,
    text: &[u8],
    outline: &Outline,
    has_failed: bool,
) -> Option<(usize, String)> {
    let name = file.strip_prefix(&settings.resources).ok()?.to_str()?.strip_suffix(".lsp")?;
    let functions = || outline.bindings.iter().filter(|it| it.role == Role::Function);
    let is_older = is_word(name.as_bytes())
        && (!settings.edition.routes_by_files || defines_its_context(name.as_bytes(), text));
    let context = String::from_utf8_lossy(&resource_context(name.as_bytes())).into_owned();
    let is_handler = |name: &str| METHODS.contains(&name) || name == "catch-all";
    let is_resource = has_failed
        || functions().any(|it| is_handler(&it.name.base) || it.home().starts_with("Resource."));
    // `define-subclass` and the like hold the functions.
    let is_plain = functions().all(|it| outline.around(&outline.calls[it.call]).next().is_none());
    if is_older
        && is_resource
        && is_plain
        && functions().all(|it| it.home() != context)
        && let Some(first) = functions().next()
    {
        let why = format!(
            "{name}.lsp answers with the functions of {context}, but these are in {}. Write (context '{context}) above them.",
            first.home()
        );
        return Some((first.start, why));
    }
    let has_url = !name.split('/').any(|part| part.starts_with('_'));
    let is_sure = has_failed
        || has_url
            && !is_older
            && settings.edition.routes_by_files
            && !functions().any(|it| is_handler(&it.name.base));
    functions().filter(|_| is_sure).find_map(|function| {
        let name = &function.name.base;
        let method = METHODS.into_iter().find(|it| {
            it.eq_ignore_ascii_case(name) && functions().all(|other| other.name.base != *it)
        })?;
        Some((
            function.start,
            format!("the function for a method is named in capitals. Write {method} for {name}."),
        ))
    })
}
