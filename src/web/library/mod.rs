//! Putting the framework into an interpreter.

pub(crate) mod autoload;
pub(crate) mod classic;
pub(crate) mod load;
pub(crate) mod names;
mod objects;
pub(crate) mod plugin;
pub(crate) mod utilities;

use super::app::layout::{Kind, Layout};
use super::request::{tables, variables};
use super::response::head;
use super::view::html;
use super::{Edition, lifecycle, log, routing, view};
use crate::db;
use crate::lisp::modules::Module;
use crate::lisp::{Builtin, Interp, Result, Sym, Value, flag};
use names::Names;

pub(crate) static MODULES: &[Module] =
    &[Module::new("dragonfly.lsp", "").native(install_for_script)];

/// `(module "dragonfly.lsp")`: the site is the one in the working directory, if there is one.
fn install_for_script(lisp: &mut Interp) {
    if lisp.setting::<Names>().is_none() {
        let here = lisp.path(b".");
        let layout = Layout::detect(&here).unwrap_or(Layout {
            kind: Kind::Flat,
            root: here.clone(),
            document_root: here,
        });
        // It fails only on names that the script has protected, and using what is missing says so.
        let _ = lisp.in_context(Sym::MAIN, |lisp| install_library(lisp, &layout));
    }
}

const OBJECTS: &str = include_str!("objects.lsp");

/// Whether `value` is the function of this name that Objective newLISP has defined.
pub(crate) fn is_bundled_function(value: &Value, lisp: &Interp, name: &str) -> bool {
    let current = lisp.symbols.find(Sym::MAIN, name.as_bytes()).map(|it| lisp.symbols.value(it));
    let Value::Lambda(function) = value else { return false };
    let place = function.last().and_then(Value::as_list).and_then(|body| body.span());
    current.is_some_and(|current| std::ptr::eq(current, value))
        && place.is_some_and(|place| place.source.text == OBJECTS.as_bytes())
}

/// Defines a global that, unlike the language's own, a script may redefine.
pub(crate) fn global(lisp: &mut Interp, name: &str, value: Value) -> Sym {
    let symbol = lisp.symbols.intern(Sym::MAIN, name.as_bytes());
    lisp.symbols.force(symbol, value);
    lisp.symbols.add_flags(symbol, flag::GLOBAL);
    symbol
}

pub(crate) fn globals(lisp: &mut Interp, builtins: &'static [Builtin]) {
    for builtin in builtins {
        global(lisp, builtin.name, Value::Builtin(builtin));
    }
}

/// What plain scripts can use too: settings, plugins, logging, templates, utilities and objects.
pub(super) fn install_library(lisp: &mut Interp, layout: &Layout) -> Result<()> {
    Names::install(lisp);
    global(lisp, "DOCUMENT_ROOT", Value::path(&layout.document_root));
    global(lisp, "ORIGINAL_ROOT", Value::path(&layout.document_root));
    global(lisp, "DRAGONFLY_ROOT", Value::path(&layout.framework_root()));
    for name in ["DF_PAGE", "DF_SELF", "DF_SELF_DIR"] {
        global(lisp, name, Value::NIL);
    }
    lisp.set_named(|it| it.views_path, Value::path(&layout.root.join("views")));
    lisp.set_named(|it| it.partials_path, Value::path(&layout.partials()));
    lisp.set_named(|it| it.resources_path, Value::path(&layout.root.join("resources")));
    lisp.set_named(|it| it.auto_escape, layout.kind != Kind::Classic);
    for family in [load::GLOBALS, objects::GLOBALS, utilities::GLOBALS] {
        globals(lisp, family);
    }
    for family in [html::BUILTINS, load::BUILTINS, log::BUILTINS, view::BUILTINS] {
        lisp.install_in("Dragonfly", family);
    }
    lisp.eval_bundled(include_str!("defaults.lsp"))?;
    lisp.eval_bundled(OBJECTS).map(drop)
}

/// Fixes the edition, once the configuration has chosen it.
pub(crate) fn apply_edition(lisp: &mut Interp, edition: Edition) -> Result<()> {
    *lisp.setting_mut() = edition;
    lisp.autoloader.take_if(|_| !edition.loads_plugins_when_named);
    for name in html::COMMON_WORDS.iter().filter(|_| edition.frees_helper_names) {
        let symbol = lisp.symbols.intern(lisp.names().dragonfly, name.as_bytes());
        if matches!(lisp.symbols.value(symbol), Value::Builtin(it) if it.name == *name) {
            lisp.symbols.force(symbol, Value::NIL);
        }
    }
    if edition.routes_by_files { routing::add_file_route(lisp) } else { Ok(()) }
}

/// Marks an interpreter that prints into pages, unlike a script's.
#[derive(Clone, Default)]
pub(crate) struct HasPages;

/// All that a page sees.
pub(crate) fn install(lisp: &mut Interp, layout: &Layout) -> Result<()> {
    lisp.setting_mut::<HasPages>();
    for name in ["print", "println", "env"] {
        let original =
            lisp.symbols.find(Sym::MAIN, name.as_bytes()).map(|symbol| lisp.symbols.get(symbol));
        let alias = if name == "env" { "$SERVER".to_owned() } else { format!("sys-{name}") };
        global(lisp, &alias, original.into());
    }
    lisp.install_globals(view::PRINTING);
    lisp.install_globals(load::LOAD);
    install_library(lisp, layout)?;
    variables::declare(lisp);
    tables::install(lisp);
    head::install(lisp);
    routing::install(lisp);
    lisp.install_in("Dragonfly", lifecycle::BUILTINS);
    lisp.eval_bundled(include_str!("serving.lsp"))?;
    let dragonfly = lisp.names().dragonfly;
    let mut set = |name: &str, value: Value| {
        let symbol = lisp.symbols.intern(dragonfly, name.as_bytes());
        lisp.symbols.force(symbol, value);
    };
    set("ERROR_TEMPLATE", include_str!("error.html").into());
    set("DATABASE_POOL_SIZE", db::Limits::default().size.into());
    set("DATABASE_WAIT", db::Limits::default().wait.as_secs_f64().into());
    set("TRUSTED_ORIGINS", Value::list((layout.kind != Kind::App).then(|| "*".into())));
    if layout.kind == Kind::Classic { classic::install(lisp) } else { Ok(()) }
}
