//! Starting an application: its configuration and its active plugins.

use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use super::layout::{Kind, Layout, lisp_files};
use super::privacy::Privacy;
use super::settings::Settings;
use super::{Request, Response, framework, loading, pages, target, variables};
use crate::db;
use crate::lisp::{Error, Freshness, Image, Interp, Report, Stamp, Sym, Symbols, Value};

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
    pub(super) image: Image,
    /// What start-up read, as it was then.
    pub(crate) sources: Sources,
}

/// Files that, when they change, call for a new start.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct Sources(Vec<(PathBuf, Option<Stamp>)>);

impl Sources {
    fn add(&mut self, paths: impl IntoIterator<Item = PathBuf>) {
        for path in paths {
            if self.0.iter().all(|(known, _)| *known != path) {
                let stamp = Stamp::of(&path).ok();
                self.0.push((path, stamp));
            }
        }
    }

    /// Also watches the file in which a start failed.
    pub(crate) fn add_culprit(&mut self, error: &BootError) {
        if let BootError::Script(report) = error {
            self.add(
                report.span.as_ref().and_then(|span| span.source.name.as_ref()).map(PathBuf::from),
            );
        }
    }

    /// These files and the layout's own, as they are now.
    pub(crate) fn restamped(&self, layout: &Layout) -> Self {
        let plugins = layout.framework_root().join("plugins-active");
        let mut now = Self::default();
        now.add(self.0.iter().map(|(path, _)| path.clone()));
        now.add(layout.config_files().into_iter().chain(lisp_files(&plugins)));
        now
    }
}

pub(super) fn failure(lisp: &mut Interp, error: Error, file: &Path) -> BootError {
    match lisp.report(error) {
        Ok(report) => BootError::Script(Box::new(report)),
        Err(_) => BootError::Setting(file.to_owned(), "exit was called during start-up".to_owned()),
    }
}

/// An interpreter that has run the configuration, which sees `host_root` as `DOCUMENT_ROOT`.
fn configure_under(
    layout: &Layout,
    files: &[PathBuf],
    host_root: &Path,
    shared: bool,
) -> (Interp, Result<(), BootError>) {
    let mut lisp = framework::interpreter();
    lisp.host.shared = shared;
    // Whatever start-up prints must not end up in a CGI response.
    lisp.host.output = Some(Vec::new());
    lisp.set_env(b"DOCUMENT_ROOT", Some(host_root.as_os_str().as_bytes()));
    let mut run = || {
        let folder = layout.root.as_os_str().as_bytes();
        lisp.change_directory(folder)
            .map_err(|error| BootError::Folder(layout.root.clone(), error))?;
        framework::install(&mut lisp, layout)
            .map_err(|error| failure(&mut lisp, error, &layout.root))?;
        lisp.set_named(|it| it.document_root, Value::path(host_root));
        lisp.set_named(|it| it.original_root, Value::path(host_root));
        for file in files.iter().filter(|file| file.exists()) {
            loading::load_once(&mut lisp, file, Sym::MAIN, Freshness::Now)
                .map_err(|it| failure(&mut lisp, it, file))?;
        }
        Ok(())
    };
    let result = run();
    (lisp, result)
}

fn configure(
    layout: &Layout,
    files: &[PathBuf],
    shared: bool,
) -> Result<(Interp, Site), BootError> {
    let (mut lisp, mut result) = configure_under(layout, files, &layout.document_root, shared);
    // A classic site in a subfolder of its host adds that subfolder to the host's root.
    let subfolder = super::helpers::subfolder(&lisp).filter(|_| layout.kind == Kind::Classic);
    if let Some(above) =
        subfolder.and_then(|it| layout.root.as_os_str().as_bytes().strip_suffix(&it[..]))
    {
        (lisp, result) =
            configure_under(layout, files, Path::new(std::ffi::OsStr::from_bytes(above)), shared);
    }
    result?;
    let settings = Settings::read(&lisp)
        .map_err(|why| BootError::Setting(layout.config_files().remove(0), why))?;
    super::routes::apply_switches(&mut lisp);
    lisp.set_named(|it| it.stdout, "");
    let request_plugins = lisp_files(&super::loading::plugin_folder(&lisp, "plugins-active"));
    *lisp.setting_mut() = settings.pool;
    let folder = lisp.named_text(|it| it.framework_root).unwrap_or_default();
    let database = db::Address::of_application(&lisp, &folder).map_err(BootError::Database)?;
    let privacy = Privacy::new(layout, &settings);
    Ok((lisp, Site { layout: layout.clone(), settings, privacy, database, request_plugins }))
}

impl Site {
    /// Runs the configuration alone.
    pub(crate) fn configure(layout: &Layout) -> Result<Self, BootError> {
        Ok(configure(layout, &layout.config_files(), true)?.1)
    }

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
        pages::finish_headers(&mut response);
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

impl App {
    pub(crate) fn boot(layout: &Layout) -> Result<Self, BootError> {
        let mut sources = Sources::default().restamped(layout);
        let (mut lisp, mut site) = configure(layout, &layout.config_files(), true)?;
        sources.add(site.request_plugins.iter().cloned());
        preload_plugins(&mut lisp, &mut site)?;
        sources.add(loading::loaded_at_start(&lisp));
        Ok(Self { site: Arc::new(site), image: lisp.image(), sources })
    }

    /// Boots, and brings the database up to date.
    pub(crate) fn start(layout: &Layout) -> Result<Self, BootError> {
        Self::boot(layout).and_then(|app| app.site.migrate().map(|()| app))
    }

    /// The framework alone, to stand in for an application that does not start.
    pub(crate) fn bare(layout: &Layout) -> Result<Self, BootError> {
        let (mut lisp, site) = configure(layout, &[], true)?;
        Ok(Self { site: Arc::new(site), image: lisp.image(), sources: Sources::default() })
    }

    /// Answers one request in this process, which is then spent. `request` gets the site,
    /// so that it can apply the limit on bodies before reading one.
    pub(crate) fn answer_once(
        layout: &Layout,
        request: impl FnOnce(&Site) -> Result<Request, Box<Response>>,
    ) -> Result<Response, BootError> {
        let (mut lisp, site) = configure(layout, &layout.config_files(), false)?;
        let site = Arc::new(site);
        let response = match request(&site) {
            Ok(request) if let Some(asset) = site.asset_response(&request) => asset,
            Ok(request) => {
                lisp.seed_freshly();
                let variables = variables::Variables::new(&mut lisp, &site);
                pages::answer(&mut lisp, &site, &variables, &request, pages::route)
            }
            Err(refusal) => *refusal,
        };
        lisp.end();
        Ok(response)
    }
}

/// Moves active plugins into the checkpoint, up to the first that could behave differently from
/// one request to the next.
fn preload_plugins(lisp: &mut Interp, site: &mut Site) -> Result<(), BootError> {
    let watched = variables::request_symbols(lisp);
    let saved: Vec<Value> =
        watched.iter().map(|symbol| lisp.symbols.force(*symbol, Symbols::TRIPWIRE)).collect();
    while let Some(plugin) = site.request_plugins.first() {
        loading::keep_loaded(lisp);
        lisp.checkpoint();
        lisp.limit(
            site.settings.timeout.map(|timeout| Instant::now() + timeout),
            site.settings.memory,
        );
        let loaded =
            lisp.sealed(|lisp| loading::load_once(lisp, plugin, Sym::MAIN, Freshness::Now));
        lisp.limit(None, None);
        // Such a name would mean a header's global in a request that has the header.
        let names_header = |symbol: Sym| lisp.symbols.name(symbol).starts_with(b"HTTP_");
        let reached_out =
            lisp.symbols.touched().any(|symbol| watched.contains(&symbol) || names_header(symbol));
        match loaded.filter(|_| !reached_out) {
            Some(Ok(_)) => drop(site.request_plugins.remove(0)),
            Some(Err(error)) => return Err(failure(lisp, error, plugin)),
            None => {
                lisp.reset();
                break;
            }
        }
    }
    for (symbol, value) in watched.into_iter().zip(saved) {
        lisp.symbols.force(symbol, value);
    }
    loading::keep_loaded(lisp);
    site.request_plugins.iter().try_for_each(|plugin| check_syntax(plugin))
}

/// A plugin that cannot be read would fail every request, so it fails the start.
fn check_syntax(plugin: &Path) -> Result<(), BootError> {
    let text = std::fs::read(plugin)
        .map_err(|error| BootError::Setting(plugin.to_owned(), error.to_string()))?;
    let source = crate::lisp::Source::file(&plugin.to_string_lossy(), &text);
    let mut reader = crate::lisp::reader::Reader::new(&source, None, Default::default());
    let mut lisp = Interp::new();
    while reader.read(&mut lisp).map_err(|error| failure(&mut lisp, error, plugin))?.is_some() {}
    Ok(())
}
