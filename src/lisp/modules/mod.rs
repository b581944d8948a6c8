//! Files that are in the binary or in memory, and that `load`, `read-file` and `file?` find as if
//! they were on disk: the bundled modules, and whatever has been mounted.

pub(crate) mod ar;
mod crypto;
mod foop;
mod incore;
mod mmap;
mod unix;
mod zlib;

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Component, Path, PathBuf};
use std::rc::Rc;

use bytes::Bytes;
use foldhash::HashMap;

use super::{Interp, Result, Script, Source, Sym, Value};

pub(super) const HOME_VARIABLE: &str = "NEWLISPDIR";
/// Where newLISP is usually installed.
const HOMES: [&str; 2] = ["/usr/share/newlisp", "/usr/local/share/newlisp"];

static BUNDLED: &[Module] = &[
    Module::new("crypto.lsp", include_str!("crypto.lsp"))
        .native(|lisp| _ = lisp.install_in("crypto", crypto::BUILTINS)),
    Module::new("foop.lsp", include_str!("foop.lsp"))
        .native(|lisp| _ = lisp.install_in("FOOP", foop::BUILTINS))
        .also_in(Folder::Working),
    Module::new("getopts.lsp", include_str!("getopts.lsp")).fallback(),
    Module::new("incore.lsp", include_str!("incore.lsp"))
        .native(|lisp| _ = lisp.install_in("MAIN", incore::BUILTINS))
        .also_in(Folder::Working),
    Module::new("misc.lsp", include_str!("misc.lsp")).also_in(Folder::Working),
    Module::new("mmap.lsp", include_str!("mmap.lsp"))
        .native(|lisp| _ = lisp.install_in("MMap", mmap::BUILTINS))
        .also_in(Folder::Working),
    Module::new("unix.lsp", include_str!("unix.lsp"))
        .native(|lisp| _ = lisp.install_in("unix", unix::BUILTINS)),
    Module::new("usr.lsp", include_str!("usr.lsp")).also_in(Folder::Working),
    Module::new("zlib.lsp", include_str!("zlib.lsp"))
        .native(|lisp| _ = lisp.install_in("zlib", zlib::BUILTINS)),
];

/// What `(module name)` loads.
pub(crate) struct Module {
    name: &'static str,
    source: &'static str,
    install: Option<fn(&mut Interp)>,
    also_in: Option<Folder>,
    is_fallback: bool,
}

/// Where a module is found besides `modules/`.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Folder {
    /// Directly in `NEWLISPDIR`.
    Home,
    /// The working directory, unless that has a file of the name.
    Working,
}

impl Module {
    pub(crate) const fn new(name: &'static str, source: &'static str) -> Self {
        Self { name, source, install: None, also_in: None, is_fallback: false }
    }

    /// Gives the module built-ins, which `install` defines each time before the source runs.
    pub(crate) const fn native(mut self, install: fn(&mut Interp)) -> Self {
        self.install = Some(install);
        self
    }

    /// Makes it give way to a file on disk, which programs may have come to rely on.
    pub(crate) const fn fallback(mut self) -> Self {
        self.is_fallback = true;
        self
    }

    pub(crate) const fn also_in(mut self, folder: Folder) -> Self {
        self.also_in = Some(folder);
        self
    }
}

/// A file that is not on disk.
pub(crate) enum Embedded {
    Module(&'static Module),
    Mounted(Bytes),
}

impl Embedded {
    pub(crate) fn contents(&self) -> &[u8] {
        match self {
            Self::Module(module) => module.source.as_bytes(),
            Self::Mounted(contents) => contents,
        }
    }
}

/// The modules of higher layers.
#[derive(Clone, Default)]
struct Registered(Vec<&'static [Module]>);

#[derive(Clone, Default)]
struct Mounts(HashMap<PathBuf, Bytes>);

/// Modules that have been read, by the address of their entry.
#[derive(Default)]
struct Scripts(HashMap<*const Module, Rc<Script>>);

/// `NEWLISPDIR` where the environment does not set it.
pub(super) fn default_home() -> &'static str {
    HOMES.into_iter().find(|home| Path::new(home).is_dir()).unwrap_or(HOMES[0])
}

/// A name as a path, such that `./a` and `a` are the same.
fn normalised(name: &[u8]) -> PathBuf {
    let name = name.strip_prefix(b"file://").unwrap_or(name);
    Path::new(OsStr::from_bytes(name)).components().filter(|it| *it != Component::CurDir).collect()
}

impl Interp {
    /// Adds modules. They win over earlier ones of the same name, and belong to the checkpoint.
    pub(crate) fn register_modules(&mut self, modules: &'static [Module]) {
        self.setting_mut::<Registered>().0.insert(0, modules);
    }

    #[cfg(test)]
    pub(crate) fn module_names(&self) -> impl Iterator<Item = &'static str> {
        let registered = self.setting::<Registered>().into_iter().flat_map(|all| &all.0);
        registered.copied().flatten().chain(BUNDLED).map(|module| module.name)
    }

    /// Makes `contents` the file called `name`, whatever the working directory and the disk hold.
    pub(crate) fn mount(&mut self, name: &[u8], contents: impl Into<Bytes>) {
        self.setting_mut::<Mounts>().0.insert(normalised(name), contents.into());
    }

    /// The file in memory that a script means by `name`, if there is one.
    pub(crate) fn embedded_file(&self, name: &[u8]) -> Option<Embedded> {
        let mounted = self.setting::<Mounts>().and_then(|mounts| mounts.0.get(&normalised(name)));
        mounted
            .cloned()
            .map(Embedded::Mounted)
            .or_else(|| self.module_at(name).map(Embedded::Module))
    }

    fn module_at(&self, name: &[u8]) -> Option<&'static Module> {
        let file_name = name.rsplit(|byte| *byte == b'/').next()?;
        let registered = self.setting::<Registered>().into_iter().flat_map(|all| &all.0);
        let mut modules = registered.copied().flatten().chain(BUNDLED);
        let module = modules.find(|module| module.name.as_bytes() == file_name)?;
        let is_home = |folder: &Path| {
            HOMES.iter().any(|home| folder == Path::new(home))
                || self
                    .env(HOME_VARIABLE.as_bytes())
                    .is_some_and(|home| folder == normalised(&home))
        };
        let path = normalised(name);
        let folder = path.parent()?;
        let found = match module.also_in {
            _ if folder.ends_with("modules") && folder.parent().is_some_and(is_home) => true,
            Some(Folder::Home) => is_home(folder),
            Some(Folder::Working) => {
                folder.as_os_str().is_empty() && !self.path(file_name).exists()
            }
            None => false,
        };
        let gives_way = || module.is_fallback && self.path(path.as_os_str().as_bytes()).exists();
        (found && !gives_way()).then_some(module)
    }

    pub(super) fn load_embedded(
        &mut self,
        name: &[u8],
        file: &Embedded,
        context: Sym,
    ) -> Result<Value> {
        let Embedded::Module(module) = file else {
            let source = Source::file(&String::from_utf8_lossy(name), file.contents());
            return Script::new(source, None).run_once(self, context, 0);
        };
        module.install.inspect(|install| install(self));
        let read = || Rc::new(Script::new(Source::string(file.contents()), None));
        let script = Rc::clone(self.cache::<Scripts>().0.entry(*module).or_insert_with(read));
        script.run(self, context)
    }
}
