//! The routes that a site's files make.

use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use foldhash::HashSet;

use super::listing::{Scope, list};
use super::pattern::{Pattern, Segment};
use super::trie::Trie;
use super::{is_word, resource_context};
use crate::lisp::reader::{Lexer, Position, Token};
use crate::web::app::privacy::Privacy;
use crate::web::app::settings::Settings;

pub(crate) const BEFORE: &str = "_before.lsp";

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    View,
    Resource,
}

/// A file, and the context that it is read in if it is Lisp.
#[derive(Clone)]
pub(crate) struct Code {
    pub(crate) file: PathBuf,
    pub(super) context: Vec<u8>,
}

pub(crate) struct Route {
    pub(crate) kind: Kind,
    pub(crate) pattern: Pattern,
    pub(crate) code: Code,
    /// Outermost first.
    pub(crate) befores: Vec<Code>,
    /// Whether this is a view's second URL, the one with its extension.
    pub(crate) is_alias: bool,
}

#[derive(Default)]
pub(crate) struct Table {
    pub(crate) routes: Vec<Route>,
    trie: Trie,
    /// Each `_before.lsp` that there was. One that is being saved must not be taken for absent.
    befores: HashSet<PathBuf>,
}

/// The files that a table is made of.
pub(crate) type Listing = Vec<(Kind, Vec<PathBuf>)>;

impl Kind {
    pub(crate) fn folder(self, settings: &Settings) -> &Path {
        match self {
            Self::View => &settings.views,
            Self::Resource => &settings.resources,
        }
    }

    fn extension(self, settings: &Settings) -> &str {
        match self {
            Self::View => &settings.view_extension,
            Self::Resource => ".lsp",
        }
    }

    fn code(self, settings: &Settings, within: &Path) -> Code {
        let folder = if self == Self::View { "views/" } else { "resources/" };
        let context =
            [folder.as_bytes(), within.with_extension("").as_os_str().as_bytes()].concat();
        Code { file: self.folder(settings).join(within), context }
    }

    /// Those that the settings have not switched off.
    pub(crate) fn routed(settings: &Settings) -> impl Iterator<Item = Self> {
        let all =
            [(Self::View, settings.routes_views), (Self::Resource, settings.routes_resources)];
        all.into_iter().filter_map(|(kind, is_on)| is_on.then_some(kind))
    }
}

/// Whether the resource `name` is of the older kind, which defines `Resource.Name`.
pub(crate) fn defines_its_context(name: &[u8], text: &[u8]) -> bool {
    if !is_word(name) || memchr::memmem::find(text, b"Resource.").is_none() {
        return false;
    }
    let (context, mut lexer) =
        (resource_context(name), Lexer::new(text, None, Position::default()));
    // Loading the file tells of a mistake in it.
    while let Ok(Some(token)) = lexer.next_token() {
        if matches!(token, Token::Name(named) | Token::Prefix(named) if named == context) {
            return true;
        }
    }
    false
}

impl Route {
    /// The name of a resource at the top, which may be of the older kind.
    pub(crate) fn top_level_name(&self) -> Option<&[u8]> {
        match &self.pattern.0[..] {
            [Segment::Literal(name)] if self.kind == Kind::Resource => Some(name),
            _ => None,
        }
    }

    pub(crate) fn is_of_older_kind(&self) -> bool {
        let defines = |name| {
            std::fs::read(&self.code.file).is_ok_and(|text| defines_its_context(name, &text))
        };
        self.top_level_name().is_some_and(defines)
    }
}

impl Table {
    pub(crate) fn listing(settings: &Settings) -> Listing {
        Kind::routed(settings).map(|kind| (kind, list(kind.folder(settings), Scope::All))).collect()
    }

    /// The whole table. Fails with a line for each file that is wrong.
    pub(crate) fn of_site(
        listing: &Listing,
        settings: &Settings,
        privacy: &Privacy,
    ) -> Result<Self, String> {
        let (table, mistakes) = Self::with_mistakes(listing, settings, privacy);
        if mistakes.is_empty() { Ok(table) } else { Err(mistakes.join("\n")) }
    }

    pub(crate) fn with_mistakes(
        listing: &Listing,
        settings: &Settings,
        privacy: &Privacy,
    ) -> (Self, Vec<String>) {
        let (table, mut mistakes) = Self::build(listing, settings, privacy, false);
        for (kind, files) in listing {
            let is_misnamed = |file: &&PathBuf| {
                let is_guard =
                    file.file_stem().is_some_and(|it| it.eq_ignore_ascii_case("_before"));
                is_guard && !file.ends_with(BEFORE)
                    || *kind == Kind::View && file.ends_with(&BEFORE[1..])
            };
            mistakes.extend(files.iter().filter(is_misnamed).map(|file| {
                let file = kind.folder(settings).join(file);
                format!(
                    "{}: this guards nothing; a guard is Lisp, in a file named {BEFORE}",
                    file.display()
                )
            }));
        }
        let literal = table.routes.iter().filter(|route| route.pattern.is_literal());
        for route in literal.filter(|route| !route.is_of_older_kind()) {
            let url = route.pattern.to_string();
            let other = privacy.asset(url.as_bytes()).or_else(|| privacy.page(url.as_bytes()));
            let is_other =
                |other: &PathBuf| route.code.file.canonicalize().is_ok_and(|it| it != *other);
            mistakes.extend(other.filter(is_other).map(|other| conflict(route, &other)));
        }
        (table, mistakes)
    }

    /// Enough of the table to find one path in, for a process that answers one request.
    pub(super) fn for_path(
        path: &[&[u8]],
        settings: &Settings,
        privacy: &Privacy,
    ) -> Result<Self, String> {
        let listed = |is_literal: bool| -> Listing {
            let scope = |kind: Kind| match is_literal {
                true => Scope::Named(path, kind.extension(settings)),
                false => Scope::Matching(path),
            };
            Kind::routed(settings)
                .map(|kind| (kind, list(kind.folder(settings), scope(kind))))
                .collect()
        };
        let mut built = Self::build(&listed(true), settings, privacy, true);
        if built.0.find(path).is_none() {
            built = Self::build(&listed(false), settings, privacy, true);
        }
        if built.1.is_empty() { Ok(built.0) } else { Err(built.1.join("\n")) }
    }

    fn build(
        listing: &Listing,
        settings: &Settings,
        privacy: &Privacy,
        is_partial: bool,
    ) -> (Self, Vec<String>) {
        let files =
            || listing.iter().flat_map(|(kind, files)| files.iter().map(move |it| (*kind, it)));
        let befores = files().filter(|(_, file)| file.ends_with(BEFORE));
        let befores = befores.map(|(kind, file)| kind.folder(settings).join(file)).collect();
        let (mut table, mut mistakes) = (Self { befores, ..Self::default() }, Vec::new());
        for (kind, file) in
            files().filter(|(_, file)| file.iter().all(|it| !it.as_bytes().starts_with(b"_")))
        {
            let (code, name) = (kind.code(settings, file), file.as_os_str().as_bytes());
            let stem = name.strip_suffix(kind.extension(settings).as_bytes());
            let names = match (kind, stem) {
                (Kind::Resource, stem) => [stem, None],
                (Kind::View, _) if !privacy.may_render(&code.file) => continue,
                (Kind::View, Some(stem)) if stem.ends_with(b"]") || stem == name => {
                    [Some(stem), None]
                }
                (Kind::View, Some(stem)) => [Some(stem), Some(name)],
                (Kind::View, None) => [Some(name), None],
            };
            for (at, name) in names.into_iter().flatten().enumerate() {
                let folder = file.parent().unwrap_or(file);
                let befores = table.befores_in(kind, folder, settings, is_partial);
                let route = |pattern| Route {
                    kind,
                    pattern,
                    code: code.clone(),
                    befores,
                    is_alias: at > 0,
                };
                let named = |why| format!("{}: {why}", code.file.display());
                if let Err(why) =
                    Pattern::parse(name).map_err(named).and_then(|it| table.add(route(it)))
                {
                    mistakes.push(why);
                    break;
                }
            }
        }
        (table, mistakes)
    }

    fn add(&mut self, route: Route) -> Result<(), String> {
        match self.trie.slot(&route.pattern) {
            // As ever, a view comes before such a resource.
            Some(_) if route.is_of_older_kind() => {}
            Some(other) => return Err(conflict(&route, &self.routes[*other].code.file)),
            free => {
                *free = Some(self.routes.len());
                self.routes.push(route);
            }
        }
        Ok(())
    }

    /// The number of the route for a path.
    pub(super) fn find(&self, path: &[impl AsRef<[u8]>]) -> Option<usize> {
        self.trie.find(path)
    }

    /// Each `_before.lsp` from the top down to a folder: those that it knows, and those `on_disk`.
    pub(super) fn befores_in(
        &self,
        kind: Kind,
        folder: &Path,
        settings: &Settings,
        on_disk: bool,
    ) -> Vec<Code> {
        let all = folder.ancestors().map(|folder| kind.code(settings, &folder.join(BEFORE)));
        let exists =
            |code: &Code| self.befores.contains(&code.file) || on_disk && code.file.is_file();
        let mut befores: Vec<_> = all.filter(exists).collect();
        befores.reverse();
        befores
    }
}

fn conflict(route: &Route, other: &Path) -> String {
    let (file, other, url) = (route.code.file.display(), other.display(), &route.pattern);
    format!(
        "{file}: this and {other} both answer {url}; rename one, to a name that starts with _ if it is to have no URL"
    )
}
