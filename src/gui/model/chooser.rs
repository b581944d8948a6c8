//! What a file dialog shows of the program's file system.

use std::io;
use std::path::{Component, Path, PathBuf};

use serde_json::{Value as Json, json};

pub(in crate::gui) struct Chooser {
    is_saving: bool,
    folder: PathBuf,
    /// The endings of the files to list, in lower case. With none, all are.
    endings: Vec<String>,
    /// Why the last choice was refused.
    problem: Option<String>,
}

impl Chooser {
    /// `mask` lists endings such as `.lsp` or `*.txt`. A folder that is missing gives way to the
    /// nearest that is there.
    pub(in crate::gui) fn new(is_saving: bool, folder: &Path, mask: &str) -> Self {
        let folder = std::path::absolute(folder).unwrap_or_default();
        let folder = folder.ancestors().find(|it| it.is_dir()).unwrap_or(Path::new("/"));
        let endings = mask.split([' ', ',', ';', '|']).filter(|ending| !ending.is_empty());
        let endings = endings.map(|ending| ending.rsplit('*').next().unwrap_or("").to_lowercase());
        Self { is_saving, folder: tidied(folder), endings: endings.collect(), problem: None }
    }

    pub(in crate::gui) fn operation(&self) -> &'static str {
        if self.is_saving { "save" } else { "open" }
    }

    /// Folders come first.
    fn entries(&self) -> io::Result<Vec<Json>> {
        let mut entries = Vec::new();
        for entry in self.folder.read_dir()?.flatten() {
            let name = entry.file_name().to_string_lossy().into_owned();
            let (is_file, lower) = (!entry.path().is_dir(), name.to_lowercase());
            let matches =
                self.endings.is_empty() || self.endings.iter().any(|it| lower.ends_with(it));
            if !name.starts_with('.') && (matches || !is_file) {
                entries.push((is_file, lower, name));
            }
        }
        entries.sort();
        Ok(entries
            .iter()
            .map(|(is_file, _, name)| json!({"name": name, "folder": !is_file}))
            .collect())
    }

    /// The page's `Listing`.
    pub(in crate::gui) fn listing(&self) -> Json {
        let (entries, problem) = match self.entries() {
            Ok(entries) => (entries, self.problem.clone()),
            Err(error) => {
                (Vec::new(), Some(format!("This folder cannot be read: {}.", error.kind())))
            }
        };
        json!({"folder": self.folder.to_string_lossy(), "entries": entries, "problem": problem})
    }

    /// Gives the file that `name` means. A folder is entered instead.
    pub(super) fn choose(&mut self, name: &str) -> Option<PathBuf> {
        // A name that is not UTF-8 comes back from the page as it was shown.
        let mut listed = self.folder.read_dir().into_iter().flatten().flatten();
        let listed = listed.find(|entry| entry.file_name().to_string_lossy() == name);
        let path = listed.map_or_else(|| tidied(&self.folder.join(name)), |entry| entry.path());
        self.problem = None;
        if path.is_dir() {
            self.folder = path;
        } else if path.exists() || (self.is_saving && path.parent().is_some_and(Path::is_dir)) {
            return Some(path);
        } else {
            self.problem = Some(format!("{} was not found.", path.display()));
        }
        None
    }
}

/// Without `.` and `..`.
fn tidied(path: &Path) -> PathBuf {
    let mut tidy = PathBuf::new();
    for component in path.components() {
        match component {
            Component::ParentDir => _ = tidy.pop(),
            other => tidy.push(other),
        }
    }
    tidy
}
