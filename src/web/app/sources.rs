//! The files that an application was started from, which call for a new start when they change.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::layout::{Layout, lisp_files};
use super::snapshot::{LONG_SETTLE, SETTLE};
use crate::lisp::Stamp;
use crate::web::routing::listing::{Scope, list};

type Stamps = BTreeMap<PathBuf, Option<Stamp>>;

fn stamps(files: impl Iterator<Item = PathBuf>) -> Stamps {
    files.map(|file| (file.clone(), Stamp::of(&file).ok())).collect()
}

/// What start-up has loaded, or tried to. A folder stands for the `.lsp` files in it.
#[derive(Clone, Default)]
pub(crate) struct Sources {
    pub(super) files: BTreeSet<PathBuf>,
    /// The folders whose files are routes, each with those that it had.
    pub(super) routes: Vec<(PathBuf, Vec<PathBuf>)>,
}

impl Sources {
    pub(crate) fn state(&self) -> SourcesState {
        let files =
            |path: &PathBuf| if path.is_dir() { lisp_files(path) } else { vec![path.clone()] };
        SourcesState(stamps(self.files.iter().flat_map(files)))
    }
}

#[derive(Clone, PartialEq)]
pub(crate) struct SourcesState(Stamps);

impl SourcesState {
    pub(crate) fn has_changed_within(&self, time: Duration) -> bool {
        self.0.values().flatten().any(|stamp| stamp.age() < time)
    }
}

/// Where a site's folder leads now, with its configuration, active plugins and routes. No start may see
/// these while they change: it could miss the file that guards the site.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct Outline {
    places: Vec<PathBuf>,
    files: Stamps,
    routes: Vec<(PathBuf, Vec<PathBuf>)>,
}

impl Outline {
    pub(super) fn of(folder: &Path) -> Self {
        // The start that this leads to says what is wrong with the folder.
        let Ok(layout) = Layout::detect(folder) else { return Self::default() };
        let links = layout.own_folders().filter(|folder| folder.is_symlink());
        let mut places: Vec<PathBuf> = links.filter_map(|link| link.canonicalize().ok()).collect();
        let plugins = lisp_files(&layout.framework_root().join("plugins-active"));
        let files = stamps(layout.config_files().into_iter().chain(plugins));
        places.extend([layout.root, layout.document_root]);
        Self { places, files, routes: Vec::new() }
    }

    /// With the routes that a start has seen.
    pub(crate) fn with_routes_seen_by(self, sources: &Sources) -> Self {
        Self { routes: sources.routes.clone(), ..self }
    }

    /// With the routes that there are now, where a start has seen some.
    pub(crate) fn with_routes_of(self, sources: &Sources) -> Self {
        let listed = |(folder, _): &(PathBuf, _)| (folder.clone(), list(folder, Scope::All));
        Self { routes: sources.routes.iter().map(listed).collect(), ..self }
    }

    /// How long this must stay as it is, after `earlier`, to be taken for whole.
    pub(crate) fn time_to_settle(&self, earlier: &Self) -> Duration {
        let has_text = |stamp: &Option<Stamp>| stamp.is_some_and(|stamp| !stamp.is_empty());
        let count = |outline: &Self| outline.files.values().filter(|it| has_text(it)).count();
        let has_lost_route =
            earlier.routes.iter().zip(&self.routes).any(|((_, before), (_, now))| {
                before.iter().any(|file| now.binary_search(file).is_err())
            });
        if count(self) < count(earlier) || has_lost_route { LONG_SETTLE } else { SETTLE }
    }
}
