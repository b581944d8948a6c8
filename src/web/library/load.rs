//! Loading files once per request, and plugins.

use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use foldhash::HashSet;

use super::plugin;
use crate::lisp::builtins::load_operands;
use crate::lisp::{
    Args, Builtin, Error, Freshness, Interp, Kind, Result, Script, Source, Sym, Value,
};
use crate::web::Probes;
use crate::web::app::layout::try_lisp_files;
use crate::web::lifecycle::Current;

/// Takes the place of the language's own.
pub(crate) static LOAD: &[Builtin] = &[Builtin::new("load", load)];

pub(super) static GLOBALS: &[Builtin] = &[
    Builtin::new("add-to-load-path", add_to_load_path),
    Builtin::new("load-once", load),
    Builtin::new("sys-load", sys_load).outside(),
];

pub(crate) static BUILTINS: &[Builtin] = &[Builtin::new("activate-plugin", activate_plugin)];

/// What has been loaded since the checkpoint.
#[derive(Default)]
struct Loaded(HashSet<OsString>);

/// What had been loaded by the checkpoint.
#[derive(Clone, Default)]
struct LoadedAtStart(Arc<HashSet<OsString>>);

#[derive(Clone, Default)]
struct LoadPath(Vec<PathBuf>);

/// Carries what has been loaded so far over the next checkpoint.
pub(crate) fn keep_loaded(lisp: &mut Interp) {
    let loaded = std::mem::take(&mut lisp.resource::<Loaded>().0);
    Arc::make_mut(&mut lisp.setting_mut::<LoadedAtStart>().0).extend(loaded);
}

/// Notes that `key` is being loaded, and says whether this is the first time.
pub(crate) fn is_first_load(lisp: &mut Interp, key: impl Into<OsString>) -> bool {
    let key = key.into();
    !lisp.setting::<LoadedAtStart>().is_some_and(|it| it.0.contains(&key))
        && lisp.resource::<Loaded>().0.insert(key)
}

pub(crate) fn load_once(
    lisp: &mut Interp,
    file: &Path,
    context: Sym,
    freshness: Freshness,
) -> Result<Value> {
    if !is_first_load(lisp, file) {
        return Ok(Value::TRUE);
    }
    lisp.load_file(file, context, freshness)?
        .ok_or_else(|| Error::with(Kind::AccessingFile, Value::path(file)))
}

/// A file of `plugins-active/`, as it was when the application started.
pub(crate) struct ActivePlugin {
    pub(crate) path: PathBuf,
    pub(crate) source: Arc<Source>,
}

impl ActivePlugin {
    pub(crate) fn read(path: &Path) -> std::io::Result<Self> {
        let text = std::fs::read(path)?;
        crate::web::app::snapshot::require_written(&text)?;
        let source = Source::file(&path.to_string_lossy(), &text);
        Ok(Self { path: path.to_owned(), source })
    }
}

pub(crate) fn load_active(lisp: &mut Interp, plugin: &ActivePlugin) -> Result<()> {
    #[derive(Default)]
    struct Compiled(Vec<Rc<Script>>);
    if !is_first_load(lisp, &plugin.path) {
        return Ok(());
    }
    let Compiled(all) = lisp.cache();
    let known = all.iter().find(|script| Arc::ptr_eq(&script.source, &plugin.source)).cloned();
    let script = known.unwrap_or_else(|| {
        Rc::clone(all.push_mut(Rc::new(Script::new(Arc::clone(&plugin.source), None))))
    });
    script.run(lisp, Sym::MAIN).map(drop)
}

pub(crate) fn plugin_folder(lisp: &Interp, name: &str) -> PathBuf {
    lisp.path(&lisp.named_text(|it| it.framework_root).unwrap_or_default()).join(name)
}

/// The files in `DRAGONFLY_ROOT/lib` of a classic site give way to the built-in framework.
fn is_replaced(lisp: &Interp, file: &Path) -> bool {
    const OURS: [&str; 6] =
        ["utils.lsp", "log.lsp", "request.lsp", "response.lsp", "ObjNL.lsp", "classes.lsp"];
    let folder = plugin_folder(lisp, "lib");
    OURS.iter().any(|name| file.ends_with(name) && file == folder.join(name))
}

/// Activates the bundled database plugin of which `file` is a site's copy, and says whether it is one.
/// Such a copy needs a C library, and would overwrite the classes of ours, which have the same API.
fn activate_instead_of(lisp: &mut Interp, file: &Path) -> Result<bool> {
    let is_copy = file.parent().is_some_and(|folder| folder.ends_with("plugins-inactive/db"))
        && file.extension().is_some_and(|extension| extension == "lsp");
    match file.file_stem().filter(|_| is_copy) {
        Some(stem) => plugin::activate(lisp, &format!("db/{}", stem.display())),
        None => Ok(false),
    }
}

fn load(args: &mut Args) -> Result<Value> {
    let (names, context) = load_operands(args)?;
    let lisp = &mut *args.lisp;
    names.iter().try_fold(Value::NIL, |_, name| {
        let searched = lisp.setting::<LoadPath>().into_iter().flat_map(|folders| &folders.0);
        let elsewhere = searched.map(|folder| folder.join(std::ffi::OsStr::from_bytes(name)));
        let file = std::iter::once(lisp.path(name))
            .chain(elsewhere)
            .find_map(|file| file.canonicalize().ok());
        if let Some(file) = &file
            && activate_instead_of(lisp, file)?
        {
            return Ok(Value::TRUE);
        }
        // Any file but a plugin or a module may be data, which the next request finds changed.
        let is_plugin = |file: &PathBuf| {
            ["plugins-active", "plugins-inactive"]
                .iter()
                .any(|it| file.starts_with(plugin_folder(lisp, it)))
        };
        let plugin = file.as_ref().filter(|file| is_plugin(file));
        if plugin.is_none() {
            lisp.reach_outside()?;
        }
        let known_as = file.as_ref().map_or(&**name, |file| file.as_os_str().as_bytes());
        let key = std::ffi::OsStr::from_bytes(known_as);
        if is_replaced(lisp, &lisp.path(name)) || !is_first_load(lisp, key) {
            return Ok(Value::TRUE);
        }
        if let Some(plugin) = plugin {
            let loaded = lisp.load_file(plugin, context, Freshness::Recent)?;
            return loaded.ok_or_else(|| Error::with(Kind::AccessingFile, Value::path(plugin)));
        }
        let result = lisp.load(known_as, context);
        // Only a file that was there counts as loaded.
        if result.is_err() && file.is_none() {
            lisp.resource::<Loaded>().0.remove(key);
        }
        result
    })
}

fn sys_load(args: &mut Args) -> Result<Value> {
    let (names, context) = load_operands(args)?;
    let lisp = &mut *args.lisp;
    names.iter().try_fold(Value::NIL, |_, name| {
        if is_replaced(lisp, &lisp.path(name)) { Ok(Value::TRUE) } else { lisp.load(name, context) }
    })
}

fn add_to_load_path(args: &mut Args) -> Result<Value> {
    while let Some(folder) = args.maybe(Args::string)? {
        let folder = args.lisp.path(&folder);
        args.lisp.setting_mut::<LoadPath>().0.push(folder);
        args.lisp.poll()?;
    }
    Ok(Value::TRUE)
}

fn activate_plugin(args: &mut Args) -> Result<Value> {
    while let Some(name) = args.maybe(Args::string)? {
        if name.len() > libc::PATH_MAX as usize {
            return Err(Error::user("the name is too long to be a plugin's"));
        }
        activate(args.lisp, &name.lossy())?;
    }
    Ok(Value::TRUE)
}

/// The site's own files for a plugin: one file, or those in a folder.
pub(crate) fn plugin_files(
    folder: &Path,
    name: &str,
    has_code: impl Fn(&Path) -> bool,
) -> Option<Arc<[PathBuf]>> {
    let (file, folder) = (folder.join(format!("{name}.lsp")), folder.join(name));
    if has_code(&file) {
        Some([file].into())
    } else {
        // One that cannot be listed is loaded as if it were a file, and so fails by its name.
        folder
            .is_dir()
            .then(|| try_lisp_files(&folder).unwrap_or_else(|_| vec![folder.clone()]).into())
    }
}

pub(super) fn activate(lisp: &mut Interp, name: &str) -> Result<()> {
    // These come before a site's own copies.
    if name.starts_with("db/") && plugin::activate(lisp, name)? {
        return Ok(());
    }
    let folder = plugin_folder(lisp, "plugins-inactive");
    if lisp.host.files_used.is_some() {
        lisp.note_use(&folder.join(name));
        lisp.note_use(&folder.join(format!("{name}.lsp")));
    }
    let Current { began: now, site, .. } = lisp.resource();
    let (now, site) = (*now, site.clone());
    let has_code =
        |file: &Path| site.as_ref().map_or_else(|| file.is_file(), |it| it.has_code(file));
    let probes = lisp.cache::<Probes<Option<Arc<[PathBuf]>>>>();
    let files = match probes.get(folder.join(name).as_os_str().as_bytes(), now, || {
        plugin_files(&folder, name, has_code)
    }) {
        Some(files) => files,
        None if plugin::activate(lisp, name)? => return Ok(()),
        None => plugin_files(&folder, name, has_code).ok_or_else(|| {
            let near = crate::lisp::suggest::nearest(name, plugin::all_names(lisp, &folder));
            let hint = near.map(|near| format!("; did you mean {near:?}?")).unwrap_or_default();
            Error::user(format!(
                "there is no plugin {name:?}, neither in plugins-inactive nor bundled{hint}"
            ))
        })?,
    };
    for file in files.iter() {
        if !activate_instead_of(lisp, file)? {
            load_once(lisp, file, Sym::MAIN, Freshness::Recent)?;
        }
    }
    Ok(())
}
