//! newLISP-GS, the `gs:` functions of `guiserver.lsp`, with the windows in a browser.
//!
//! The program holds all state, in [`model`]. The [`functions`] change it, and the [`server`] sends
//! the page what has changed, so a page that connects late or reloads needs nothing replayed.
//! The page, in `page/`, lays widgets out, draws them, and reports what the user does.

mod call;
mod functions;
mod link;
mod midi;
mod model;
mod opener;
mod server;
mod shell;

use crate::lisp::modules::{Folder, Module};
use crate::lisp::{Interp, LastError};

pub(crate) static MODULES: &[Module] =
    &[Module::new("guiserver.lsp", include_str!("guiserver.lsp"))
        .native(functions::install)
        .also_in(Folder::Home)];

/// Tells the page, if there is one, of the error that is ending the program.
pub(crate) fn show_last_error(lisp: &mut Interp) {
    let text = lisp.setting::<LastError>().and_then(|last| Some(last.0.as_ref()?.to_string()));
    if let Some((link, text)) = lisp.resource::<call::Session>().link.as_ref().zip(text) {
        link.change(|desktop| desktop.command(serde_json::json!({"do": "failure", "text": text})));
    }
}
