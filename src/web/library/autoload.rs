//! Activating a bundled plugin when code first names it.

use super::{load, plugin};
use crate::lisp::reader::Autoloader;
use crate::lisp::{Interp, Result, Sym};
use crate::web::Edition;

pub(crate) const AUTOLOADER: Autoloader = Autoloader { find, load };

/// Whether a name, as it is written in code, is this one of [`plugin::Plugin::provides`].
fn is_named(provided: &str, prefix: Option<&[u8]>, name: &[u8]) -> bool {
    match provided.split_once(':') {
        None => provided.as_bytes() == prefix.unwrap_or(name),
        Some(("DF", member)) => {
            member.as_bytes() == name && prefix.is_none_or(|it| it == b"DF" || it == b"Dragonfly")
        }
        Some((context, member)) => {
            prefix == Some(context.as_bytes()) && (member.is_empty() || member.as_bytes() == name)
        }
    }
}

/// The number of the plugin that has a name.
pub(crate) fn provider(lisp: &Interp, prefix: Option<&[u8]>, name: &[u8]) -> Option<usize> {
    let has_name = |it: &plugin::Plugin| it.names.iter().any(|it| is_named(it, prefix, name));
    plugin::all(lisp).iter().position(has_name)
}

fn find(lisp: &Interp, prefix: Option<&[u8]>, name: &[u8]) -> Option<usize> {
    provider(lisp, prefix, name).filter(|_| Edition::of(lisp).loads_plugins_when_named)
}

/// Whether the site has given this name a meaning of its own.
fn is_taken(lisp: &Interp, provided: &str) -> bool {
    let find = |context, name: &str| lisp.symbols.find(context, name.as_bytes());
    let is_set = |symbol: Sym| !lisp.symbols.value(symbol).is_nil();
    match provided.split_once(':') {
        None => find(Sym::MAIN, provided).is_some_and(is_set),
        Some(("DF", member)) => find(lisp.names().dragonfly, member).is_some_and(is_set),
        Some((context, _)) => {
            let is_ours = |(number, other): (usize, &plugin::Plugin)| {
                let shares_it = |name: &&str| name.split(':').next() == Some(context);
                plugin::is_active(lisp, number) && other.names.iter().any(shares_it)
            };
            find(Sym::MAIN, context).is_some() && !plugin::all(lisp).iter().enumerate().any(is_ours)
        }
    }
}

/// Activates a bundled plugin in any edition, unless the site has one of its names.
pub(crate) fn offer(lisp: &mut Interp, name: &str) -> Result<()> {
    plugin::all(lisp).iter().position(|it| it.name == name).map_or(Ok(()), |it| load(lisp, it))
}

fn load(lisp: &mut Interp, number: usize) -> Result<()> {
    let plugin = &plugin::all(lisp)[number];
    if plugin::is_active(lisp, number) || plugin.names.iter().any(|name| is_taken(lisp, name)) {
        return Ok(());
    }
    // A file of this name in `plugins-inactive/` comes first, as it does for `activate-plugin`.
    load::activate(lisp, plugin.name)
}
