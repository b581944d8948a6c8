//! Objective newLISP: making and unmaking objects. The rest is in `objects.lsp`.

use crate::lisp::{Args, Builtin, Error, Interp, Kind, Place, Result, Sym, Value};

pub(super) static GLOBALS: &[Builtin] = &[
    Builtin::reference(".", |args| field(args).map(Place::symbol)),
    Builtin::new(".&", |args| field(args).map(Value::Symbol)),
    Builtin::new("deallocate", |args| {
        let object = args.context()?;
        deallocate(args.lisp, object)
    }),
    Builtin::new("instantiate", instantiate),
];

/// `(. object field...)`: each field but the last holds the next object.
fn field(args: &mut Args) -> Result<Sym> {
    let mut symbol = args.context()?;
    while let Some(name) = args.defer() {
        let Value::Symbol(name) = name.expression() else {
            return Err(args.reject(Kind::SymbolExpected));
        };
        let Value::Context(object) = args.lisp.symbols.get(symbol) else {
            return Err(Error::with(Kind::ContextExpected, Value::Symbol(symbol)));
        };
        symbol = args.lisp.symbols.namesake(*name, object);
    }
    Ok(symbol)
}

fn instantiate(args: &mut Args) -> Result<Value> {
    let class = args.context()?;
    let operands = args.all(Args::value)?;
    let lisp = &mut *args.lisp;
    let symbols = &mut lisp.symbols;
    let counter = symbols.intern(class, b"@instance-counter");
    let mut number = symbols.value(counter).as_int().unwrap_or(0);
    let name = loop {
        number = number.wrapping_add(1);
        let name =
            [symbols.name(class), b"#", itoa::Buffer::new().format(number).as_bytes()].concat();
        if symbols.find(Sym::MAIN, &name).is_none() {
            break name;
        }
    };
    symbols.force(counter, number.into());
    let object = symbols.context_named(&name);
    symbols.copy_context(class, object, false);
    for (field, value) in [("@self", Value::Context(object)), ("@self-sym", Value::Symbol(object))]
    {
        let field = symbols.intern(object, field.as_bytes());
        symbols.force(field, value);
    }
    let constructor = symbols.functor(object);
    // A constructor's last expression may well be an empty list, and that is no refusal.
    if lisp.call_named(constructor, &operands)?.is_nil() {
        return deallocate(lisp, object).map(|_| Value::NIL);
    }
    Ok(Value::Context(object))
}

fn deallocate(lisp: &mut Interp, object: Sym) -> Result<Value> {
    if lisp.symbols.find(object, b"@self").is_none() {
        return Err(Error::with(Kind::InvalidParameter, Value::Context(object))
            .hint("this context is no object"));
    }
    if let Some(dealloc) = lisp.symbols.find(object, b"dealloc") {
        lisp.call_named(dealloc, &[])?;
    }
    // The first deletes the context, the second its symbol.
    lisp.symbols.delete(object);
    lisp.symbols.delete(object);
    Ok(Value::TRUE)
}
