//! Finding mistakes in a site without running any of it.

use std::collections::BTreeSet;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::upgrade::Changes;
use crate::lisp::reader::{Position, Reader, Template};
use crate::lisp::suggest::nearest;
use crate::lisp::{Interp, Kind, List, Source, Span, Sym, Value, deep};
use crate::web::app::jobs::Jobs;
use crate::web::app::layout::{Layout, files_below, try_lisp_files};
use crate::web::app::privacy::{Privacy, ends_with_any_case};
use crate::web::app::snapshot::require_written;
use crate::web::library::{load, plugin};
use crate::web::routing::cgi_script;
use crate::web::routing::table::Table;
use crate::web::view::lookup::Role;
use crate::web::{Edition, Loader, Settings, library, view};

/// The settings that decide what is checked, and how.
const SETTINGS: [&str; 10] = [
    "EDITION",
    "ENABLE_STATIC_TEMPLATES",
    "ENABLE_RESTFUL_HANDLER",
    "OPEN_TAG",
    "CLOSE_TAG",
    "VIEW_EXTENSION",
    "VIEWS_PATH",
    "PARTIALS_PATH",
    "RESOURCES_PATH",
    "STATIC_TRIGGER_EXTENSIONS",
];

/// Every form of a source, and its syntax errors as `file:line:column: cause`.
pub(super) fn read_all(
    lisp: &mut Interp,
    source: &Arc<Source>,
    template: Option<&Template>,
) -> (Vec<Value>, Vec<String>) {
    let mut reader = Reader::new(source, template, Position::default());
    let (mut forms, mut problems) = (Vec::new(), Vec::new());
    loop {
        match reader.read(lisp).map_err(|error| lisp.report(error)) {
            Ok(Some(form)) => forms.push(form),
            Ok(None) | Err(Err(_)) => return (forms, problems),
            Err(Ok(report)) => {
                problems.push(report.to_string());
                // What is never closed has swallowed the rest.
                if matches!(
                    report.kind,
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
    problems: Vec<String>,
    warnings: Vec<String>,
    changes: Option<Changes>,
    is_in_template: bool,
}

#[derive(Default)]
pub(crate) struct Findings {
    /// How many files were read.
    pub(crate) files: usize,
    pub(crate) problems: Vec<String>,
    /// What is probably wrong.
    pub(crate) warnings: Vec<String>,
    /// What would change in the edition that was asked about.
    pub(crate) changes: Option<String>,
}

/// A path as the user would write it from here.
pub(super) fn shown(file: &Path) -> String {
    let here = std::env::current_dir().unwrap_or_default();
    file.strip_prefix(here).unwrap_or(file).to_string_lossy().into_owned()
}

pub(crate) fn check(
    loader: &Loader,
    edition: Option<i64>,
) -> Result<Findings, Box<dyn std::error::Error>> {
    let (layout, lisp) = (&loader.layout()?, (loader.interpreter)());
    let mut checker = Checker {
        lisp,
        problems: Vec::new(),
        warnings: Vec::new(),
        changes: None,
        is_in_template: false,
    };
    checker.lisp.host.shared = true;
    if checker.lisp.change_directory(layout.root.as_os_str().as_bytes()).is_err()
        || library::install(&mut checker.lisp, layout).is_err()
    {
        let problems = vec![format!("{}: this folder cannot be entered", layout.root.display())];
        return Ok(Findings { problems, ..Findings::default() });
    }
    layout.config_files().iter().for_each(|file| checker.adopt_settings(file));
    let changes = checker.check_routes(loader, layout, edition)?;
    checker.lisp.checkpoint();
    let (views, partials) =
        (checker.folder(|it| it.views_path), checker.folder(|it| it.partials_path));
    let plugin_folders =
        ["plugins-active", "plugins-inactive"].map(|name| layout.framework_root().join(name));
    let unlisted =
        |folder: &PathBuf| Some(format!("{}: {}", folder.display(), try_lisp_files(folder).err()?));
    checker.problems.extend(plugin_folders.iter().filter_map(unlisted));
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
    files.iter().for_each(|file| checker.check_file(file));
    let changes = checker.changes.map(|changes| changes.report()).or(changes);
    Ok(Findings {
        files: files.len(),
        problems: checker.problems,
        warnings: checker.warnings,
        changes,
    })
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
                self.problems.push(format!("{}: {why}", shown(&layout.config_files()[0])));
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
            self.problems.extend(
                mistakes
                    .iter()
                    .map(|line| if here == "/" { line.clone() } else { line.replace(&here, "") }),
            );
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

    /// Takes over the settings that a configuration gives as literals, or joins from them.
    fn adopt_settings(&mut self, file: &Path) {
        let source = Source::file("", &std::fs::read(file).unwrap_or_default());
        let dragonfly = self.lisp.names().dragonfly;
        let forms = self.lisp.in_context(dragonfly, |lisp| read_all(lisp, &source, None).0);
        for (head, operands) in forms.iter().filter_map(|form| form.as_list()?.split_first()) {
            if !matches!(
                name_of(&self.lisp, head),
                Some(b"set" | b"constant" | b"setq" | b"setf" | b"define")
            ) {
                continue;
            }
            for [target, value] in operands.as_chunks().0 {
                let name = name_of(
                    &self.lisp,
                    target.children().and_then(|quoted| quoted.first()).unwrap_or(target),
                );
                let name = SETTINGS.into_iter().find(|setting| name == Some(setting.as_bytes()));
                if let Some((name, value)) = name.zip(self.literal(value)) {
                    let symbol = self.lisp.symbols.intern(dragonfly, name.as_bytes());
                    self.lisp.symbols.force(symbol, value);
                }
            }
        }
    }

    fn literal(&self, expression: &Value) -> Option<Value> {
        match expression {
            Value::Str(_) | Value::Int(_) | Value::Nil | Value::True => Some(expression.clone()),
            Value::Quote(quoted) => quoted.first().cloned(),
            Value::Symbol(symbol) => {
                Some(self.lisp.symbols.get(*symbol)).filter(|value| value.as_str().is_some())
            }
            Value::List(call)
                if matches!(name_of(&self.lisp, call.first()?), Some(b"string" | b"append")) =>
            {
                let parts = call[1..]
                    .iter()
                    .map(|part| Some(deep(|| self.literal(part))?.as_str()?.to_vec()));
                Some(Value::string(parts.collect::<Option<Vec<_>>>()?.concat()))
            }
            _ => None,
        }
    }

    fn check_file(&mut self, file: &Path) {
        let name = shown(file);
        let text = match std::fs::read(file).and_then(|text| require_written(&text).map(|()| text))
        {
            Ok(text) => text,
            Err(error) => return self.problems.push(format!("{name}:1:1: {error}")),
        };
        let syntax = (!is_lisp(file)).then(|| view::syntax(&self.lisp, true).ok()).flatten();
        let source = if syntax.is_some() {
            Source::verbatim(&name, &text)
        } else {
            Source::file(&name, &text)
        };
        let (forms, problems) = read_all(&mut self.lisp, &source, syntax.as_ref());
        if let (Err(error), true) = (
            std::str::from_utf8(&source.text),
            problems.is_empty() && !names_its_charset(&source.text),
        ) {
            let place = Span { source: Arc::clone(&source), offset: error.valid_up_to() };
            self.warnings.push(format!("{place}: warning: this is not UTF-8, yet pages are sent as UTF-8; save the file as UTF-8"));
        }
        self.problems.extend(problems);
        self.is_in_template = syntax.is_some();
        if let Some((changes, syntax)) = self.changes.as_mut().zip(syntax) {
            changes.of_template(file, &source, &syntax.tags);
        }
        forms.iter().for_each(|form| self.check_names(form));
        self.lisp.reset();
    }

    fn check_names(&mut self, expression: &Value) {
        let Some(items) = expression.as_list() else { return };
        let function =
            items.first().and_then(|head| name_of(&self.lisp, head)).unwrap_or_default().to_vec();
        self.changes
            .iter_mut()
            .for_each(|changes| changes.of_call(&self.lisp, items, self.is_in_template));
        self.check_view_call(items, &function);
        let literals = items.iter().filter_map(Value::as_str);
        for name in literals.map(|name| name.lossy()) {
            match &function[..] {
                b"display-view" => {
                    self.require_template(items, "view", &name, self.folder(|it| it.views_path))
                }
                b"display-partial" => self.require_template(
                    items,
                    "partial",
                    &name,
                    self.folder(|it| it.partials_path),
                ),
                b"activate-plugin" => self.require_plugin(items, &name),
                _ => {}
            }
        }
        deep(|| items.iter().for_each(|item| self.check_names(item)));
    }

    /// A call of one of `View`'s functions, with the name written out.
    fn check_view_call(&mut self, call: &List, function: &[u8]) {
        let [Value::Symbol(head), Value::Str(name), ..] = &call[..] else { return };
        if self.lisp.symbols.name(self.lisp.symbols.context_of(*head)) != b"View"
            || !Edition::of(&self.lisp).loads_plugins_when_named
        {
            return;
        }
        let role = match function {
            b"render" | b"string" => Role::View,
            b"partial" => Role::Partial,
            b"layout" => Role::Layout,
            _ => return,
        };
        if let Ok(Err(why)) = role.locate(&mut self.lisp, name) {
            self.problems.push(format!(
                "{}: {why}",
                call.span().map(ToString::to_string).unwrap_or_default()
            ));
        }
    }

    fn require_template(&mut self, call: &List, kind: &str, name: &str, folder: PathBuf) {
        let extension =
            self.lisp.named_text(|it| it.view_extension).unwrap_or_default().lossy().into_owned();
        let stem = name.strip_suffix(&extension).unwrap_or(name);
        if !Path::new(&format!("{}/{stem}{extension}", folder.display())).is_file() {
            self.missing(call, kind, name, crate::web::app::layout::names_in(&folder, &extension));
        }
    }

    fn require_plugin(&mut self, call: &List, name: &str) {
        let folder = load::plugin_folder(&self.lisp, "plugins-inactive");
        if load::plugin_files(&folder, name, Path::is_file).is_none()
            && !plugin::is_bundled(&self.lisp, name)
        {
            self.missing(call, "plugin", name, plugin::all_names(&self.lisp, &folder));
        }
    }

    fn missing(&mut self, call: &List, kind: &str, name: &str, known: Vec<String>) {
        let place = call.span().map(ToString::to_string).unwrap_or_default();
        let hint = nearest(name, known)
            .map(|near| format!("; did you mean {near:?}?"))
            .unwrap_or_default();
        self.problems.push(format!("{place}: there is no {kind} {name:?}{hint}"));
    }
}
