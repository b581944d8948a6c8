//! Starting an application: its configuration and its active plugins.

use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::layout::{Kind, Layout, lisp_files};
use super::preload::preload_plugins;
use super::privacy::Privacy;
use super::settings::Settings;
use super::{App, BootError, Site, Sources};
use crate::db;
use crate::lisp::{Error, Freshness, Interp, Sym, Value};
use crate::web::library::{self, load};
use crate::web::request::variables::Variables;
use crate::web::view::html;
use crate::web::{Request, Response, lifecycle, routing};

/// Starts the application in a folder, as often as it is asked to.
#[derive(Clone)]
pub(crate) struct Loader {
    folder: PathBuf,
    /// Makes an interpreter that has the bundled modules and plugins, but not yet the framework.
    pub(crate) interpreter: fn() -> Interp,
}

impl Loader {
    pub(crate) fn new(folder: &Path, interpreter: fn() -> Interp) -> Self {
        Self { folder: folder.to_owned(), interpreter }
    }

    /// Runs the configuration alone.
    pub(crate) fn configure(&self) -> Result<Site, BootError> {
        let layout = Layout::open(&self.folder)?;
        Ok(self.run_config(&layout, &layout.config_files(), true)?.1)
    }

    pub(crate) fn boot(&self) -> Result<App, BootError> {
        let layout = Layout::open(&self.folder)?;
        let mut sources = Sources::default().restamped(&layout);
        let (mut lisp, mut site) = self.run_config(&layout, &layout.config_files(), true)?;
        sources.add(site.request_plugins.iter().cloned());
        preload_plugins(&mut lisp, &mut site)?;
        sources.add(load::loaded_at_start(&lisp));
        Ok(App { site: Arc::new(site), image: lisp.image(), sources })
    }

    /// Boots, and brings the database up to date.
    pub(crate) fn start(&self) -> Result<App, BootError> {
        self.boot().and_then(|app| app.site.migrate().map(|()| app))
    }

    /// The framework alone, to stand in for an application that does not start.
    pub(crate) fn bare(&self) -> Result<App, BootError> {
        let (mut lisp, site) = self.run_config(&Layout::open(&self.folder)?, &[], true)?;
        Ok(App { site: Arc::new(site), image: lisp.image(), sources: Sources::default() })
    }

    /// Answers one request in this process, which is then spent. `request` gets the site,
    /// so that it can apply the limit on bodies before reading one.
    pub(crate) fn answer_once(
        &self,
        request: impl FnOnce(&Site) -> Result<Request, Box<Response>>,
    ) -> Result<Response, BootError> {
        let layout = Layout::open(&self.folder)?;
        let (mut lisp, site) = self.run_config(&layout, &layout.config_files(), false)?;
        let site = Arc::new(site);
        let response = match request(&site) {
            Ok(request) if let Some(asset) = site.asset_response(&request) => asset,
            Ok(request) => {
                lisp.seed_freshly();
                let variables = Variables::new(&mut lisp, &site);
                lifecycle::answer(&mut lisp, &site, &variables, &request, lifecycle::route)
            }
            Err(refusal) => *refusal,
        };
        lisp.end();
        Ok(response)
    }

    /// An interpreter that has run the configuration, which sees `host_root` as `DOCUMENT_ROOT`.
    fn run_config_under(
        &self,
        layout: &Layout,
        files: &[PathBuf],
        host_root: &Path,
        shared: bool,
    ) -> (Interp, Result<(), BootError>) {
        let mut lisp = (self.interpreter)();
        lisp.host.shared = shared;
        // Whatever start-up prints must not end up in a CGI response.
        lisp.host.output = Some(Vec::new());
        lisp.set_env(b"DOCUMENT_ROOT", Some(host_root.as_os_str().as_bytes()));
        let mut run = || {
            let folder = layout.root.as_os_str().as_bytes();
            lisp.change_directory(folder)
                .map_err(|error| BootError::Folder(layout.root.clone(), error))?;
            library::install(&mut lisp, layout)
                .map_err(|error| failure(&mut lisp, error, &layout.root))?;
            lisp.set_named(|it| it.document_root, Value::path(host_root));
            lisp.set_named(|it| it.original_root, Value::path(host_root));
            for file in files.iter().filter(|file| file.exists()) {
                load::load_once(&mut lisp, file, Sym::MAIN, Freshness::Now)
                    .map_err(|it| failure(&mut lisp, it, file))?;
            }
            Ok(())
        };
        let result = run();
        (lisp, result)
    }

    fn run_config(
        &self,
        layout: &Layout,
        files: &[PathBuf],
        shared: bool,
    ) -> Result<(Interp, Site), BootError> {
        let (mut lisp, mut result) =
            self.run_config_under(layout, files, &layout.document_root, shared);
        // A classic site in a subfolder of its host adds that subfolder to the host's root.
        let subfolder = html::subfolder(&lisp).filter(|_| layout.kind == Kind::Classic);
        if let Some(above) =
            subfolder.and_then(|it| layout.root.as_os_str().as_bytes().strip_suffix(&it[..]))
        {
            (lisp, result) = self.run_config_under(
                layout,
                files,
                Path::new(std::ffi::OsStr::from_bytes(above)),
                shared,
            );
        }
        result?;
        let settings = Settings::read(&lisp)
            .map_err(|why| BootError::Setting(layout.config_files().remove(0), why))?;
        routing::apply_switches(&mut lisp);
        lisp.set_named(|it| it.stdout, "");
        let request_plugins = lisp_files(&load::plugin_folder(&lisp, "plugins-active"));
        *lisp.setting_mut() = settings.pool;
        let folder = lisp.named_text(|it| it.framework_root).unwrap_or_default();
        let database = db::Address::of_application(&lisp, &folder).map_err(BootError::Database)?;
        let privacy = Privacy::new(layout, &settings);
        Ok((
            lisp,
            Site {
                loader: self.clone(),
                layout: layout.clone(),
                settings,
                privacy,
                database,
                request_plugins,
            },
        ))
    }
}

pub(super) fn failure(lisp: &mut Interp, error: Error, file: &Path) -> BootError {
    match lisp.report(error) {
        Ok(report) => BootError::Script(Box::new(report)),
        Err(_) => BootError::Setting(file.to_owned(), "exit was called during start-up".to_owned()),
    }
}
