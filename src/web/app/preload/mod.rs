//! Loading active plugins once for all requests, where no request could tell.

mod harmless;

use std::time::Instant;

use super::loader::failure;
use super::snapshot::syntax_error;
use super::{BootError, Site};
use crate::lisp::{Interp, Sym, Symbols, Value};
use crate::web::library::load::{self, ActivePlugin};
use crate::web::request::variables::is_request_symbol;

/// Whether the plugin on trial has had a form that is not known to be harmless.
#[derive(Default)]
struct Doubt(bool);

/// Moves active plugins into the checkpoint, up to the first that is not known to do the same in
/// every request.
pub(super) fn preload_plugins(lisp: &mut Interp, site: &mut Site) -> Result<(), BootError> {
    let all = lisp.symbols.all_values().map(|(symbol, _)| symbol);
    let watched: Vec<Sym> = all.filter(|symbol| is_request_symbol(lisp, *symbol)).collect();
    let saved: Vec<Value> =
        watched.iter().map(|symbol| lisp.symbols.force(*symbol, Symbols::TRIPWIRE)).collect();
    while let Some(plugin) = site.request_plugins.first()
        && try_plugin(lisp, site, plugin)?
    {
        site.request_plugins.remove(0);
    }
    for (symbol, value) in watched.into_iter().zip(saved) {
        lisp.symbols.force(symbol, value);
    }
    load::keep_loaded(lisp);
    // A plugin that cannot be read would fail every request, so it fails the start.
    let broken = site.request_plugins.iter().find_map(|it| syntax_error(&it.source, None));
    broken.map_or(Ok(()), |report| Err(BootError::Script(report)))
}

/// Runs a plugin cut off from the request and the world, and says whether its work can stay.
/// A doubtful one runs too, as far as it gets, since a mistake in it is best found now.
fn try_plugin(lisp: &mut Interp, site: &Site, plugin: &ActivePlugin) -> Result<bool, BootError> {
    load::keep_loaded(lisp);
    lisp.checkpoint();
    lisp.inspect_forms(inspect);
    lisp.limit(site.settings.timeout.map(|it| Instant::now() + it), site.settings.memory);
    let loaded = lisp.sealed(|lisp| load::load_active(lisp, plugin));
    lisp.limit(None, None);
    // Even in a function, a header's name is read differently in a request that has the header.
    let names_request = lisp.symbols.touched().any(|symbol| {
        is_request_symbol(lisp, symbol) || lisp.symbols.name(symbol).starts_with(b"HTTP_")
    });
    match loaded.filter(|_| !names_request) {
        Some(Err(error)) => return Err(failure(lisp, error, &plugin.path)),
        Some(Ok(())) if !lisp.resource::<Doubt>().0 => return Ok(true),
        _ => lisp.reset(),
    }
    Ok(false)
}

fn inspect(lisp: &mut Interp, form: Option<&Value>) {
    if lisp.resource::<Doubt>().0 || form.is_some_and(|form| harmless::is_harmless(lisp, form)) {
        return;
    }
    lisp.resource::<Doubt>().0 = true;
    // Through these it could miss the request and fail for that, so they end its trial.
    for name in ["context", "dotree", "sym", "symbols"] {
        let symbol = lisp.symbols.intern(Sym::MAIN, name.as_bytes());
        lisp.symbols.force(symbol, Value::Builtin(&END_TRIAL));
    }
}

static END_TRIAL: crate::lisp::Builtin =
    crate::lisp::Builtin::new("end-trial", |_| Ok(Value::NIL)).outside();

#[cfg(test)]
mod tests {
    /// How many of these plugins are left to each request.
    fn left(plugins: &[&str]) -> usize {
        let folder = tempfile::tempdir().unwrap();
        let write = |name: &str, text: &str| {
            std::fs::create_dir_all(folder.path().join(name).parent().unwrap()).unwrap();
            std::fs::write(folder.path().join(name), text).unwrap();
        };
        write(
            "config.lsp",
            "(set 'Alias $COOKIES 'HTTP_X_TEAM nil) (define (role) (Alias {role}))",
        );
        write("plugins-inactive/plain.lsp", "(define (plain) (now))");
        write("plugins-inactive/gate.lsp", "(set 'guest $COOKIES:_role)");
        for (number, text) in plugins.iter().enumerate() {
            write(&format!("plugins-active/{number}.lsp"), text);
        }
        crate::cli::loader(folder.path()).boot().unwrap().site.request_plugins.len()
    }

    #[test]
    fn plugins_that_only_define_are_loaded_once() {
        for plugin in [
            "(context 'Shop) (define (total) ($GET {n})) (constant 'RATE (div 19 100)) (context MAIN)",
            "(constant (global 'NAMES) (append '(a) (list (string 1 {b}))))",
            "(new Route 'Route.Mine) (define (Route.Mine:run)) (push (Route.Mine) DF:dragonfly-routes -1)",
            "(new Tree 'Table) (dotimes (n 9) (let (key (string n)) (Table key (* n n))))",
            "(set 'DF:WORD 1) (define (DF:shout text) (upper-case text)) (define (twice n) (* 2 n)) (setq four (twice 2))",
            "(new-class 'Animal) (new-class 'Dog Animal) (define-smacro (swap! a b))",
            "(wrap-func DF:log-func (fn () (apply wrapped-func (args)))) (Response:header {X} {1})",
            "(DF:activate-plugin {db} {session} {password} {artfulcode} {plain})",
        ] {
            assert_eq!(left(&[plugin]), 0, "{plugin}");
        }
    }

    #[test]
    fn any_other_and_those_after_it_run_in_each_request() {
        for plugin in [
            "(set 'x $COOKIES:_role)",
            "(set 'x HTTP_X_TEAM)",
            "(set 'x (role))",
            "(set 'x (Alias {role}))",
            "(set 'x Alias:_role)",
            "(new Alias 'Copy)",
            "(set 'x (eval (sym {HTTP_X_OTHER} MAIN nil)))",
            "(set 'x (upper-case (context MAIN {HTTP_X_OTHER})))",
            "(set 'x (length (symbols)))",
            "(define (f)) (begin (set 'f role) (f))",
            "(define (call f) (f)) (call role)",
            "(macro (spy) (role)) (spy)",
            "(DF:activate-plugin {gate})",
        ] {
            assert_eq!(left(&["(define (before))", plugin, "(define (after))"]), 2, "{plugin}");
        }
    }
}
