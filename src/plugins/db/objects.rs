//! Making the ORM's objects of rows.

use crate::db::orm::{self, CONTEXT, pair};
use crate::lisp::{Args, Builtin, Interp, Result, Value};

pub(super) fn install(lisp: &mut Interp) {
    static BUILTINS: &[Builtin] = &[Builtin::new("furnish", furnish)];
    orm::install(lisp);
    lisp.install_in(CONTEXT, BUILTINS);
}

/// `(furnish object row db table finder selected aliases)` fills in a new `DB.OBJ`, and gives it
/// a function for each attribute whose name is still free.
fn furnish(args: &mut Args) -> Result<Value> {
    let (object, row) = (args.context()?, args.value()?);
    let [identity, attributes] = pair(&row)?;
    let fields = [
        ("@key", identity.clone()),
        ("@values", attributes.clone()),
        ("@saved", attributes.clone()),
        ("db", args.required()?),
        ("table", args.required()?),
        ("finder", args.required()?),
        ("@selected", args.required()?),
        ("@aliases", args.required()?),
    ];
    let symbols = &mut args.lisp.symbols;
    for (name, value) in fields {
        let field = symbols.intern(object, name.as_bytes());
        symbols.set(field, value)?;
    }
    let home = symbols.context_named(CONTEXT.as_bytes());
    let [function, value, saved] = ["attribute", "value", "saved?"]
        .map(|name| Value::Symbol(symbols.intern(home, name.as_bytes())));
    let parameters = Value::list([value.clone(), saved.clone()]);
    for attribute in attributes.as_list().into_iter().flat_map(|all| all.iter()) {
        let [Value::Str(name), _] = pair(attribute)? else { continue };
        if symbols.find(object, name).is_none() {
            // The name is data, so it is written into the function only as a string.
            let name_given = name.clone().into();
            let call = [
                function.clone(),
                Value::Context(object),
                name_given,
                value.clone(),
                saved.clone(),
            ];
            let accessor = symbols.intern(object, name);
            symbols
                .set(accessor, Value::Lambda(vec![parameters.clone(), Value::list(call)].into()))?;
        }
    }
    Ok(Value::Context(object))
}
