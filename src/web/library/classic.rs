//! What only a classic site gets: the original's `print`, and names that other layouts do without.

use crate::lisp::{Interp, KnowsName, Result, Value};
use crate::web::response::tables;
use crate::web::view::{self, html};

pub(super) fn install(lisp: &mut Interp) -> Result<()> {
    lisp.install_globals(view::CLASSIC_PRINTING);
    // A global `name` would take over the variables of that name in every context.
    lisp.setting_mut::<KnowsName>();
    tables::install(lisp);
    lisp.eval_bundled(include_str!("classic.lsp")).map(drop)
}

/// Sets `DF:WEB_ROOT`, which depends on the configuration, unless that has set it.
pub(crate) fn set_web_root(lisp: &mut Interp) {
    let root = html::subfolder(lisp).into_iter().flatten().chain(*b"/").collect::<Vec<_>>();
    let symbol = lisp.symbols.intern(lisp.names().dragonfly, b"WEB_ROOT");
    if lisp.symbols.value(symbol).is_nil() {
        lisp.symbols.force(symbol, Value::string(root));
    }
}
