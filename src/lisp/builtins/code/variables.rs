//! Setting and protecting symbols.

use crate::lisp::forms::fast_paths;
use crate::lisp::{Args, Builtin, Error, Kind, Place, Result, Sym, Value, flag};

pub(super) static BUILTINS: &[Builtin] = &[
    Builtin::new("$", capture),
    Builtin::new("bind", bind),
    Builtin::new("constant", constant),
    Builtin::new("copy", |args| args.value()),
    Builtin::new("global", global),
    Builtin::reference("set", set).fast_path(fast_paths::set),
    Builtin::new("swap", swap).changes(0).changes(1),
];

fn capture(args: &mut Args) -> Result<Value> {
    let group = usize::try_from(args.int()?).ok().filter(|group| *group < Sym::CAPTURES);
    Ok(group.map(|group| args.lisp.symbols.get(Sym::capture(group))).into())
}

fn set(args: &mut Args) -> Result<Place> {
    loop {
        let symbol = args.symbol()?;
        args.lisp.symbols.check_unprotected(symbol)?;
        let value = args.required()?;
        args.lisp.symbols.set(symbol, value)?;
        if args.is_empty() {
            return Ok(Place::symbol(symbol));
        }
    }
}

fn constant(args: &mut Args) -> Result<Value> {
    loop {
        let symbol = args.symbol()?;
        if args.lisp.symbols.context_of(symbol) != args.lisp.context {
            return Err(Error::with(Kind::NotInCurrentContext, Value::Symbol(symbol)));
        }
        args.lisp.symbols.check_not_local(symbol)?;
        if let Some(value) = args.optional()? {
            if args.lisp.symbols.has(symbol, flag::CONTEXT) {
                return Err(Error::with(Kind::SymbolProtected, Value::Symbol(symbol)));
            }
            args.lisp.symbols.force(symbol, value);
        }
        args.lisp.symbols.add_flags(symbol, flag::PROTECTED);
        if args.is_empty() {
            return Ok(args.lisp.symbols.get(symbol));
        }
    }
}

fn global(args: &mut Args) -> Result<Value> {
    loop {
        let symbol = args.symbol()?;
        if args.lisp.symbols.context_of(symbol) != Sym::MAIN || args.lisp.context != Sym::MAIN {
            return Err(Error::with(Kind::NotInMain, Value::Symbol(symbol)));
        }
        args.lisp.symbols.add_flags(symbol, flag::GLOBAL);
        if args.is_empty() {
            return Ok(Value::Symbol(symbol));
        }
    }
}

/// The `(symbol value)` pairs of a list. The next operand says whether to evaluate the values.
pub(super) fn associations(pairs: &[Value], args: &mut Args) -> Result<Vec<(Sym, Value)>> {
    let evaluate = args.flag()?;
    pairs.iter().map(|pair| association(pair, evaluate, args)).collect()
}

fn association(pair: &Value, evaluate: bool, args: &mut Args) -> Result<(Sym, Value)> {
    let pair = pair.to_list()?;
    let [name, value] = [0, 1].map(|at| pair.get(at).cloned().unwrap_or_default());
    let symbol =
        args.lisp.symbol_in(&name)?.ok_or_else(|| Error::with(Kind::SymbolExpected, name))?;
    Ok((symbol, if evaluate { args.lisp.eval(&value)? } else { value }))
}

fn bind(args: &mut Args) -> Result<Value> {
    let (pairs, evaluate) = (args.list()?, args.flag()?);
    pairs.iter().try_fold(Value::NIL, |_, pair| {
        let (symbol, value) = association(pair, evaluate, args)?;
        args.lisp.symbols.set(symbol, value.clone())?;
        Ok(value)
    })
}

fn swap(args: &mut Args) -> Result<Value> {
    let (mut first, mut second) = (args.place()?, args.place()?);
    let (was_first, was_second) = (first.get(args.lisp), second.get(args.lisp));
    second.check_writable(args.lisp)?;
    first.check_writable(args.lisp)?;
    first.set(args.lisp, was_second)?;
    second.set(args.lisp, was_first.clone())?;
    Ok(was_first)
}
