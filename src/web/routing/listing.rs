//! The files in `views/` and `resources/` that may be routes.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

/// Below this, folders are not looked into. It also ends a circle of links.
pub(super) const MAX_DEPTH: usize = 24;

/// Which files are wanted.
#[derive(Clone, Copy)]
pub(crate) enum Scope<'a> {
    All,
    /// Those that have this path for their name, with or without an extension. No folder is read.
    Named(&'a [&'a [u8]], &'a str),
    /// Those that might answer this path.
    Matching(&'a [&'a [u8]]),
}

/// The name of each entry, and whether it is a folder.
fn entries(folder: &Path, is_wanted: impl Fn(&[u8]) -> bool) -> Vec<(OsString, bool)> {
    // A site need not have the folder, and the request for a file that cannot be read says why.
    let all = std::fs::read_dir(folder).into_iter().flatten().flatten();
    let described =
        all.filter(|entry| is_wanted(entry.file_name().as_bytes())).filter_map(|entry| {
            let kind = entry.file_type().ok()?;
            let kind =
                if kind.is_symlink() { entry.path().metadata().ok()?.file_type() } else { kind };
            let leads_back = || {
                entry
                    .path()
                    .canonicalize()
                    .is_ok_and(|it| folder.canonicalize().is_ok_and(|here| here.starts_with(it)))
            };
            let is_folder = kind.is_dir() && !(entry.path().is_symlink() && leads_back());
            (is_folder || kind.is_file()).then(|| (entry.file_name(), is_folder))
        });
    described.collect()
}

fn is_listed(name: &[u8]) -> bool {
    !matches!(name, [] | [b'.' | b'#', ..] | [.., b'~'] | b"node_modules") && !name.contains(&b'/')
}

/// Paths within `root`, in order. Hidden files and editors' backups are left out.
pub(crate) fn list(root: &Path, scope: Scope) -> Vec<PathBuf> {
    let mut files = Vec::new();
    match scope {
        Scope::Named(path, extension) if path.iter().all(|name| is_listed(name)) => {
            let name = path.join(&b'/');
            let names = [[&name, extension.as_bytes()].concat(), name];
            let paths = names.iter().map(|name| PathBuf::from(OsStr::from_bytes(name)));
            files.extend(paths.filter(|file| root.join(file).is_file()));
        }
        Scope::Named(..) => {}
        Scope::All => walk(root, Path::new(""), None, &mut files),
        Scope::Matching(path) => walk(root, Path::new(""), Some(path), &mut files),
    }
    files.sort();
    files.dedup();
    files
}

fn walk(root: &Path, within: &Path, path: Option<&[&[u8]]>, files: &mut Vec<PathBuf>) {
    let is_wanted = |name: &[u8]| {
        let may_answer = |first: &&[u8]| name.starts_with(b"[") || name.starts_with(first);
        is_listed(name) && path.is_none_or(|path| path.first().is_some_and(may_answer))
    };
    for (name, is_folder) in entries(&root.join(within), is_wanted) {
        let entry = within.join(name);
        if !is_folder {
            files.push(entry);
        } else if entry.iter().count() < MAX_DEPTH {
            walk(root, &entry, path.map(|path| &path[1..]), files);
        }
    }
}
