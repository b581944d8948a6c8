//! The plugins `artfulcode/*`, whose API classic sites know.

use crate::lisp::{Args, Builtin, Result, Value};
use crate::web::library::plugin::Plugin;
use crate::web::response::json;

pub(super) const HTTP: Plugin =
    Plugin::named("artfulcode/http").provides(&["Http:"]).lisp(include_str!("http.lsp"));

pub(super) const JSON: Plugin = Plugin::named("artfulcode/json")
    .provides(&["Json:lisp->json", "Json:json->lisp"])
    .native(|lisp| _ = lisp.install_in("Json", BUILTINS))
    .lisp(include_str!("json.lsp"));

static BUILTINS: &[Builtin] = &[Builtin::new("lisp->json", to_json)];

fn to_json(args: &mut Args) -> Result<Value> {
    let value = args.value()?;
    json::to_text(args.lisp, &value, json::Style::SymbolKeys)
}
