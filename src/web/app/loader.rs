//! Starting an application: its configuration and its active plugins.

use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use super::background::Background;
use super::jobs::{self, Jobs};
use super::layout::{Kind, Layout, files_below, try_lisp_files};
use super::preload::preload_plugins;
use super::privacy::{Privacy, ends_with_any_case};
use super::settings::Settings;
use super::snapshot::{Snapshot, mistake_in};
use super::{App, BootError, Outline, Site, Sources};
use crate::db;
use crate::lisp::{Error, Freshness, Interp, Sym, Value, memory};
use crate::web::library::autoload::AUTOLOADER;
use crate::web::library::load::{self, ActivePlugin};
use crate::web::request::variables::Variables;
use crate::web::response::{Outlet, cors};
use crate::web::routing::listing::{Scope, list};
use crate::web::routing::table::Table;
use crate::web::view::html;
use crate::web::{Request, Response, library, lifecycle, routing};

/// What a configuration may take on a reload, where `REQUEST_TIMEOUT` is nil.
const CONFIG_TIME: Duration = Duration::from_secs(30);
/// It may also take this many times what it took before.
const LEEWAY: u32 = 4;

/// Seals the sessions and tokens of tests, which no browser or other process ever sees.
const TEST_SECRET: &[u8] = b"for tests alone, and so no secret at all";

/// Starts the application in a folder, as often as it is asked to.
#[derive(Clone)]
pub(crate) struct Loader {
    /// With its links unresolved, since each start follows them anew.
    folder: PathBuf,
    /// The folder as the user wrote it.
    name: PathBuf,
    /// Makes an interpreter that has the bundled modules and plugins, but not yet the framework.
    pub(crate) interpreter: fn() -> Interp,
    /// Files that no URL may have, wherever they lie.
    pub(crate) private_files: Vec<PathBuf>,
    pub(crate) honours_htaccess: bool,
    pub(crate) is_behind_apache: bool,
    /// Whether the application is shielded from broken files by a [`Snapshot`].
    pub(crate) takes_snapshot: bool,
    /// Whether pages spend time on noticing mistakes.
    pub(crate) diagnoses: bool,
    /// For tests: the URL of a database in place of the site's. Nothing in `data/` is then used.
    pub(crate) scratch_database: Option<String>,
    pub(crate) background: Arc<Background>,
}

/// The time and memory that a configuration has taken, or may take.
#[derive(Clone, Copy, Default)]
pub(super) struct Cost {
    time: Duration,
    bytes: Option<usize>,
}

/// One run of a configuration.
#[derive(Clone, Copy)]
struct Run<'a> {
    layout: &'a Layout,
    files: &'a [PathBuf],
    /// Whether the process is to serve more than one request.
    shared: bool,
    limit: Option<Cost>,
}

impl Loader {
    pub(crate) fn new(folder: &Path, interpreter: fn() -> Interp) -> Self {
        Self {
            // Without a working directory, opening the folder fails and says so.
            folder: std::path::absolute(folder).unwrap_or_else(|_| folder.to_owned()),
            name: folder.to_owned(),
            interpreter,
            private_files: Vec::new(),
            honours_htaccess: true,
            is_behind_apache: false,
            takes_snapshot: false,
            diagnoses: false,
            scratch_database: None,
            background: Arc::default(),
        }
    }

    pub(crate) fn layout(&self) -> Result<Layout, BootError> {
        Layout::detect(&self.folder).map_err(|error| BootError::Folder(self.name.clone(), error))
    }

    pub(crate) fn outline(&self) -> Outline {
        Outline::of(&self.folder)
    }

    /// Runs the configuration alone.
    pub(crate) fn configure(&self) -> Result<Site, BootError> {
        let layout = &self.layout()?;
        let run = Run { layout, files: &layout.config_files(), shared: true, limit: None };
        Ok(self.run_config(run, &mut Sources::default())?.1)
    }

    pub(crate) fn boot(&self) -> Result<App, BootError> {
        self.boot_after(None, &mut Sources::default())
    }

    /// Boots, in place of `old` if there is one. Whether or not that succeeds, `sources` gets the
    /// files that it has depended on.
    pub(crate) fn boot_after(
        &self,
        old: Option<&App>,
        sources: &mut Sources,
    ) -> Result<App, BootError> {
        let layout = &match old {
            Some(old) => self.layout()?.succeeding(&old.site.layout)?,
            None => self.layout()?,
        };
        let limit = old.map(|App { site, config_cost: cost, .. }| Cost {
            time: site.settings.timeout.unwrap_or(CONFIG_TIME).max(cost.time * LEEWAY),
            bytes: site
                .settings
                .memory
                .zip(cost.bytes)
                .map(|(it, kept)| it + kept * LEEWAY as usize),
        });
        let run = Run { layout, files: &layout.config_files(), shared: true, limit };
        let (mut lisp, mut site, config_cost) = self.run_config(run, sources)?;
        let folder = load::plugin_folder(&lisp, "plugins-active");
        sources.files.extend(folder.is_dir().then(|| folder.clone()));
        site.add_plugins(&folder)?;
        site.routes = site.route_table(sources)?.map(Arc::new);
        site.jobs = site.read_jobs(&lisp, sources)?;
        let preloaded = preload_plugins(&mut lisp, &mut site);
        sources.files.extend(lisp.host.files_used.take().into_iter().flatten());
        preloaded?;
        if self.takes_snapshot {
            let earlier = old.filter(|old| old.site.layout.root == layout.root);
            let snapshot = earlier.and_then(|old| old.site.snapshot.clone()).unwrap_or_default();
            if let Some(old) = old.filter(|_| earlier.is_none()) {
                require_whole_release(&lisp, &site, &old.site)?;
            }
            take_snapshot(&mut lisp, &site, &snapshot);
            site.snapshot = Some(snapshot);
        }
        Ok(App { site: Arc::new(site), image: lisp.image(), config_cost })
    }

    /// The framework alone, to stand in for an application that does not start.
    pub(crate) fn bare(&self) -> Result<App, BootError> {
        let run = Run { layout: &self.layout()?, files: &[], shared: true, limit: None };
        let (mut lisp, site, config_cost) = self.run_config(run, &mut Sources::default())?;
        Ok(App { site: Arc::new(site), image: lisp.image(), config_cost })
    }

    /// Answers one request in this process, which is then spent. `request` gets the site, so that it
    /// can apply the limit on bodies before reading one. `outlet` is as in [`lifecycle::answer`].
    pub(crate) fn answer_once(
        &self,
        request: impl FnOnce(&Site) -> Result<Request, Box<Response>>,
        outlet: &mut Option<Outlet>,
    ) -> Result<Response, BootError> {
        let layout = &self.layout()?;
        let run = Run { layout, files: &layout.config_files(), shared: false, limit: None };
        let (mut lisp, mut site, _) = self.run_config(run, &mut Sources::default())?;
        site.add_plugins(&load::plugin_folder(&lisp, "plugins-active"))?;
        let site = Arc::new(site);
        let response = match request(&site) {
            Ok(request) if let Some(asset) = site.asset_response(&request) => asset,
            Ok(request) => {
                let variables = Variables::new(&mut lisp, &site);
                lifecycle::answer(&mut lisp, &site, &variables, &request, outlet, lifecycle::route)
            }
            Err(refusal) => *refusal,
        };
        lisp.end();
        Ok(response)
    }

    fn run_config(
        &self,
        run: Run,
        sources: &mut Sources,
    ) -> Result<(Interp, Site, Cost), BootError> {
        let (layout, mut lisp) = (run.layout, self.install(run, &run.layout.document_root)?);
        let mut result = load_config(&mut lisp, run);
        // A classic site in a subfolder of its host adds that subfolder to the host's root.
        let subfolder = html::subfolder(&lisp).filter(|_| layout.kind == Kind::Classic);
        if let Some(above) =
            subfolder.and_then(|it| layout.root.as_os_str().as_bytes().strip_suffix(&it[..]))
        {
            lisp = self.install(run, Path::new(std::ffi::OsStr::from_bytes(above)))?;
            result = load_config(&mut lisp, run);
        }
        sources.files.extend(lisp.host.files_used.iter().flatten().cloned());
        let cost = result?;
        if self.scratch_database.is_some() {
            lisp.set_named(|it| it.log_file, Value::NIL);
        }
        let settings = Settings::read(&lisp)
            .map_err(|why| BootError::Setting(layout.config_files().remove(0), why))?;
        library::apply_edition(&mut lisp, settings.edition)
            .map_err(|it| failure(&mut lisp, it, &layout.root))?;
        routing::apply_switches(&mut lisp);
        if layout.kind == Kind::Classic {
            library::classic::set_web_root(&mut lisp);
        }
        lisp.set_named(|it| it.stdout, "");
        *lisp.setting_mut() = settings.pool;
        let folder = lisp.named_text(|it| it.framework_root).unwrap_or_default();
        static STARTS: AtomicU64 = AtomicU64::new(0);
        let site = Site {
            generation: STARTS.fetch_add(1, Ordering::Relaxed),
            database: db::Address::of_application(&lisp, &folder).map_err(BootError::Database)?,
            privacy: Privacy::new(layout, &settings, self),
            loader: self.clone(),
            layout: layout.clone(),
            settings,
            request_plugins: Vec::new(),
            snapshot: None,
            routes: None,
            mentions_cors: false,
            jobs: Jobs::default(),
        };
        Ok((lisp, site, cost))
    }

    /// An interpreter with the framework, which sees `host_root` as `DOCUMENT_ROOT`.
    fn install(
        &self,
        Run { layout, shared, .. }: Run,
        host_root: &Path,
    ) -> Result<Interp, BootError> {
        let mut lisp = (self.interpreter)();
        lisp.host.shared = shared;
        lisp.symbols.marks_unset = self.diagnoses;
        lisp.host.files_used = shared.then(Default::default);
        // Whatever start-up prints must not end up in a CGI response.
        lisp.host.output = Some(Vec::new());
        lisp.seed_freshly();
        lisp.set_env(b"DOCUMENT_ROOT", Some(host_root.as_os_str().as_bytes()));
        lisp.change_directory(layout.root.as_os_str().as_bytes())
            .map_err(|error| BootError::Folder(layout.root.clone(), error))?;
        library::install(&mut lisp, layout).map_err(|it| failure(&mut lisp, it, &layout.root))?;
        lisp.autoloader = Some(AUTOLOADER);
        if let Some(url) = &self.scratch_database {
            *lisp.setting_mut() = db::Diversion(Some(url.clone()));
            lisp.set_env(b"DATABASE_URL", Some(url.as_bytes()));
            lisp.set_env(b"DRAGONFLY_SECRET", Some(TEST_SECRET));
        }
        lisp.set_named(|it| it.document_root, Value::path(host_root));
        lisp.set_named(|it| it.original_root, Value::path(host_root));
        Ok(lisp)
    }
}

fn load_config(lisp: &mut Interp, Run { files, limit, .. }: Run) -> Result<Cost, BootError> {
    let began = Instant::now();
    lisp.limit(limit.map(|limit| began + limit.time), limit.and_then(|limit| limit.bytes));
    let budget = memory::left();
    for file in files.iter().filter(|file| file.exists()) {
        let loaded =
            load::load_once(lisp, file, Sym::MAIN, Freshness::Now).and_then(|_| lisp.poll());
        if let Err(error) = loaded {
            lisp.limit(None, None);
            return Err(failure(lisp, error, file));
        }
    }
    let cost = Cost { time: began.elapsed(), bytes: Some(budget.saturating_sub(memory::left())) };
    lisp.limit(None, None);
    // No request gets these under `serve`, and so none does under CGI.
    lisp.forget_seed();
    if lisp.close_handles() > 0 {
        tracing::warn!(
            "config.lsp has left a file or socket open, and it is now closed; open it in a plugin instead"
        );
    }
    Ok(cost)
}

impl Site {
    /// All the routes, where files are routes.
    pub(crate) fn route_table(&self, sources: &mut Sources) -> Result<Option<Table>, BootError> {
        if !self.settings.edition.routes_by_files {
            return Ok(None);
        }
        let listing = Table::listing(&self.settings);
        let seen = listing
            .iter()
            .map(|(kind, files)| (kind.folder(&self.settings).to_owned(), files.clone()));
        sources.routes = seen.collect();
        Table::of_site(&listing, &self.settings, &self.privacy).map(Some).map_err(BootError::Routes)
    }

    fn read_jobs(&self, lisp: &Interp, sources: &mut Sources) -> Result<Jobs, BootError> {
        let (folder, has_meaning) =
            (jobs::folder(&self.layout), self.settings.edition.routes_by_files);
        if has_meaning {
            let files = list(&folder, Scope::All);
            sources.files.extend(files.iter().map(|file| folder.join(file)));
            sources.routes.push((folder, files));
        }
        Jobs::read(lisp, &self.layout, has_meaning).map_err(BootError::Routes)
    }

    fn add_plugins(&mut self, folder: &Path) -> Result<(), BootError> {
        let read = |path: PathBuf| {
            ActivePlugin::read(&path).map_err(|it| BootError::Setting(path, it.to_string()))
        };
        let files =
            try_lisp_files(folder).map_err(|it| BootError::Folder(folder.to_owned(), it))?;
        self.request_plugins = files.into_iter().map(read).collect::<Result<_, _>>()?;
        let mentions =
            |it: &ActivePlugin| memchr::memmem::find(&it.source.text, cors::NAME).is_some();
        self.mentions_cors = self.request_plugins.iter().any(mentions);
        Ok(())
    }
}

/// The files that requests may run.
fn code_files(lisp: &Interp, site: &Site) -> Vec<PathBuf> {
    let names = lisp.names();
    let named = [names.views_path, names.partials_path, names.resources_path];
    let folders =
        named.into_iter().filter_map(|it| Some(lisp.path(lisp.symbols.get(it).as_str()?)));
    let jobs = site.jobs.are_expected.then(|| jobs::folder(&site.layout));
    let folders = folders.chain([load::plugin_folder(lisp, "plugins-inactive")]).chain(jobs);
    let endings = site.settings.trigger_extensions.iter().map(String::as_str).chain([".nl"]);
    let is_page = |file: &PathBuf| {
        { endings.clone() }.any(|it| ends_with_any_case(file.as_os_str().as_bytes(), it))
    };
    let pages = files_below(&site.settings.document_root).into_iter().filter(is_page);
    folders.flat_map(|folder| files_below(&folder)).chain(pages).collect()
}

fn take_snapshot(lisp: &mut Interp, site: &Site, snapshot: &Arc<Snapshot>) {
    snapshot.add_files(code_files(lisp, site));
    lisp.read_code_from(Arc::clone(snapshot) as _);
}

/// Fails if a release has a syntax error in a file that the `old` one does not have just so.
fn require_whole_release(lisp: &Interp, site: &Site, old: &Site) -> Result<(), BootError> {
    for file in code_files(lisp, site) {
        let text =
            std::fs::read(&file).map_err(|it| BootError::Setting(file.clone(), it.to_string()))?;
        let earlier =
            file.strip_prefix(&site.layout.root).map(|within| old.layout.root.join(within));
        let is_new =
            !earlier.is_ok_and(|earlier| std::fs::read(earlier).is_ok_and(|it| it == text));
        let tags = site.tags_for(&file);
        // Notes and data may lie among the resources and plugins.
        let is_code = tags.is_none()
            || ![&site.settings.resources, &jobs::folder(&site.layout)]
                .iter()
                .any(|it| file.starts_with(it));
        if let Some(mistake) =
            (is_new && is_code).then(|| mistake_in(&file, &text, tags.as_ref())).flatten()
        {
            return Err(BootError::Script(mistake));
        }
    }
    Ok(())
}

pub(super) fn failure(lisp: &mut Interp, error: Error, file: &Path) -> BootError {
    match lisp.report(error) {
        Ok(mut report) => {
            lisp.explain(&mut report);
            BootError::Script(Box::new(report))
        }
        Err(_) => BootError::Setting(file.to_owned(), "exit was called during start-up".to_owned()),
    }
}
