//! An application: where its files are, what its settings say, and its state after start-up.

pub(crate) mod layout;
mod loader;
mod preload;
pub(crate) mod privacy;
pub(crate) mod settings;
mod sources;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::request::target;
use super::{Request, Response, lifecycle};
use crate::db;
use crate::lisp::{Image, Report};
use layout::Layout;
pub(crate) use loader::Loader;
use privacy::Privacy;
use settings::Settings;
use sources::Sources;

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
    pub(super) request_plugins: Vec<PathBuf>,
}

/// A started application. Any number of threads can make a [`super::Worker`] from it.
pub(crate) struct App {
    pub(crate) site: Arc<Site>,
    pub(crate) image: Image,
    /// What start-up read, as it was then.
    pub(crate) sources: Sources,
}

impl Site {
    /// The URL path that a request's own is relative to. Under CGI it is gone already.
    pub(super) fn base_of(&self, request: &Request) -> &[u8] {
        if request.connection.cgi_base.is_some() { b"" } else { &self.settings.base }
    }

    /// The asset that a request asks for, whole: for where there is no server to send it.
    pub(crate) fn asset_response(&self, request: &Request) -> Option<Response> {
        let path = target::decode(target::split(&request.target).0);
        let file = self.privacy.asset(target::below(self.base_of(request), &path))?;
        let mut response = Response { body: std::fs::read(&file).ok()?, ..Response::default() };
        let media_type =
            mime_guess::from_path(&file).first_raw().unwrap_or("application/octet-stream");
        response
            .headers
            .insert(http::header::CONTENT_TYPE, http::HeaderValue::from_static(media_type));
        lifecycle::finish_headers(&mut response);
        Some(response)
    }

    pub(crate) fn migrations(&self) -> PathBuf {
        self.layout.framework_root().join("migrations")
    }

    /// Brings the database up to date.
    fn migrate(&self) -> Result<(), BootError> {
        let migrations = db::Migrations::read(&self.database, &self.migrations());
        migrations.and_then(|it| it.apply()).map(drop).map_err(BootError::Database)
    }
}

impl Layout {
    pub(crate) fn open(folder: &Path) -> Result<Self, BootError> {
        Self::detect(folder).map_err(|error| BootError::Folder(folder.to_owned(), error))
    }
}
