//! Finding mistakes in a site without running any of it.

mod finding;
mod lints;
mod references;
mod settings;
mod survey;

use std::collections::BTreeSet;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::diagnosis::reading;
use super::syntax::{self, islands};
use super::upgrade::Changes;
use crate::lisp::reader::{Position, Reader, Template};
use crate::lisp::{Interp, Kind, Report, Source, Span, Sym, Value};
use crate::web::app::jobs::Jobs;
use crate::web::app::layout::{Layout, files_below, try_lisp_files};
use crate::web::app::privacy::{Privacy, ends_with_any_case};
use crate::web::app::snapshot::require_written;
use crate::web::library::plugin;
use crate::web::routing::cgi_script;
use crate::web::routing::table::Table;
use crate::web::{Edition, Loader, Settings, library, view};
pub(crate) use finding::Finding;
use survey::{Survey, Unit};

/// Every form of a source, and its syntax errors.
pub(super) fn read_all(
    lisp: &mut Interp,
    source: &Arc<Source>,
    template: Option<&Template>,
) -> (Vec<Value>, Vec<Report>) {
    let mut reader = Reader::new(source, template, Position::default());
    let (mut forms, mut problems) = (Vec::new(), Vec::new());
    loop {
        match reader.read(lisp).map_err(|error| lisp.report(error)) {
            Ok(Some(form)) => forms.push(form),
            Ok(None) | Err(Err(_)) => return (forms, problems),
            Err(Ok(report)) => {
                let kind = report.kind;
                problems.push(report);
                // What is never closed has swallowed the rest.
                if matches!(
                    kind,
                    Kind::StringTooLong
                        | Kind::MissingTextEnd
                        | Kind::InvalidSyntax
                        | Kind::InvalidUtf8
                ) {
                    return (forms, problems);
                }
            }
        }
    }
}

/// The name of a symbol, without its context.
pub(super) fn name_of<'a>(lisp: &'a Interp, value: &'a Value) -> Option<&'a [u8]> {
    match value {
        Value::Symbol(symbol) => Some(lisp.symbols.name(*symbol)),
        Value::Member(member) => Some(&member.name),
        _ => None,
    }
}

struct Checker {
    lisp: Interp,
    findings: Vec<Finding>,
    /// The files that have been read so far.
    units: Vec<Unit>,
    changes: Option<Changes>,
    is_in_template: bool,
}

#[derive(Default)]
pub(crate) struct Findings {
    /// How many files were read.
    pub(crate) files: usize,
    /// The errors, and then the warnings.
    pub(crate) all: Vec<Finding>,
    /// What would change in the edition that was asked about.
    pub(crate) changes: Option<String>,
}

/// A path as the user would write it from here.
pub(super) fn shown(file: &Path) -> String {
    let here = std::env::current_dir().unwrap_or_default();
    file.strip_prefix(here).unwrap_or(file).to_string_lossy().into_owned()
}

fn with_framework(loader: &Loader, layout: &Layout) -> Result<Interp, String> {
    let mut lisp = (loader.interpreter)();
    lisp.host.shared = true;
    let root = layout.root.as_os_str().as_bytes();
    let is_ready =
        lisp.change_directory(root).is_ok() && library::install(&mut lisp, layout).is_ok();
    is_ready
        .then_some(lisp)
        .ok_or_else(|| format!("{}: this folder cannot be entered", layout.root.display()))
}

/// An interpreter with all that the binary can define. None of the site's code runs in it.
fn with_every_plugin(loader: &Loader, layout: &Layout, edition: Edition) -> Result<Interp, String> {
    let mut lisp = with_framework(loader, layout)?;
    let loaded = library::apply_edition(&mut lisp, edition).and_then(|()| {
        plugin::all(&lisp).iter().try_for_each(|it| plugin::activate(&mut lisp, it.name).map(drop))
    });
    match loaded.map_err(|error| lisp.report(error)) {
        Err(Ok(report)) => Err(format!("a bundled plugin does not load: {report}")),
        _ => Ok(lisp),
    }
}

/// The site that a file has its place in.
fn site_of(file: &Path) -> Option<&Path> {
    const FOLDERS: [&str; 7] = [
        "views",
        "partials",
        "resources",
        "plugins-active",
        "plugins-inactive",
        "jobs",
        "config.lsp",
    ];
    let is_in_site = |part: &&Path| {
        let is_configured = || part.with_file_name("config.lsp").is_file();
        FOLDERS.iter().any(|it| part.ends_with(it))
            || part.ends_with("site") && is_configured()
            || part.ends_with("tests") && super::testing::is_test(file) && is_configured()
    };
    let folder = file.ancestors().find(is_in_site)?.parent()?;
    if folder.ends_with("dragonfly-framework") { folder.parent() } else { Some(folder) }
}

/// Checks one file: as a part of its site if it has one, and otherwise as a script.
pub(crate) fn check_file(
    file: &Path,
    loader: fn(&Path) -> Loader,
) -> Result<Findings, Box<dyn std::error::Error>> {
    let whole = file.canonicalize().map_err(|error| format!("{}: {error}", file.display()))?;
    if let Some(site) = site_of(&whole) {
        let mut all = check(&loader(site), None)?.all;
        all.retain(|finding| finding.file == shown(&whole));
        return Ok(Findings { files: 1, all, changes: None });
    }
    let loader = loader(file);
    let mut checker = Checker::new(&loader);
    checker.lisp.checkpoint();
    checker.check_file(file, false);
    Ok(checker.finish(&(loader.interpreter)(), None, 1, None))
}

pub(crate) fn check(
    loader: &Loader,
    edition: Option<i64>,
) -> Result<Findings, Box<dyn std::error::Error>> {
    let (layout, mut checker) = (&loader.layout()?, Checker::new(loader));
    checker.lisp = with_framework(loader, layout)?;
    layout.config_files().iter().for_each(|file| checker.adopt_settings(file));
    let changes = checker.check_routes(loader, layout, edition)?;
    checker.lisp.checkpoint();
    let (views, partials) =
        (checker.folder(|it| it.views_path), checker.folder(|it| it.partials_path));
    let plugin_folders =
        ["plugins-active", "plugins-inactive"].map(|name| layout.framework_root().join(name));
    let unlisted =
        |folder: &PathBuf| Some(Finding::of_file(folder.display(), try_lisp_files(folder).err()?));
    checker.findings.extend(plugin_folders.iter().filter_map(unlisted));
    let folders = [
        views.clone(),
        partials.clone(),
        checker.folder(|it| it.resources_path),
        layout.document_root.clone(),
    ];
    let mut files: BTreeSet<PathBuf> =
        folders.iter().chain(&plugin_folders).flat_map(|folder| files_below(folder)).collect();
    if Edition::of(&checker.lisp).routes_by_files {
        // `tests/` may hold fixtures, which need not be right.
        let tests = layout.framework_root().join("tests");
        let is_code = |file: &PathBuf| !file.starts_with(&tests) || super::testing::is_test(file);
        files.extend(layout.newer_folders().iter().flat_map(|it| files_below(it)).filter(is_code));
    }
    files.extend(
        std::fs::read_dir(&layout.root)
            .into_iter()
            .flatten()
            .flatten()
            .map(|it| it.path())
            .filter(|it| is_lisp(it)),
    );
    let triggers = checker.lisp.named(|it| it.trigger_extensions);
    let is_triggered = |file: &Path| {
        let endings =
            triggers.as_list().into_iter().flat_map(|list| list.iter().filter_map(Value::as_str));
        file.starts_with(&layout.document_root) && { endings }
            .any(|ending| ends_with_any_case(file.as_os_str().as_bytes(), &**ending))
    };
    files.retain(|file| {
        is_lisp(file)
            || file.starts_with(&views)
            || file.starts_with(&partials)
            || is_triggered(file)
    });
    files.iter().for_each(|file| checker.check_file(file, !is_lisp(file)));
    // Settings that are wrong have been told of.
    let settings = Settings::read(&checker.lisp).ok();
    let known = with_every_plugin(loader, layout, Edition::of(&checker.lisp))?;
    Ok(checker.finish(&known, settings.as_ref(), files.len(), changes))
}

/// Whether a file sets the response's type itself, with some charset.
fn names_its_charset(text: &[u8]) -> bool {
    let has = |part: &str| memchr::memmem::find(text, part.as_bytes()).is_some();
    has("charset=")
        && (has("Response:content-type") || has("Response:header") || text.starts_with(b"#!"))
}

fn is_lisp(file: &Path) -> bool {
    file.extension()
        .is_some_and(|it| it == "lsp" || it == "nl" || it == "cgi" && cgi_script::names_us(file))
}

impl Checker {
    fn new(loader: &Loader) -> Self {
        let (findings, units, changes, is_in_template) = Default::default();
        Self { lisp: (loader.interpreter)(), findings, units, changes, is_in_template }
    }

    /// Adds what takes a look at all files together. `known` has the names that need no definition.
    fn finish(
        mut self,
        known: &Interp,
        settings: Option<&Settings>,
        files: usize,
        changes: Option<String>,
    ) -> Findings {
        self.findings.extend(Survey::of(&self.units, known, settings).lint());
        self.findings.sort();
        self.findings.dedup();
        Findings {
            files,
            all: self.findings,
            changes: self.changes.map(|it| it.report()).or(changes),
        }
    }

    fn folder(&self, setting: fn(&crate::web::library::names::Names) -> Sym) -> PathBuf {
        self.lisp.path(&self.lisp.named_text(setting).unwrap_or_default())
    }

    /// Looks at the routes as they are in `edition`, or in the site's own. Gives a line if there is
    /// nothing to compare.
    fn check_routes(
        &mut self,
        loader: &Loader,
        layout: &Layout,
        edition: Option<i64>,
    ) -> Result<Option<String>, String> {
        let mut settings = match Settings::read(&self.lisp) {
            Ok(settings) => settings,
            Err(why) => {
                self.findings.push(Finding::of_file(shown(&layout.config_files()[0]), why));
                return Ok(None);
            }
        };
        let (own, before) = (settings.edition, Privacy::new(layout, &settings, loader));
        if let Some(number) = edition {
            let later = Edition::numbered(number).filter(|it| it.routes_by_files || *it == own);
            settings.edition = later.ok_or(format!(
                "--edition takes the site's edition or a later one up to 2, not {number}"
            ))?;
        }
        if settings.edition.routes_by_files {
            let after = Privacy::new(layout, &settings, loader);
            let (table, mistakes) =
                Table::with_mistakes(&Table::listing(&settings), &settings, &after);
            let jobs = Jobs::read(&self.lisp, layout, true).err();
            // A syntax error is found again with its file.
            let is_new = |line: &&str| line.contains(".lsp: ") || !line.contains(".lsp:");
            let of_jobs =
                jobs.iter().flat_map(|lines| lines.lines()).filter(is_new).map(str::to_owned);
            let mistakes: Vec<_> = mistakes.into_iter().chain(of_jobs).collect();
            let here = std::env::current_dir().unwrap_or_default().join("").display().to_string();
            let shortened =
                |line: &String| if here == "/" { line.clone() } else { line.replace(&here, "") };
            self.findings.extend(mistakes.iter().map(|line| Finding::of_line(&shortened(line))));
            if settings.edition != own {
                self.changes.insert(Changes::default()).of_files(
                    layout,
                    &settings,
                    &table,
                    [&before, &after],
                );
            }
        }
        Ok(edition.map(|number| format!("The site is in edition {number} already.\n")))
    }

    fn check_file(&mut self, file: &Path, is_template: bool) {
        let name = shown(file);
        let text = match std::fs::read(file).and_then(|text| require_written(&text).map(|()| text))
        {
            Ok(text) => text,
            Err(error) => {
                return self.findings.push(Finding::of_file(format_args!("{name}:1:1"), error));
            }
        };
        let syntax = is_template.then(|| view::syntax(&self.lisp, true).ok()).flatten();
        let tags = syntax.as_ref().map(|it| &it.tags);
        let source = if syntax.is_some() {
            Source::verbatim(&name, &text)
        } else {
            Source::file(&name, &text)
        };
        let at = |offset| Span { source: Arc::clone(&source), offset };
        let (forms, mut problems) = read_all(&mut self.lisp, &source, syntax.as_ref());
        let open_island = tags
            .and_then(|tags| islands::left_open(&source.text, tags))
            .filter(|_| problems.is_empty());
        let is_readable = problems.is_empty() && open_island.is_none();
        self.findings.extend(open_island.map(|(start, why)| Finding::error(&at(start), why)));
        for report in &mut problems {
            if reading::is_syntax_error(report) {
                reading::explain(report, tags);
            }
            self.findings.push(Finding::of_report(report));
        }
        let has_pages = self.lisp.setting::<library::HasPages>().is_some();
        if let Err(error) = std::str::from_utf8(&source.text)
            && is_readable
            && has_pages
            && !names_its_charset(&source.text)
        {
            let why = "this is not UTF-8, yet pages are sent as UTF-8; save the file as UTF-8";
            self.findings.push(Finding::warning(&at(error.valid_up_to()), why.to_owned()));
        }
        self.is_in_template = syntax.is_some();
        if let Some((changes, tags)) = self.changes.as_mut().zip(tags) {
            changes.of_template(file, &source, tags);
        }
        forms.iter().filter(|_| has_pages).for_each(|form| self.check_names(form));
        self.lisp.reset();
        let forms = syntax::parse(&source.text, tags);
        self.units.push(Unit { path: file.to_owned(), source, forms, is_template, is_readable });
    }
}
