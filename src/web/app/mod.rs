//! An application: where its files are, what its settings say, and its state after start-up.

pub(crate) mod layout;
mod loader;
mod preload;
pub(crate) mod privacy;
pub(crate) mod settings;
pub(crate) mod snapshot;
mod sources;

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::library::load::ActivePlugin;
use super::request::target;
use super::response::asset;
use super::{Request, Response};
use crate::db;
use crate::lisp::{Image, Report};
use layout::Layout;
pub(crate) use loader::Loader;
use privacy::Privacy;
use settings::Settings;
use snapshot::Snapshot;
pub(crate) use sources::{Outline, Sources, SourcesState};

#[derive(thiserror::Error, Debug)]
pub(crate) enum BootError {
    #[error("cannot open the folder {}: {}", .0.display(), .1)]
    Folder(PathBuf, std::io::Error),
    #[error("{0}")]
    Script(Box<Report>),
    #[error("{}: {}", .0.display(), .1)]
    Setting(PathBuf, String),
    #[error("{0}")]
    Database(String),
}

/// What requests need to know of their site.
pub(crate) struct Site {
    pub(crate) loader: Loader,
    pub(crate) layout: Layout,
    pub(crate) settings: Settings,
    pub(crate) privacy: Privacy,
    pub(crate) database: db::Address,
    /// The active plugins that are not in the checkpoint.
    pub(super) request_plugins: Vec<ActivePlugin>,
    pub(super) snapshot: Option<Arc<Snapshot>>,
}

/// A started application. Any number of threads can make a [`super::Worker`] from it.
pub(crate) struct App {
    pub(crate) site: Arc<Site>,
    pub(crate) image: Image,
    config_cost: loader::Cost,
}

impl Site {
    /// The URL path that a request's own is relative to. Under CGI it is gone already.
    pub(super) fn base_of(&self, request: &Request) -> &[u8] {
        if request.connection.cgi_base.is_some() { b"" } else { &self.settings.base }
    }

    /// The answer to a request that no page gets: an asset, or a denial. The server has its own way.
    pub(crate) fn asset_response(&self, request: &Request) -> Option<Response> {
        let path = target::decode(target::split(&request.target).0);
        let path = target::below(self.base_of(request), &path);
        if self.privacy.is_denied(path) {
            return Some(Response::denied());
        }
        let file = self.privacy.asset(path)?;
        let sent = asset::response(&file, Path::new(OsStr::from_bytes(path)));
        Some(sent.unwrap_or_else(|error| Response::unreadable(&file, &error)))
    }

    /// Whether there is code in this file, if only in the snapshot.
    pub(super) fn has_code(&self, file: &Path) -> bool {
        file.is_file() || self.snapshot.as_ref().is_some_and(|it| it.is_being_saved(file))
    }

    pub(crate) fn migrations(&self) -> PathBuf {
        self.layout.framework_root().join("migrations")
    }

    /// Brings the database up to date.
    pub(crate) fn migrate(&self) -> Result<(), BootError> {
        let migrations = db::Migrations::read(&self.database, &self.migrations());
        migrations.and_then(|it| it.apply()).map(drop).map_err(BootError::Database)
    }
}
