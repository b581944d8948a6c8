//! The page that dev mode shows for a URL that nothing answers.

use std::path::{Path, PathBuf};

use http::StatusCode;

use super::diagnosis::resources;
use super::markup::{self, each, rows, text};
use super::routes::{Endpoint, endpoints};
use super::syntax::{self, outline::Outline};
use crate::lisp::suggest::nearest;
use crate::lisp::{Source, Span};
use crate::web::app::layout::files_below;
use crate::web::request::target;
use crate::web::{Response, Site};

/// With this in its query, a request gets the site's own 404.
pub(super) const AS_VISITOR: &str = "_dragonfly=visitor";
const MAX_LISTED: usize = 200;

pub(super) struct NotFound {
    message: String,
    help: Vec<String>,
    /// Each route, and the files that it has looked for.
    tried: Vec<(String, String)>,
    routes: Vec<(String, String)>,
}

/// What is wrong with a resource in which a request has found no function.
pub(super) fn resource_mistake(site: &Site, file: &Path) -> Option<String> {
    // A file that is gone by now gives no help.
    let source = Source::file(&file.to_string_lossy(), &std::fs::read(file).ok()?);
    let forms = syntax::parse(&source.text, None);
    let (offset, why) = resources::mistake_in(
        &site.settings,
        file,
        &source.text,
        &Outline::of(&forms, "MAIN"),
        true,
    )?;
    Some(format!("{}: {why}", Span { source, offset }))
}

/// A route's URL with the segments of `path` for its parameters.
fn filled(url: &str, path: &str) -> String {
    let mut given = path.split('/');
    let segment =
        |pattern| given.next().filter(|_| str::starts_with(pattern, '[')).unwrap_or(pattern);
    url.split('/').map(segment).collect::<Vec<_>>().join("/")
}

fn near_miss(site: &Site, all: &[Endpoint], path: &str) -> Option<String> {
    if let Some(route) =
        all.iter().find(|it| it.url.contains("=int]") && filled(&it.url, path) == path)
    {
        return Some(format!("{} takes only digits for its parameter.", route.url));
    }
    let root = &site.settings.document_root;
    let is_public = |file: &PathBuf| {
        !site.privacy.is_data(file) && file.extension().is_none_or(|it| it != "lsp")
    };
    let assets = files_below(root)
        .into_iter()
        .filter(is_public)
        .filter_map(|it| Some(format!("/{}", it.strip_prefix(root).ok()?.display())));
    let urls: Vec<_> = all.iter().map(|it| filled(&it.url, path)).chain(assets).collect();
    let bare = path.rsplit_once('.').map_or(path, |(bare, _)| bare);
    // The same name in another folder, or with another ending.
    let namesake = || {
        urls.iter().find(|url| {
            *url != path && (*url == bare || url.rsplit('/').next() == path.rsplit('/').next())
        })
    };
    nearest(path, &urls).or_else(namesake).map(|url| format!("Did you mean {url}?"))
}

/// Why a file that has the URL's name does not answer it.
fn unreachable_file(site: &Site, path: &str) -> Option<String> {
    let it = &site.settings;
    let named = |folder: &PathBuf| {
        let is_named = |file: &PathBuf| {
            file.with_extension("").strip_prefix(folder).is_ok_and(|name| {
                name.to_string_lossy().replace("/_", "/").trim_start_matches('_')
                    == path.replace("/_", "/").trim_start_matches('/')
            })
        };
        files_below(folder).into_iter().find(is_named)
    };
    let file = [&it.partials, &it.views, &it.resources].into_iter().find_map(named)?;
    let name = file.to_string_lossy();
    let why = match () {
        () if file.starts_with(&it.partials) => "a partial has no URL".to_owned(),
        () if file.starts_with(&it.views) && !name.ends_with(&it.view_extension) => format!("a view's name ends in {}", it.view_extension),
        () if file.starts_with(&it.resources) && !name.ends_with(".lsp") => "a resource's name ends in .lsp".to_owned(),
        () if markup::within(site, &name).contains("/_") => "a name that starts with _ has no URL".to_owned(),
        () if file.starts_with(&it.resources) && !it.edition.routes_by_files => {
            "in edition 1 a resource lies right in its folder, and has only letters, digits and _ in its name".to_owned()
        }
        () => return None,
    };
    Some(format!("There is {name}, but {why}."))
}

impl NotFound {
    /// `tried` has each route's class, followed by the files that it has looked for. `resource` is
    /// one that was found, but has no function for the request.
    pub(super) fn new(
        site: &Site,
        method: &str,
        url: &[u8],
        tried: &[String],
        resource: Option<&Path>,
    ) -> Self {
        let path = target::decode(target::below(&site.settings.base, target::split(url).0));
        let path = format!("/{}", String::from_utf8_lossy(&path).trim_end_matches('/'));
        let all = endpoints(&site.settings, &site.privacy, site.routes.as_deref());
        let help = match resource {
            Some(file) => vec![
                Some(format!("{} has no function for this request.", file.display())),
                resource_mistake(site, file).or_else(|| near_miss(site, &all, &path)),
            ],
            None => vec![unreachable_file(site, &path).or_else(|| near_miss(site, &all, &path))],
        };
        let files = |route: &[String]| match (&*route[0], &route[1..]) {
            ("Route.File", []) => "the URLs below".to_owned(),
            ("Route.CGI", []) => "a .nl script of that name".to_owned(),
            (_, files) => {
                files.iter().map(|it| markup::within(site, it)).collect::<Vec<_>>().join(", ")
            }
        };
        let listed = |it: &Endpoint| {
            (format!("{} {}", it.method, it.url), markup::within(site, &it.file.to_string_lossy()))
        };
        Self {
            message: format!("nothing answers {method} {path}"),
            help: help.iter().flatten().map(|it| markup::within(site, it)).collect(),
            tried: tried
                .chunk_by(|_, next| next.starts_with('/'))
                .map(|route| (route[0].clone(), files(route)))
                .collect(),
            routes: all.iter().take(MAX_LISTED).map(listed).collect(),
        }
    }

    pub(super) fn summary(&self) -> String {
        format!("{}. {}", self.message, self.help.join(" ")).trim_end().to_owned()
    }

    pub(super) fn as_text(&self) -> Response {
        let tried = self.tried.iter().map(|(route, files)| {
            format!("  tried {route}: {files}").trim_end_matches([':', ' ']).to_owned()
        });
        let routes = self.routes.iter().map(|(url, file)| format!("  {url}  {file}"));
        let lines: Vec<_> = [self.message.clone()]
            .into_iter()
            .chain(self.help.clone())
            .chain(tried)
            .chain(routes)
            .collect();
        Response::refusal(StatusCode::NOT_FOUND, &lines.join("\n"))
    }

    pub(super) fn as_html(&self) -> Response {
        let mut response = Response::refusal(StatusCode::NOT_FOUND, "");
        markup::fill(&mut response, include_str!("browser/not_found.html"), |name| match name {
            "message" => text(&self.message),
            "help" => each("p", &self.help),
            "tried" => rows(&self.tried),
            "routes" => rows(&self.routes),
            _ => format!("?{AS_VISITOR}"),
        });
        response
    }
}
