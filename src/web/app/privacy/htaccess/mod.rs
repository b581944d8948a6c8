//! Refusing what a site's `.htaccess` files would have Apache refuse.

mod rules;
mod syntax;

use std::ffi::OsStr;
use std::io::ErrorKind;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use foldhash::HashMap;

use crate::lisp::Stamp;
use rules::{Access, Kinds, Rules};

const MAX_CACHED: usize = 1024;
/// How many folders are searched for files to warn of. The rules of the others hold all the same.
const MAX_SEARCHED: usize = 10_000;
/// What `install-cgi` writes, and `serve` does by itself.
const OURS: (&str, [&str; 4]) = (
    "# Written by `dragonfly install-cgi`.",
    ["Options", "AddHandler", "DirectoryIndex", "RewriteRule"],
);

pub(super) struct Htaccess {
    root: PathBuf,
    /// Whether Apache has let this visitor run `index.cgi`, so that what would deny that is settled.
    has_passed_root: bool,
    cache: Mutex<HashMap<PathBuf, (Stamp, Arc<Rules>)>>,
}

fn read(file: &Path) -> Rules {
    let text = match std::fs::read(file) {
        Ok(text) => String::from_utf8_lossy(&text).into_owned(),
        Err(error) => return Rules::broken(1, format!("it cannot be read ({error})")),
    };
    let mut rules = Rules::read(&text);
    rules.ignored.retain(|name| !(text.contains(OURS.0) && OURS.1.contains(&name.as_str())));
    rules
}

impl Htaccess {
    pub(super) fn new(root: &Path, has_passed_root: bool) -> Self {
        Self { root: root.to_owned(), has_passed_root, cache: Mutex::default() }
    }

    fn rules_in(&self, folder: &Path) -> Option<Arc<Rules>> {
        let file = folder.join(".htaccess");
        let stamp = match Stamp::of(&file) {
            Ok(stamp) => stamp,
            Err(error) if error.kind() == ErrorKind::NotFound => return None,
            Err(_) => return Some(read(&file).into()),
        };
        let mut cache = self.cache.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, rules)) = cache.get(&file).filter(|(known, _)| *known == stamp) {
            return Some(Arc::clone(rules));
        }
        let rules = Arc::new(read(&file));
        if cache.len() >= MAX_CACHED {
            cache.clear();
        }
        cache.extend(stamp.if_settled().map(|stamp| (file, (stamp, Arc::clone(&rules)))));
        Some(rules)
    }

    /// Whether a decoded path below the root is denied.
    pub(super) fn deny(&self, path: &[u8]) -> bool {
        let parts: Vec<&[u8]> =
            path.split(|byte| *byte == b'/').filter(|part| !matches!(*part, [] | b".")).collect();
        let ending: &[u8] = if path.ends_with(b"/") { b"/" } else { b"" };
        let below = |depth: usize| {
            [&parts[depth..].join(&b'/')[..], if depth < parts.len() { ending } else { b"" }]
                .concat()
        };
        let (mut folder, mut found, mut depth) = (self.root.clone(), Vec::new(), 0);
        let (name, kind) = loop {
            found.extend(self.rules_in(&folder).map(|rules| (depth, rules)));
            let Some(part) = parts.get(depth) else { break (&b"index.cgi"[..], Kinds::FOLDER) };
            folder.push(OsStr::from_bytes(part));
            match folder.metadata() {
                Ok(it) if it.is_dir() => depth += 1,
                Ok(_) => break (part, Kinds::FILE),
                // What is no file is a route, which Apache would take to the framework's program.
                Err(_) => break (b"index.cgi", Kinds::ABSENT),
            }
        };
        let is_settled = |depth: usize| depth == 0 && self.has_passed_root;
        let forbids = |(depth, rules): &(usize, Arc<Rules>)| {
            let (local, whole) = (below(*depth), [b"/", &below(0)[..]].concat());
            let rewrite = rules
                .rewrites
                .iter()
                .find(|(it, kinds, forbids)| kinds.has(kind) && it.matches(&local, *forbids));
            rules.is_broken && !is_settled(*depth)
                || rewrite.is_some_and(|(.., forbids)| *forbids)
                || rules.refusals.iter().any(|pattern| pattern.matches(&whole, true))
        };
        // Apache applies the folders' rules from the top down, and after them those for files.
        let of_files = found.iter().flat_map(|(depth, rules)| {
            rules
                .files
                .iter()
                .filter(|(it, _)| !(is_settled(*depth) && it.matches(b"index.cgi", false)))
        });
        let of_files = of_files.filter(|(it, access)| it.matches(name, !access.is_granted()));
        let of_folders = found.iter().filter(|(depth, _)| !is_settled(*depth));
        let all = of_folders.map(|(_, rules)| rules.folder).chain(of_files.map(|it| it.1));
        !all.fold(Access::default(), Access::then).is_granted() || found.iter().any(forbids)
    }

    pub(super) fn warnings(&self) -> Vec<String> {
        let (mut folders, mut warnings, mut at) = (vec![self.root.clone()], Vec::new(), 0);
        while let Some(folder) = folders.get(at).cloned() {
            at += 1;
            // A folder that cannot be listed has nothing to warn of.
            let entries = folder.read_dir().into_iter().flatten().flatten();
            let is_searched = |entry: &std::fs::DirEntry| {
                entry.file_type().is_ok_and(|kind| kind.is_dir())
                    && !matches!(entry.file_name().as_bytes(), [b'.', ..] | b"node_modules")
            };
            let room = MAX_SEARCHED - folders.len();
            folders.extend(entries.filter(is_searched).map(|entry| entry.path()).take(room));
            let Some(rules) = self.rules_in(&folder) else { continue };
            let file = folder.join(".htaccess").display().to_string();
            let doubt = |(line, why): &(usize, String)| {
                format!("{file}:{line}: {why}, so it lets nobody in")
            };
            warnings.extend(rules.doubts.iter().map(doubt));
            if !rules.ignored.is_empty() {
                let names: Vec<&str> = rules.ignored.iter().map(String::as_str).collect();
                warnings
                    .push(format!("{file}: these directives are ignored: {}", names.join(", ")));
            }
        }
        if self.deny(b"") {
            let file = self.root.join(".htaccess").display().to_string();
            warnings
                .push(format!("{file} denies the whole site; --ignore-htaccess serves it anyway"));
        }
        warnings
    }
}
