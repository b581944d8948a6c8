//! Forms of newLISP 9 that old scripts use. Each is accepted only where 10.7.5 would fail.

use super::index::{self, Path};
use super::{Args, Place};
use crate::lisp::{Error, Interp, Kind, Result, Sym, Value};

/// The next operand, if it is written `(variable index ...)` and the variable can be indexed.
pub(crate) fn indexing<'a>(args: &Args<'a>) -> Option<(Sym, &'a [Value])> {
    let Value::List(call) = args.peek()?.expression() else { return None };
    let [Value::Symbol(variable), indices @ ..] = &call[..] else { return None };
    let symbols = &args.lisp.symbols;
    let holder = match symbols.value(*variable) {
        Value::Context(context) => symbols.find(*context, symbols.name(*context))?,
        _ => *variable,
    };
    let held = symbols.value(holder);
    (held.as_str().is_some() || held.as_sequence().is_some()).then_some((holder, indices))
}

/// Takes the `(list key)` of `(set-ref-all (list key) new)`, if that is what the operands are.
pub(crate) fn list_and_key(args: &mut Args) -> Result<Option<(Place, Value)>> {
    let Some((list, [key])) = indexing(args) else { return Ok(None) };
    // To 10.7.5, an item and then a list are a call with nothing to do, not an error.
    let mut trial = args.fork();
    match trial.required().and_then(|_| trial.list()) {
        Ok(_) => Ok(None),
        Err(error) if !error.is_catchable() => Err(error),
        Err(_) => {
            args.defer();
            Ok(Some((Place::symbol(list), args.lisp.eval(key)?)))
        }
    }
}

/// Runs `nth-set`, which gives the old item, or `set-nth`, which gives the changed whole,
/// if that is the name of the unbound symbol at the head of a call.
pub(super) fn unbound_call(name: Sym, args: &mut Args) -> Option<Result<Value>> {
    let gives_old = match args.lisp.symbols.name(name) {
        b"nth-set" => true,
        b"set-nth" => false,
        b"name" if args.lisp.setting::<KnowsName>().is_some() => return Some(old_term(args)),
        _ => return None,
    };
    (args.remaining() >= 2).then(|| {
        let (mut whole, indices) = target(args)?;
        let old = set_item(&mut whole, &indices, args)?;
        Ok(if gives_old { old } else { whole.get(args.lisp) })
    })
}

/// Marks an interpreter in which an unbound `name` is `term`, as it was up to newLISP 10.1.
#[derive(Clone, Default)]
pub(crate) struct KnowsName;

fn old_term(args: &mut Args) -> Result<Value> {
    let operands = args.all(Args::value)?;
    let term = args.lisp.symbols.intern(Sym::MAIN, b"term");
    args.lisp.call_named(term, &operands)
}

/// Reads `(whole index ...)` or `index ... whole`.
fn target(args: &mut Args) -> Result<(Place, Vec<Value>)> {
    let mut indices = Vec::new();
    let whole = match args.peek().map(|operand| operand.expression()) {
        Some(Value::List(call)) if args.remaining() == 2 && call.len() > 1 => {
            args.defer();
            for index in &call[1..] {
                indices.push(args.lisp.eval(index)?);
            }
            place_of(args.lisp, &call[0])?
        }
        _ => {
            while args.remaining() > 2 {
                indices.push(args.value()?);
            }
            args.data_place()?
        }
    };
    Ok((whole, Args::of_values(args.lisp, &indices).indices()?.into_vec()))
}

fn place_of(lisp: &mut Interp, expression: &Value) -> Result<Place> {
    let flow = lisp.evaluate::<Place>(expression);
    let place = lisp.settle(flow)?;
    Ok(match place.get(lisp) {
        Value::Context(context) => Place::symbol(lisp.symbols.functor(context)),
        _ => place,
    })
}

/// Stores the last operand, which knows the old item as `$0`, and gives the old item.
fn set_item(whole: &mut Place, indices: &[Value], args: &mut Args) -> Result<Value> {
    let first = indices.first().ok_or(Kind::MissingArgument)?;
    let mut path = Path::new();
    let (old, character) = match whole.get(args.lisp) {
        Value::Str(text) => {
            let bytes = index::character(&text, first.to_int()?)?;
            (Value::string(&text[bytes.clone()]), Some(bytes))
        }
        other if other.as_sequence().is_none() => {
            return Err(Error::with(Kind::ListExpected, other));
        }
        items => (index::follow(&items, indices, |at| path.push(at))?.clone(), None),
    };
    args.lisp.symbols.force(Sym::capture(0), old.clone());
    let new = args.value()?;
    whole.update(args.lisp, |whole| {
        match (index::follow_mut(whole, &path)?, character, new) {
            (item, None, new) => *item = new,
            (Value::Str(text), Some(bytes), Value::Str(new)) if bytes.end <= text.len() => {
                text.as_mut_vec().splice(bytes, new.iter().copied());
            }
            (.., new) => return Err(Error::with(Kind::StringExpected, new)),
        }
        Ok(old)
    })
}
