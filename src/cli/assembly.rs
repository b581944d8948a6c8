//! The one place that puts an interpreter together from the parts.

use std::path::Path;

use crate::lisp::{Explainer, Interp};
use crate::web::library::{self, plugin};
use crate::web::{self, Loader};
use crate::{db, dev, gui, plugins};

/// The language, with every bundled module and plugin ready to be loaded.
pub(super) fn interpreter() -> Interp {
    let mut lisp = Interp::new();
    for modules in
        [library::MODULES, web::modules::MODULES, plugins::MODULES, db::MODULES, gui::MODULES]
    {
        lisp.register_modules(modules);
    }
    plugin::register(&mut lisp, plugins::PLUGINS);
    *lisp.setting_mut() = Explainer(Some(dev::explain));
    lisp
}

/// What starts the application in `folder`.
pub(crate) fn loader(folder: &Path) -> Loader {
    Loader::new(folder, interpreter)
}
