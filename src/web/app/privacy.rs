//! Which files a URL may lead to.

use std::ffi::OsStr;
use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use super::layout::Layout;
use super::settings::Settings;
use crate::web::request::target;

/// Code, which is run or loaded and never sent.
pub(crate) const CODE: [&str; 3] = [".lsp", ".nl", ".cgi"];
/// Databases with their journals, and logs.
pub(crate) const DATA: [&str; 9] =
    [".sqlite", ".sqlite3", ".db", ".db3", ".s3db", "-journal", "-wal", "-shm", ".log"];
/// What editors and log rotation add to a name, besides numbers.
pub(crate) const COPY_MARKS: [&str; 8] =
    ["~", "#", ".bak", ".old", ".orig", ".save", ".swp", ".gz"];

pub(crate) struct Privacy {
    root: PathBuf,
    document_root: PathBuf,
    views: PathBuf,
    /// The framework's folders and its log, where they lie in the document root.
    pub(crate) hidden: Vec<PathBuf>,
    pub(crate) template_extensions: Vec<String>,
}

pub(crate) fn ends_with_any_case(name: &[u8], ending: impl AsRef<[u8]>) -> bool {
    let ending = ending.as_ref();
    name.len().checked_sub(ending.len()).is_some_and(|at| name[at..].eq_ignore_ascii_case(ending))
}

/// `config.lsp.bak` and `site.log.1` are as private as what they are copies of.
fn original_name(mut name: &[u8]) -> &[u8] {
    loop {
        let digits = name.iter().rev().take_while(|byte| byte.is_ascii_digit()).count();
        let numbered =
            (digits > 0 && name[..name.len() - digits].ends_with(b".")).then_some(digits + 1);
        let marked =
            || COPY_MARKS.iter().find(|mark| ends_with_any_case(name, mark)).map(|mark| mark.len());
        match numbered.or_else(marked) {
            Some(length) => name = &name[..name.len() - length],
            None => return name,
        }
    }
}

fn has_dotfile(path: &[u8]) -> bool {
    path.split(|byte| *byte == b'/').any(|part| part.starts_with(b".") && part != b".well-known")
}

fn ends_with_one_of<T: AsRef<[u8]>>(path: &[u8], endings: &[T]) -> bool {
    let name = original_name(path);
    endings.iter().any(|ending| ends_with_any_case(name, ending))
}

fn is_secret(path: &[u8]) -> bool {
    has_dotfile(path) || ends_with_one_of(path, &CODE) || ends_with_one_of(path, &DATA)
}

/// A database is private whatever it is called.
fn is_database(path: &Path) -> bool {
    let mut head = [0; 16];
    let read = std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut head));
    read.is_ok() && &head == b"SQLite format 3\0"
}

fn bytes(path: &Path) -> &[u8] {
    path.as_os_str().as_bytes()
}

impl Privacy {
    pub(crate) fn new(layout: &Layout, settings: &Settings) -> Self {
        let configured = [&settings.views, &settings.partials, &settings.resources];
        let all =
            layout.own_folders().chain(configured.into_iter().chain(&settings.log_file).cloned());
        let inside = all
            .filter_map(|path| Some(path.strip_prefix(&settings.document_root).ok()?.to_owned()));
        let mut hidden: Vec<PathBuf> = inside.filter(|path| !path.as_os_str().is_empty()).collect();
        hidden.sort();
        hidden.dedup();
        Self {
            root: layout.root.clone(),
            document_root: settings.document_root.clone(),
            views: settings.views.clone(),
            hidden,
            template_extensions: settings.trigger_extensions.clone(),
        }
    }

    /// Whether this is a database or a log, by its name.
    pub(crate) fn is_data(&self, file: &Path) -> bool {
        ends_with_one_of(bytes(file), &DATA)
    }

    fn is_hidden(&self, relative: &Path) -> bool {
        self.hidden.iter().any(|hidden| {
            let mut parts = relative.iter();
            hidden
                .iter()
                .all(|name| parts.next().is_some_and(|part| part.eq_ignore_ascii_case(name)))
        })
    }

    /// The file at a decoded URL path, if both the path and where its links lead are `allowed`.
    fn public(&self, path: &[u8], allowed: impl Fn(&[u8]) -> bool) -> Option<PathBuf> {
        let acceptable = |relative: &Path| allowed(bytes(relative)) && !self.is_hidden(relative);
        let relative = Path::new(OsStr::from_bytes(target::below(b"", path)));
        if !target::is_confined(path) || !acceptable(relative) {
            return None;
        }
        let literal = self.document_root.join(relative);
        let real = literal.is_file().then(|| literal.canonicalize().ok())??;
        acceptable(real.strip_prefix(&self.document_root).ok()?).then_some(real)
    }

    /// The file to send as it is for a decoded URL path.
    pub(crate) fn asset(&self, path: &[u8]) -> Option<PathBuf> {
        let sendable =
            |path: &[u8]| !is_secret(path) && !ends_with_one_of(path, &self.template_extensions);
        self.public(path, sendable).filter(|file| !is_database(file))
    }

    /// The script with this extension to run for a decoded URL path.
    pub(crate) fn script(&self, path: &[u8], extension: &str) -> Option<PathBuf> {
        self.public(path, |path| path.ends_with(extension.as_bytes()) && !has_dotfile(path))
    }

    /// Whether a URL may have this file evaluated as a template, which sends most of it.
    pub(crate) fn may_render(&self, file: &Path) -> bool {
        let Some(real) = file.is_file().then(|| file.canonicalize().ok()).flatten() else {
            return false;
        };
        let allowed = |file: &Path| match (
            file.strip_prefix(&self.views),
            file.strip_prefix(&self.document_root),
        ) {
            (Ok(view), _) if self.views != self.document_root => Some(!is_secret(bytes(view))),
            (_, Ok(page)) => Some(!is_secret(bytes(page)) && !self.is_hidden(page)),
            _ => None,
        };
        // A transformation may name any folder, but a link in ours may not lead out of them.
        let elsewhere = || {
            allowed(file).is_none()
                && !is_secret(bytes(real.strip_prefix(&self.root).unwrap_or(&real)))
        };
        allowed(file) != Some(false)
            && allowed(&real).unwrap_or_else(elsewhere)
            && !is_database(&real)
    }
}
