//! What would change for a site in a later edition.

use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use super::check::{name_of, shown};
use super::routes::methods_in;
use crate::lisp::reader::Tags;
use crate::lisp::{Interp, List, Source, Span, Value};
use crate::web::Settings;
use crate::web::app::jobs;
use crate::web::app::layout::{Layout, files_below};
use crate::web::app::privacy::Privacy;
use crate::web::routing::pattern::has_reserved_name;
use crate::web::routing::table::{BEFORE, Kind, Table};
use crate::web::view::{html, is_markup};

/// The functions whose nil for a failure becomes an error.
const STATEMENTS: &str = "execute-update execute-query rows-for-query prepare-sql assoc-row-with-db \
    assoc-rows-with-db query-cell-with-db fn-query-with-db for-query-with-db create-dbobj find-dbobj \
    find-or-create-dbobj dbobj-save dbobj-delete dbobj-refetch";

/// The changes of each kind, as `place: what`.
#[derive(Default)]
pub(super) struct Changes {
    new_urls: Vec<String>,
    lost_urls: Vec<String>,
    new_meanings: Vec<String>,
    code: Vec<String>,
    /// The files that have been named for their statements.
    with_statements: Vec<Option<String>>,
}

impl Changes {
    /// `before` is what is private now, and `after` what would be.
    pub(super) fn of_files(
        &mut self,
        layout: &Layout,
        settings: &Settings,
        table: &Table,
        [before, after]: [&Privacy; 2],
    ) {
        for route in
            table.routes.iter().filter(|route| !route.is_alias && !route.is_of_older_kind())
        {
            let (file, url) = (shown(&route.code.file), &route.pattern);
            self.new_urls.extend(match route.kind {
                Kind::View => (!url.is_literal()).then(|| format!("{file}: would answer {url}")),
                Kind::Resource => Some(match methods_in(&route.code.file).join(", ") {
                    none if none.is_empty() => format!("{file}: would be run by any request for {url}, although it defines no method"),
                    methods => format!("{file}: would answer {methods} {url}"),
                }),
            });
        }
        let below = |folder: &Path| {
            let within = |file: PathBuf| {
                Some((file.strip_prefix(folder).ok()?.as_os_str().as_bytes().to_vec(), file))
            };
            files_below(folder).into_iter().filter_map(within).collect::<Vec<_>>()
        };
        let layout_name = format!("_layout{}", settings.view_extension);
        for (name, file) in [below(&settings.views), below(&settings.resources)].concat() {
            let (is_view, place) = (file.starts_with(&settings.views), shown(&file));
            if file.ends_with(BEFORE) {
                self.new_meanings
                    .push(format!("{place}: would run before everything in its folder and below"));
            } else if is_view && file.ends_with(&layout_name) {
                self.new_meanings
                    .push(format!("{place}: would wrap the views in its folder and below"));
            } else if is_view
                && name.split(|byte| *byte == b'/').any(|it| it.starts_with(b"_"))
                && before.may_render(&file)
            {
                self.lost_urls.push(format!("{place}: would have no URL"));
            }
        }
        for (url, file) in below(&settings.document_root) {
            let is_public = |privacy: &Privacy| {
                privacy
                    .asset(&url)
                    .or_else(|| privacy.page(&url))
                    .or_else(|| privacy.script(&url, ".nl"))
                    .is_some()
            };
            let why = if has_reserved_name(&url) { "for its name" } else { "with its folder" };
            if is_public(before) && !is_public(after) {
                self.lost_urls.push(format!("{}: would be private, {why}", shown(&file)));
            } else if let Some(folder) =
                url.strip_suffix(b"/index.html").filter(|_| is_public(after))
            {
                let folder = String::from_utf8_lossy(folder);
                self.new_meanings
                    .push(format!("{}: /{folder} would redirect to /{folder}/", shown(&file)));
            }
        }
        for name in jobs::names_in(&jobs::folder(layout)) {
            let file = shown(&jobs::folder(layout).join(format!("{name}.lsp")));
            self.new_meanings
                .push(format!("{file}: would be a job, and run by the clock if it sets SCHEDULE"));
        }
        for file in files_below(&layout.framework_root().join("migrations")) {
            let text = std::fs::read(&file).unwrap_or_default().to_ascii_lowercase();
            let is_for_server =
                [".postgres.", ".mysql."].iter().any(|it| shown(&file).contains(it));
            if memchr::memmem::find(&text, b"references").is_some() && !is_for_server {
                let what = "SQLite would enforce these foreign keys; PRAGMA foreign_key_check lists the rows that break them";
                self.new_meanings.push(format!("{}: {what}", shown(&file)));
            }
        }
    }

    pub(super) fn of_template(
        &mut self,
        file: &Path,
        source: &std::sync::Arc<Source>,
        tags: &Tags,
    ) {
        let (open, close) = (tags.open.lossy(), tags.close.lossy());
        let place = |offset| Span { source: source.clone(), offset };
        let doubled = memchr::memmem::find(&source.text, format!("{open}%").as_bytes());
        self.code.extend(doubled.map(|at| format!("{}: {open}% would print {open}", place(at))));
        let is_code = |line: &[u8]| {
            let line = line.trim_ascii();
            line.strip_prefix(open.as_bytes()).is_some_and(|code| !code.starts_with(b"="))
                && line.ends_with(close.as_bytes())
        };
        let has_code_line = source.text.split(|byte| *byte == b'\n').any(is_code);
        if has_code_line
            && (!is_markup(file) || memchr::memmem::find(&source.text, b"<pre").is_some())
        {
            self.code.push(format!(
                "{}: a line that holds only code would leave no line break",
                shown(file)
            ));
        }
    }

    pub(super) fn of_call(&mut self, lisp: &Interp, call: &List, is_in_template: bool) {
        let (Some(head), Some(place)) = (call.first(), call.span()) else { return };
        let name = String::from_utf8_lossy(name_of(lisp, head).unwrap_or_default());
        let is_frameworks = match head {
            Value::Symbol(symbol) => {
                is_in_template && lisp.symbols.context_of(*symbol) == crate::lisp::Sym::MAIN
                    || lisp.symbols.context_of(*symbol) == lisp.names().dragonfly
            }
            Value::Member(member) => lisp.symbols.name(member.holder) == b"DF",
            _ => false,
        };
        if is_frameworks && html::COMMON_WORDS.contains(&&*name) {
            self.code.push(format!("{place}: {name} would be Html:{name}"));
        }
        let finder = match &*name {
            "find-dbobj" | "find-or-create-dbobj" => call.get(4),
            "dbobj-set-finder" => call.get(2),
            _ => None,
        };
        let builds_text = |it: &List| {
            matches!(
                it.first().and_then(|head| name_of(lisp, head)),
                Some(b"string" | b"append" | b"format")
            )
        };
        match finder {
            Some(Value::Str(_)) => self.code.push(format!("{place}: this finder would be a primary key, not SQL; write it as (list \"age > ?\" 3)")),
            Some(Value::List(it)) if builds_text(it) => self.code.push(format!("{place}: this finder would be a primary key, not SQL; write it as (list \"age > ?\" 3)")),
            Some(Value::Symbol(_)) => self.code.push(format!("{place}: if this finder is a string, it would be a primary key, not SQL")),
            _ => {}
        }
        if STATEMENTS.split_whitespace().any(|it| it == name)
            && !self.with_statements.contains(&place.source.name)
        {
            self.with_statements.push(place.source.name.clone());
            self.code.push(format!(
                "{place}: here and further on, a failed statement would throw, and not give nil"
            ));
        }
    }

    pub(super) fn report(&self) -> String {
        let sections = [
            ("Files that would become URLs", &self.new_urls),
            ("Files that would no longer be URLs", &self.lost_urls),
            ("Files that would mean something new", &self.new_meanings),
            ("Code that would behave differently", &self.code),
        ];
        let section = |(title, lines): (&str, &Vec<String>)| match lines.is_empty() {
            true => format!("{title}: none.\n\n"),
            false => format!("{title}:\n  {}\n\n", lines.join("\n  ")),
        };
        sections.map(section).concat() + include_str!("upgrade.txt")
    }
}
