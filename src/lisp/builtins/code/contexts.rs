//! Contexts, symbols and FOOP.

use crate::lisp::eval::foop;
use crate::lisp::reader::{Lexer, Position, Token};
use crate::lisp::{Args, Builtin, Error, Interp, Kind, Place, Result, Sym, Value, flag};

pub(super) static BUILTINS: &[Builtin] = &[
    Builtin::new(":", call_method).fast_path(foop::method_call),
    Builtin::reference("context", context).fast_path(|compiler, form| {
        let current = |lisp: &mut Interp| Some(Value::Context(lisp.context));
        form.operands().is_empty().then(|| compiler.with_fast_value(form, current))
    }),
    Builtin::new("context?", is_context),
    Builtin::new("def-new", def_new),
    Builtin::reference("default", default),
    Builtin::new("delete", delete),
    Builtin::new("legal?", is_legal),
    Builtin::new("new", new),
    Builtin::new("prefix", prefix),
    Builtin::new("sym", sym),
    Builtin::new("symbols", symbols),
    Builtin::new("term", term),
];

fn call_method(args: &mut Args) -> Result<Value> {
    let written = args.defer().map_or(&Value::NIL, |name| name.expression());
    let name = args.lisp.symbol_in(written)?.ok_or_else(|| args.reject(Kind::SymbolExpected))?;
    let object = &mut args.data_place()?;
    let method = method_of(args.lisp, object.get(args.lisp), name)?;
    args.call_method(method, foop::Target::Place(object))
}

fn method_of(lisp: &mut Interp, object: Value, name: Sym) -> Result<Sym> {
    let class = match object {
        Value::List(fields) => fields.first().cloned().unwrap_or_default(),
        other => return Err(Error::with(Kind::ListExpected, other)),
    };
    let symbols = &mut lisp.symbols;
    let context = match class {
        Value::Context(symbol) | Value::Symbol(symbol) => symbols.get(symbol),
        _ => Value::NIL,
    };
    let Value::Context(context) = context else {
        return Err(Error::with(Kind::ContextExpected, class));
    };
    Ok(symbols.namesake(name, context))
}

/// The name that a string, a number or a symbol gives to a symbol.
fn name(args: &mut Args) -> Result<Vec<u8>> {
    let value = args.required()?;
    match &value {
        Value::Str(text) => Ok(text.to_vec()),
        Value::Symbol(symbol) => Ok(args.lisp.symbols.name(*symbol).to_vec()),
        Value::Member(member) => Ok(member.name.to_vec()),
        _ if value.is_number() || value.as_constant_symbol().is_some() => {
            Ok(args.lisp.plain(&value))
        }
        _ => Err(args.reject(Kind::NumberOrStringExpected)),
    }
}

fn context(args: &mut Args) -> Result<Place> {
    let context = args.maybe(Args::context_or_new)?.unwrap_or(args.lisp.context);
    let Some(name) = args.maybe(name)? else {
        args.lisp.context = context;
        return Ok(Place::temporary(Value::Context(context)));
    };
    let Some(value) = args.optional()? else {
        return Ok(args
            .lisp
            .symbols
            .find(context, &name)
            .map_or(Place::temporary(Value::NIL), Place::symbol));
    };
    let symbol = args.lisp.symbols.intern(context, &name);
    args.lisp.symbols.set(symbol, value)?;
    Ok(Place::symbol(symbol))
}

fn is_context(args: &mut Args) -> Result<Value> {
    let Value::Context(context) = args.value()? else { return Ok(Value::NIL) };
    let member = args.maybe(Args::string)?;
    let symbols = &args.lisp.symbols;
    let exists = symbols.has(context, flag::CONTEXT);
    Ok((exists && member.is_none_or(|name| symbols.find(context, &name).is_some())).into())
}

fn default(args: &mut Args) -> Result<Place> {
    let context = args.context()?;
    Ok(Place::symbol(args.lisp.symbols.functor(context)))
}

fn new(args: &mut Args) -> Result<Value> {
    let source = args.context()?;
    let target = match args.optional()? {
        None => args.lisp.context,
        Some(Value::Context(target)) => target,
        Some(other) => {
            let symbol =
                args.lisp.symbol_in(&other)?.ok_or_else(|| args.reject(Kind::ContextExpected))?;
            args.lisp.promote(symbol)?
        }
    };
    if target == Sym::MAIN {
        return Err(Kind::TargetIsMain.into());
    }
    let overwrite = args.flag()?;
    if source != Sym::MAIN {
        args.lisp.symbols.copy_context(source, target, overwrite);
    }
    Ok(Value::Context(target))
}

impl Interp {
    /// The context that `symbol` is or holds; failing that, the symbol is made one.
    pub(crate) fn promote(&mut self, symbol: Sym) -> Result<Sym> {
        if let Value::Context(context) = self.symbols.get(symbol) {
            return Ok(context);
        }
        if self.symbols.context_of(symbol) != Sym::MAIN {
            return Err(Error::with(Kind::NotInMain, Value::Symbol(symbol)));
        }
        self.symbols.check_not_local(symbol)?;
        self.symbols.writable(symbol)?;
        self.symbols.make_context(symbol);
        Ok(symbol)
    }
}

fn def_new(args: &mut Args) -> Result<Value> {
    let source = args.symbol()?;
    let named = args.maybe(Args::symbol)?;
    let (here, symbols) = (args.lisp.context, &mut args.lisp.symbols);
    let target = named.unwrap_or_else(|| symbols.namesake(source, here));
    if symbols.context_of(target) == Sym::MAIN {
        return Err(Kind::TargetIsMain.into());
    }
    symbols.copy_definition(source, target)?;
    Ok(Value::Symbol(target))
}

fn delete(args: &mut Args) -> Result<Value> {
    // Code that has deleted a symbol may run again, and then names nil in its place.
    if let [Value::Quote(quoted), ..] = args.written()
        && args.lisp.symbols.is_dangling(&quoted[0])
    {
        return Ok(Value::NIL);
    }
    let symbol = args.symbol()?;
    let unless_referenced = args.flag()?;
    let lisp = &mut *args.lisp;
    let is_context = lisp.symbols.has(symbol, flag::CONTEXT);
    let fixed = if is_context { flag::BUILTIN } else { flag::BUILTIN | flag::PROTECTED };
    if lisp.symbols.has(symbol, fixed)
        || symbol == lisp.context
        || unless_referenced && is_referenced(lisp, symbol)
    {
        return Ok(Value::NIL);
    }
    lisp.symbols.delete(symbol);
    Ok(Value::TRUE)
}

/// Whether any value outside the symbol's own context mentions it or a member of it.
fn is_referenced(lisp: &Interp, symbol: Sym) -> bool {
    let is_ours = |other: Sym| other == symbol || lisp.symbols.context_of(other) == symbol;
    let mut mention = |part: &Value| match part {
        Value::Symbol(other) | Value::Context(other) if is_ours(*other) => Some(Value::NIL),
        _ => None,
    };
    lisp.symbols
        .all_values()
        .any(|(holder, value)| !is_ours(holder) && value.rewrite(&mut mention).is_some())
}

fn is_legal(args: &mut Args) -> Result<Value> {
    let name = args.string()?;
    let first = Lexer::new(&name, None, Position::default()).next_token();
    Ok(matches!(first, Ok(Some(Token::Name(read))) if read == &*name).into())
}

fn prefix(args: &mut Args) -> Result<Value> {
    let symbol = args.symbol()?;
    Ok(Value::Context(args.lisp.symbols.context_of(symbol)))
}

fn term(args: &mut Args) -> Result<Value> {
    let value = args.required()?;
    let symbol = match value {
        Value::Context(context) => Some(context),
        _ => args.lisp.symbol_in(&value)?.or(value.as_constant_symbol()),
    };
    let symbol = symbol.ok_or_else(|| Error::with(Kind::SymbolOrContextExpected, value))?;
    Ok(Value::string(args.lisp.symbols.name(symbol)))
}

fn sym(args: &mut Args) -> Result<Value> {
    let name = name(args)?;
    let context = args.maybe(Args::context_or_new)?.unwrap_or(args.lisp.context);
    if !args.is_empty() && !args.flag()? {
        return Ok(args.lisp.symbols.find(context, &name).map(Value::named).into());
    }
    Ok(Value::named(args.lisp.symbols.intern(context, &name)))
}

fn symbols(args: &mut Args) -> Result<Value> {
    let context = args.maybe(Args::context)?.unwrap_or(args.lisp.context);
    Ok(Value::list(args.lisp.symbols.members(context).into_iter().map(Value::named)))
}
