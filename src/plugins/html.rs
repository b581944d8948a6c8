//! The plugin `html`: the helpers that print elements, in a context of their own.

use crate::web::library::plugin::Plugin;
use crate::web::view::html::BUILTINS;

pub(super) const PLUGIN: Plugin =
    Plugin::named("html").provides(&["Html:"]).native(|lisp| _ = lisp.install_in("Html", BUILTINS));
