//! Global utilities: paths, tables, and wrapping functions.

use crate::lisp::{Args, Builtin, Error, Interp, Kind, Result, Str, Sym, Value};

pub(super) static GLOBALS: &[Builtin] = &[
    Builtin::new("SET_DF_SELF", |args| {
        let file = args.string()?;
        set_self(args.lisp, &file);
        Ok(file.into())
    }),
    Builtin::new("basename", |args| Ok(Value::string(split_path(&args.string()?).1))),
    Builtin::new("define-smacro", define_smacro),
    Builtin::new("del-ext", del_ext),
    Builtin::new("dirname", |args| Ok(Value::string(split_path(&args.string()?).0))),
    Builtin::new("file-ext", |args| Ok(extension(&args.string()?).map(Value::string).into())),
    Builtin::new("into-ctx-assoc", into_ctx_assoc),
    Builtin::new("wrap-func", wrap_func),
];

/// The folder and the name, as the shell's `dirname` and `basename` give them.
fn split_path(path: &[u8]) -> (&[u8], &[u8]) {
    fn trimmed(path: &[u8]) -> &[u8] {
        &path[..path
            .iter()
            .rposition(|byte| *byte != b'/')
            .map_or(path.len().min(1), |last| last + 1)]
    }
    let path = trimmed(path);
    match memchr::memrchr(b'/', path) {
        _ if path == b"/" => (path, path),
        Some(at) => (trimmed(&path[..=at]), &path[at + 1..]),
        None => (b".", path),
    }
}

pub(crate) fn extension(path: &[u8]) -> Option<&[u8]> {
    let name = &path[memchr::memrchr(b'/', path).map_or(0, |at| at + 1)..];
    memchr::memrchr(b'.', name).filter(|at| *at > 0).map(|at| &name[at + 1..])
}

fn del_ext(args: &mut Args) -> Result<Value> {
    let path = args.string()?;
    Ok(Value::string(
        &path[..path.len() - extension(&path).map_or(0, |extension| extension.len() + 1)],
    ))
}

/// Sets `DF_SELF` and `DF_SELF_DIR`.
pub(crate) fn set_self(lisp: &mut Interp, file: &Str) {
    let is_tidy = file.starts_with(b"/") && memchr::memmem::find(file, b"//").is_none();
    let absolute = || {
        std::path::absolute(lisp.path(file))
            .map_or(file.clone(), |path| path.as_os_str().as_encoded_bytes().into())
    };
    let file = if is_tidy { file.clone() } else { absolute() };
    lisp.set_named(|it| it.this_folder, Value::string(split_path(&file).0));
    lisp.set_named(|it| it.this_file, file);
}

fn into_ctx_assoc(args: &mut Args) -> Result<Value> {
    let (context, pairs) = (args.context()?, args.list()?);
    args.lisp.hash_fill(context, &pairs)?;
    Ok(Value::Context(context))
}

/// `(wrap-func name lambda)`: the old function moves to a new symbol, for which `wrapped-func` stands.
fn wrap_func(args: &mut Args) -> Result<Value> {
    let written = match args.defer().map_or(&Value::NIL, |name| name.expression()) {
        Value::Quote(quoted) => &quoted[0],
        name => name,
    };
    let name = args.lisp.symbol_in(written)?.ok_or_else(|| args.reject(Kind::SymbolExpected))?;
    let wrapper = args.required()?;
    if !matches!(wrapper, Value::Lambda(_) | Value::Fexpr(_)) {
        return Err(args.reject(Kind::LambdaExpected));
    }
    let symbols = &mut args.lisp.symbols;
    let (context, mut hidden) = (symbols.context_of(name), symbols.name(name).to_vec());
    while symbols.find(context, &hidden).is_some() {
        hidden.extend(b"|wrapped");
    }
    let old = symbols.intern(context, &hidden);
    symbols.force(old, symbols.get(name));
    let mut redirect = |part: &Value| {
        matches!(part, Value::Symbol(symbol) if symbols.name(*symbol) == b"wrapped-func")
            .then_some(Value::Symbol(old))
    };
    let wrapper = wrapper.rewrite(&mut redirect).unwrap_or(wrapper);
    symbols.force(name, wrapper.clone());
    Ok(wrapper)
}

/// `(define-smacro (name parameters...) body...)`: a fexpr in the context `name`. Its parameters and
/// its other unset variables move there too, so that they cannot capture a caller's.
fn define_smacro(args: &mut Args) -> Result<Value> {
    let signature = args.unevaluated().unwrap_or_default();
    let Some((Value::Symbol(name), parameters)) =
        signature.as_list().and_then(|list| list.split_first())
    else {
        return Err(Error::with(Kind::SymbolExpected, signature));
    };
    let items = std::iter::once(Value::List(parameters.into()))
        .chain(std::iter::from_fn(|| args.unevaluated()));
    let function = Value::Fexpr(items.collect());
    let context = args.lisp.symbols.namesake(*name, Sym::MAIN);
    let context = args.lisp.promote(context)?;
    let (home, symbols) = (args.lisp.context, &mut args.lisp.symbols);
    let is_parameter = |symbol: Sym| {
        parameters.iter().any(|it| matches!(it.as_list().and_then(|it| it.first()).unwrap_or(it), Value::Symbol(it) if *it == symbol))
    };
    let mut privatise = |part: &Value| match *part {
        Value::Symbol(symbol) if symbol == *name => Some(Value::Symbol(context)),
        Value::Symbol(symbol) => {
            let is_local = symbols.context_of(symbol) == home
                && !symbols.has(symbol, crate::lisp::flag::GLOBAL);
            (is_parameter(symbol) || is_local && symbols.value(symbol).is_nil())
                .then(|| Value::Symbol(symbols.namesake(symbol, context)))
        }
        _ => None,
    };
    let function = function.rewrite(&mut privatise).unwrap_or(function);
    let functor = symbols.functor(context);
    symbols.set(functor, function.clone())?;
    // In a template or another context, the name was read as a symbol of that context.
    if *name != context {
        symbols.set(*name, Value::Context(context))?;
    }
    Ok(function)
}
