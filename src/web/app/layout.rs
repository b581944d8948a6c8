//! Where a site keeps its files.

use std::io;
use std::path::{Path, PathBuf};

use super::BootError;

const CLASSIC_FOLDER: &str = "dragonfly-framework";

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    /// `site/` is the document root, and the code lies beside it.
    App,
    /// A site made for Dragonfly 0.5 to 0.75.
    Classic,
    /// The code lies in the document root.
    Flat,
}

/// All paths are canonical.
#[derive(Clone)]
pub(crate) struct Layout {
    pub(crate) kind: Kind,
    /// The working directory, which holds all of the site.
    pub(crate) root: PathBuf,
    pub(crate) document_root: PathBuf,
}

impl Layout {
    pub(crate) fn detect(folder: &Path) -> io::Result<Self> {
        let folder = folder.canonicalize()?;
        if !folder.is_dir() {
            return Err(io::ErrorKind::NotADirectory.into());
        }
        let is_app = |root: &&Path| root.join("config.lsp").is_file() && root.join("site").is_dir();
        let above = folder.parent().filter(|_| folder.ends_with("site"));
        if folder.join(CLASSIC_FOLDER).join("config.lsp").is_file() {
            Ok(Self { kind: Kind::Classic, root: folder.clone(), document_root: folder })
        } else if let Some(root) = above.into_iter().chain([&*folder]).find(is_app) {
            Ok(Self {
                kind: Kind::App,
                root: root.to_owned(),
                document_root: root.join("site").canonicalize()?,
            })
        } else {
            Ok(Self { kind: Kind::Flat, root: folder.clone(), document_root: folder })
        }
    }

    /// This layout for an application that ran in `old`. One that has lost what marks it must not
    /// pass for a flat site, where all that lies beside its document root would be public.
    pub(super) fn succeeding(self, old: &Self) -> Result<Self, BootError> {
        match (old.kind, self.kind) {
            (Kind::Flat, Kind::App) if self.root == old.root => Ok(old.clone()),
            (Kind::App | Kind::Classic, Kind::Flat) => {
                let lost = if old.kind == Kind::App {
                    "config.lsp or site/"
                } else {
                    "dragonfly-framework/config.lsp"
                };
                Err(BootError::Setting(self.root, format!("{lost} is missing")))
            }
            _ => Ok(self),
        }
    }

    /// `DRAGONFLY_ROOT`: the folder with the configuration and the plugins.
    pub(crate) fn framework_root(&self) -> PathBuf {
        match self.kind {
            Kind::Classic => self.root.join(CLASSIC_FOLDER),
            Kind::App | Kind::Flat => self.root.clone(),
        }
    }

    /// In the order of loading. They need not exist.
    pub(crate) fn config_files(&self) -> Vec<PathBuf> {
        let names = ["config.lsp", "config-override.lsp"];
        let count = if self.kind == Kind::Classic { 2 } else { 1 };
        names[..count].iter().map(|name| self.framework_root().join(name)).collect()
    }

    /// These are the framework's only where files are routes.
    pub(crate) fn newer_folders(&self) -> [PathBuf; 2] {
        ["jobs", "tests"].map(|name| self.framework_root().join(name))
    }

    pub(crate) fn partials(&self) -> PathBuf {
        self.root.join(if self.kind == Kind::Classic { "views/partials" } else { "partials" })
    }

    /// The folders that hold the framework's code and data, whatever the settings say.
    pub(crate) fn own_folders(&self) -> impl Iterator<Item = PathBuf> {
        let names: &[&str] = match self.kind {
            Kind::Classic => &["views", "resources", CLASSIC_FOLDER],
            _ => &[
                "views",
                "partials",
                "resources",
                "plugins-active",
                "plugins-inactive",
                "migrations",
                "data",
            ],
        };
        names.iter().map(|name| self.root.join(name))
    }
}

/// The `.lsp` files in a folder, by name. Hidden ones are what editors leave behind.
/// Only a folder that is not there at all counts as empty.
pub(crate) fn try_lisp_files(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let entries = match std::fs::read_dir(folder) {
        Err(error) if error.kind() == io::ErrorKind::NotFound && !folder.is_symlink() => {
            return Ok(Vec::new());
        }
        Err(error) if error.kind() == io::ErrorKind::NotADirectory => return Ok(Vec::new()),
        other => other?.collect::<io::Result<Vec<_>>>()?,
    };
    let is_lisp = |name: &[u8]| name.ends_with(b".lsp") && !name.starts_with(b".");
    let lisp = entries.iter().filter(|it| is_lisp(it.file_name().as_encoded_bytes()));
    let mut files: Vec<_> = lisp.map(|it| it.path()).collect();
    files.sort();
    Ok(files)
}

/// For watching a folder. The start that a change leads to says why it cannot be read.
pub(super) fn lisp_files(folder: &Path) -> Vec<PathBuf> {
    try_lisp_files(folder).unwrap_or_default()
}

/// Every file below a folder, by path, but for hidden ones and editors' backups.
pub(crate) fn files_below(folder: &Path) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for entry in std::fs::read_dir(folder).into_iter().flatten().flatten() {
        match entry.file_name().as_encoded_bytes() {
            [b'.', ..] | [.., b'~'] | b"node_modules" => {}
            _ if entry.file_type().is_ok_and(|kind| kind.is_dir()) => {
                files.extend(files_below(&entry.path()))
            }
            _ => files.extend(Some(entry.path()).filter(|file| file.is_file())),
        }
    }
    files.sort();
    files
}

/// The names by which the files with this extension below a folder are asked for.
pub(crate) fn names_in(folder: &Path, extension: &str) -> Vec<String> {
    let name = |file: &PathBuf| {
        Some(file.strip_prefix(folder).ok()?.to_str()?.strip_suffix(extension)?.to_owned())
    };
    files_below(folder).iter().filter_map(name).collect()
}
