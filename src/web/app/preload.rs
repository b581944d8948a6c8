//! Loading active plugins once for all requests, where no request could tell.

use std::path::Path;
use std::time::Instant;

use super::loader::failure;
use super::{BootError, Site};
use crate::lisp::{Freshness, Interp, Sym, Symbols, Value};
use crate::web::library::load;
use crate::web::request::variables;

/// Moves active plugins into the checkpoint, up to the first that could behave differently from
/// one request to the next.
pub(super) fn preload_plugins(lisp: &mut Interp, site: &mut Site) -> Result<(), BootError> {
    let watched = variables::request_symbols(lisp);
    let saved: Vec<Value> =
        watched.iter().map(|symbol| lisp.symbols.force(*symbol, Symbols::TRIPWIRE)).collect();
    while let Some(plugin) = site.request_plugins.first() {
        load::keep_loaded(lisp);
        lisp.checkpoint();
        lisp.limit(
            site.settings.timeout.map(|timeout| Instant::now() + timeout),
            site.settings.memory,
        );
        let loaded = lisp.sealed(|lisp| load::load_once(lisp, plugin, Sym::MAIN, Freshness::Now));
        lisp.limit(None, None);
        // Such a name would mean a header's global in a request that has the header.
        let names_header = |symbol: Sym| lisp.symbols.name(symbol).starts_with(b"HTTP_");
        let reached_out =
            lisp.symbols.touched().any(|symbol| watched.contains(&symbol) || names_header(symbol));
        match loaded.filter(|_| !reached_out) {
            Some(Ok(_)) => drop(site.request_plugins.remove(0)),
            Some(Err(error)) => return Err(failure(lisp, error, plugin)),
            None => {
                lisp.reset();
                break;
            }
        }
    }
    for (symbol, value) in watched.into_iter().zip(saved) {
        lisp.symbols.force(symbol, value);
    }
    load::keep_loaded(lisp);
    site.request_plugins.iter().try_for_each(|plugin| check_syntax(plugin))
}

/// A plugin that cannot be read would fail every request, so it fails the start.
fn check_syntax(plugin: &Path) -> Result<(), BootError> {
    let text = std::fs::read(plugin)
        .map_err(|error| BootError::Setting(plugin.to_owned(), error.to_string()))?;
    let source = crate::lisp::Source::file(&plugin.to_string_lossy(), &text);
    let mut reader = crate::lisp::reader::Reader::new(&source, None, Default::default());
    let mut lisp = Interp::new();
    while reader.read(&mut lisp).map_err(|error| failure(&mut lisp, error, plugin))?.is_some() {}
    Ok(())
}
