//! Which files a URL may lead to.

mod htaccess;
pub(crate) mod names;

use std::ffi::OsStr;
use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use foldhash::HashSet;

use super::Loader;
use super::layout::Layout;
use super::settings::Settings;
use crate::web::request::target;
use crate::web::routing::pattern::has_reserved_name;
use htaccess::Htaccess;
pub(crate) use names::ends_with_any_case;
use names::{DATA, has_dotfile, has_ending, is_copy_of, is_secret};

/// How many links that lead astray are logged, each once.
const MAX_TOLD: usize = 1000;

pub(crate) struct Privacy {
    root: PathBuf,
    document_root: PathBuf,
    views: PathBuf,
    /// The framework's folders, where they lie in the document root.
    pub(crate) hidden: Vec<PathBuf>,
    /// The same for logs and keys, which are private with all their copies.
    pub(crate) hidden_files: Vec<PathBuf>,
    pub(crate) template_extensions: Vec<String>,
    /// Whether `_name` and `[name]` are private.
    pub(crate) hides_reserved_names: bool,
    htaccess: Option<Htaccess>,
    told: Mutex<HashSet<PathBuf>>,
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

/// Kubernetes keeps a volume's files in a folder such as `..2025_01_01`, to which `..data` links, and
/// links each name into that. This gives a resolved path without such folders.
fn as_mounted(real: &Path) -> PathBuf {
    let (mut walked, mut mounted) = (PathBuf::new(), PathBuf::new());
    for part in real {
        let is_current = || walked.join("..data").read_link().is_ok_and(|it| it.ends_with(part));
        if !(part.as_bytes().starts_with(b"..") && is_current()) {
            mounted.push(part);
        }
        walked.push(part);
    }
    mounted
}

/// A file's path, where its folder leads, and where it leads itself. It need not exist yet.
fn places_of(file: &Path) -> impl Iterator<Item = PathBuf> {
    let in_folder = || Some(file.parent()?.canonicalize().ok()?.join(file.file_name()?));
    [Some(file.to_owned()), in_folder(), file.canonicalize().ok()].into_iter().flatten()
}

impl Privacy {
    pub(crate) fn new(layout: &Layout, settings: &Settings, loader: &Loader) -> Self {
        let document_root = as_mounted(&settings.document_root);
        let inside = |paths: &mut dyn Iterator<Item = PathBuf>| {
            let relative = |path: PathBuf| {
                Some(as_mounted(&path).strip_prefix(&document_root).ok()?.to_owned())
            };
            let mut all: Vec<PathBuf> = paths.filter_map(relative).filter(|it| it != "").collect();
            all.sort();
            all.dedup();
            all
        };
        let configured = [&settings.views, &settings.partials, &settings.resources];
        let files = settings.log_file.iter().chain(&loader.private_files);
        let hides_reserved_names = settings.edition.routes_by_files;
        let newer = layout.newer_folders().into_iter().filter(|_| hides_reserved_names);
        Self {
            hides_reserved_names,
            hidden: inside(
                &mut layout.own_folders().chain(newer).chain(configured.into_iter().cloned()),
            ),
            hidden_files: inside(&mut files.flat_map(|file| places_of(file))),
            root: as_mounted(&layout.root),
            views: as_mounted(&settings.views),
            template_extensions: settings.trigger_extensions.clone(),
            htaccess: loader
                .honours_htaccess
                .then(|| Htaccess::new(&document_root, loader.is_behind_apache)),
            document_root,
            told: Mutex::default(),
        }
    }

    /// Whether this is a database or a log, by its name.
    pub(crate) fn is_data(&self, file: &Path) -> bool {
        has_ending(bytes(file), &DATA)
    }

    /// Whether the site's `.htaccess` files deny a decoded URL path.
    pub(crate) fn is_denied(&self, path: &[u8]) -> bool {
        let path = target::below(b"", path);
        target::is_confined(path) && self.htaccess.as_ref().is_some_and(|rules| rules.deny(path))
    }

    /// What the site's `.htaccess` files say that is ignored, or that is taken as a denial.
    pub(crate) fn htaccess_warnings(&self) -> Vec<String> {
        self.htaccess.iter().flat_map(Htaccess::warnings).collect()
    }

    fn is_hidden(&self, relative: &Path) -> bool {
        let is_within = |hidden: &PathBuf| {
            let mut parts = relative.iter();
            hidden.iter().all(|name| parts.next().is_some_and(|it| it.eq_ignore_ascii_case(name)))
        };
        let [folder, name] = split(relative);
        let is_copy = |[its_folder, original]: [&[u8]; 2]| {
            folder.eq_ignore_ascii_case(its_folder) && is_copy_of(name, original)
        };
        self.hidden.iter().any(is_within)
            || self.hidden_files.iter().map(|it| split(it)).any(is_copy)
    }

    /// Says why a file that looks public is not, since a 404 alone would be a riddle.
    fn refuse_link(&self, link: &Path, real: &Path) {
        let mut told = self.told.lock().unwrap_or_else(PoisonError::into_inner);
        if told.len() < MAX_TOLD && told.insert(link.to_owned()) {
            let (link, real) = (link.display(), real.display());
            tracing::warn!(
                "{link} is not served: it leads to {real}, which is private or outside the site"
            );
        }
    }

    /// The file at a decoded URL path, if both the path and where its links lead are `allowed`.
    fn public(&self, path: &[u8], allowed: impl Fn(&[u8]) -> bool) -> Option<PathBuf> {
        let acceptable = |relative: &Path| allowed(bytes(relative)) && !self.is_hidden(relative);
        let relative = Path::new(OsStr::from_bytes(target::below(b"", path)));
        let literal = self.document_root.join(relative);
        if !target::is_confined(path)
            || !literal.is_file()
            || !acceptable(relative)
            || self.hides_reserved_names && has_reserved_name(path)
            || self.is_denied(path)
        {
            return None;
        }
        let real = literal.canonicalize().ok()?;
        if !as_mounted(&real).strip_prefix(&self.document_root).is_ok_and(acceptable) {
            self.refuse_link(&literal, &real);
            return None;
        }
        Some(real)
    }

    /// The file to send as it is for a decoded URL path.
    pub(crate) fn asset(&self, path: &[u8]) -> Option<PathBuf> {
        let sendable =
            |path: &[u8]| !is_secret(path) && !has_ending(path, &self.template_extensions);
        self.public(path, sendable).filter(|file| !is_database(file))
    }

    /// The template in the document root for a decoded URL path: the file, or a folder's index.
    pub(crate) fn page(&self, path: &[u8]) -> Option<PathBuf> {
        let is_template = |path: &[u8]| {
            !is_secret(path)
                && self.template_extensions.iter().any(|it| ends_with_any_case(path, it))
        };
        let index = || self.public(&[path, b"/index.html"].concat(), |path| !is_secret(path));
        self.public(path, is_template).or_else(index)
    }

    /// The script with this extension to run for a decoded URL path.
    pub(crate) fn script(&self, path: &[u8], extension: &str) -> Option<PathBuf> {
        self.public(path, |path| path.ends_with(extension.as_bytes()) && !has_dotfile(path))
    }

    /// Whether a URL may have this file evaluated as a template, which sends most of it.
    /// The file need not exist.
    pub(crate) fn may_render(&self, file: &Path) -> bool {
        let real = file.canonicalize().unwrap_or_else(|_| file.to_owned());
        let allowed = |file: &Path| {
            let file = as_mounted(file);
            match (file.strip_prefix(&self.views), file.strip_prefix(&self.document_root)) {
                (Ok(view), _) if self.views != self.document_root => Some(!is_secret(bytes(view))),
                (_, Ok(page)) => Some(!is_secret(bytes(page)) && !self.is_hidden(page)),
                _ => None,
            }
        };
        // A transformation may name any folder, but a link in ours may not lead out of them.
        let elsewhere = || {
            let real = as_mounted(&real);
            allowed(file).is_none()
                && !is_secret(bytes(real.strip_prefix(&self.root).unwrap_or(&real)))
        };
        if allowed(file) == Some(false) || is_database(&real) {
            return false;
        }
        let may = allowed(&real).unwrap_or_else(elsewhere);
        if !may && allowed(file).is_some() {
            self.refuse_link(file, &real);
        }
        may
    }
}

/// A relative path's folder and name.
fn split(path: &Path) -> [&[u8]; 2] {
    [path.parent().map_or(&[], bytes), path.file_name().map_or(&[], OsStr::as_bytes)]
}
