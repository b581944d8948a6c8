//! An application: where its files are, what its settings say, and its state after start-up.

pub(crate) mod background;
pub(crate) mod edition;
pub(crate) mod jobs;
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
use super::response::{asset, fingerprint};
use super::routing::table::Table;
use super::{Request, Response};
use crate::db;
use crate::lisp::reader::Tags;
use crate::lisp::{self, Image, Report, Usage};
use edition::Edition;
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
    #[error("{0}")]
    Routes(String),
}

/// What requests need to know of their site.
pub(crate) struct Site {
    /// Differs with each start in this process.
    pub(crate) generation: u64,
    pub(crate) loader: Loader,
    pub(crate) layout: Layout,
    pub(crate) settings: Settings,
    pub(crate) privacy: Privacy,
    pub(crate) database: db::Address,
    /// The active plugins that are not in the checkpoint.
    pub(super) request_plugins: Vec<ActivePlugin>,
    pub(super) snapshot: Option<Arc<Snapshot>>,
    /// Where files are routes, unless the process answers one request and so looks up only that.
    pub(crate) routes: Option<Arc<Table>>,
    /// Whether an active plugin may let other origins in.
    pub(super) mentions_cors: bool,
    /// Known only to a process that may run them.
    pub(crate) jobs: jobs::Jobs,
}

/// A started application. Any number of threads can make a [`super::Worker`] from it.
pub(crate) struct App {
    pub(crate) site: Arc<Site>,
    pub(crate) image: Image,
    config_cost: loader::Cost,
}

/// The application's database, for the function that is being called.
pub(crate) fn database<'a>(call: &'a mut Usage) -> lisp::Result<db::Application<'a>> {
    let (function, place) = (call.function(), call.args.site().and_then(|site| site.span()));
    let lisp = call.lisp();
    let (folder, edition) = (lisp.named_text(|it| it.framework_root)?, Edition::of(lisp));
    Ok(db::Application {
        lisp,
        folder,
        has_foreign_keys: edition.checks_foreign_keys,
        function,
        place,
    })
}

/// As [`database`], for what another part of the site is to find there.
pub(crate) fn shared_database<'a>(call: &'a mut Usage) -> lisp::Result<db::Application<'a>> {
    let folder = call.lisp().named_text(|it| it.framework_root)?;
    let site = call.lisp().resource::<super::lifecycle::Current>().site.clone();
    if site.is_some_and(|it| {
        db::Address::of_application(call.args.lisp, &folder).is_ok_and(|now| now != it.database)
    }) {
        return Err(call.failure(
            "DATABASE_URL has changed since config.lsp, and nothing would look for this there",
        ));
    }
    database(call)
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
        let sent =
            asset::response(&file, Path::new(OsStr::from_bytes(path))).and_then(|mut sent| {
                if let Some(asked) = fingerprint::asked(target::split(&request.target).1)
                    && asked == fingerprint::of_file(&file)?
                {
                    sent.headers.insert(http::header::CACHE_CONTROL, fingerprint::FOR_A_YEAR);
                }
                Ok(sent)
            });
        Some(sent.unwrap_or_else(|error| Response::unreadable(&file, &error)))
    }

    /// Whether there is code in this file, if only in the snapshot.
    pub(crate) fn has_code(&self, file: &Path) -> bool {
        file.is_file() || self.snapshot.as_ref().is_some_and(|it| it.is_being_saved(file))
    }

    /// The tags that enclose code in this file, unless it is all code.
    pub(crate) fn tags_for(&self, file: &Path) -> Option<Tags> {
        let [open, close] = self.settings.tags.each_ref().map(|tag| tag.as_str().into());
        super::view::is_template(file).then_some(Tags {
            open,
            close,
            is_tidy: self.settings.edition.has_tidy_templates,
        })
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
