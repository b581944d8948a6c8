//! The plugins that come with the binary.

use std::rc::Rc;

use foldhash::HashMap;

use super::loading::is_first_load;
use crate::lisp::{Builtin, Interp, Result, Script, Source, Sym, Value};

struct Plugin {
    name: &'static str,
    /// The plugins to activate first.
    needs: &'static [&'static str],
    /// Functions written in Rust, and the context that they go into.
    builtins: Option<(&'static str, &'static [Builtin])>,
    source: &'static str,
}

static JSON: &[Builtin] = &[Builtin::new("lisp->json", |args| {
    let value = args.value()?;
    super::json::encode(args.lisp, &value, true).map(Value::string)
})];

static PLUGINS: &[Plugin] = &[
    Plugin {
        name: "artfulcode/http",
        needs: &[],
        builtins: None,
        source: include_str!("artfulcode/http.lsp"),
    },
    Plugin {
        name: "artfulcode/json",
        needs: &[],
        builtins: Some(("Json", JSON)),
        source: include_str!("artfulcode/json.lsp"),
    },
];

/// The compiled plugins, by name.
#[derive(Default)]
struct Scripts(HashMap<&'static str, Rc<Script>>);

/// The bundled plugin with this name, or all those in the folder of this name.
fn named(name: &str) -> impl Iterator<Item = &'static Plugin> {
    PLUGINS.iter().filter(move |plugin| {
        plugin.name.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
    })
}

/// Loads a bundled plugin unless it is loaded, and says whether there is one.
pub(super) fn activate(lisp: &mut Interp, name: &str) -> Result<bool> {
    for plugin in named(name) {
        if !is_first_load(lisp, plugin.name) {
            continue;
        }
        for needed in plugin.needs {
            activate(lisp, needed)?;
        }
        if let Some((context, builtins)) = plugin.builtins {
            lisp.install_in(context, builtins);
        }
        let script = lisp.cache::<Scripts>().0.entry(plugin.name).or_insert_with(|| {
            let source = Source::verbatim(
                &format!("dragonfly/{}.lsp", plugin.name),
                plugin.source.as_bytes(),
            );
            Rc::new(Script::new(source, None))
        });
        Rc::clone(script).run(lisp, Sym::MAIN)?;
    }
    Ok(named(name).next().is_some())
}
