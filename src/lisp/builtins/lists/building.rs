//! Building lists, and flattening them.

use crate::lisp::{Args, Builtin, Interp, List, Result, Value, deep};

pub(super) static BUILTINS: &[Builtin] = &[
    Builtin::new("collect", collect),
    Builtin::new("cons", cons),
    Builtin::new("flat", flat),
    Builtin::new("list", list),
];

fn list(args: &mut Args) -> Result<Value> {
    Ok(args.all(Args::value)?.into())
}

fn cons(args: &mut Args) -> Result<Value> {
    let Some(head) = args.optional()? else { return Ok(Value::list([])) };
    let Some(mut tail) = args.optional()? else { return Ok(Value::list([head])) };
    match tail.as_list_mut() {
        Some(items) if items.is_shared() => {
            let mut longer = Vec::with_capacity(items.len() + 1);
            longer.push(head);
            longer.extend_from_slice(items);
            *items = longer.into();
        }
        Some(items) => items.insert(0, head),
        None => return Ok(Value::list([head, tail])),
    }
    Ok(tail)
}

fn collect(args: &mut Args) -> Result<Value> {
    let Some(expression) = args.defer() else { return Ok(Value::list([])) };
    let most = args.maybe(Args::int)?.map_or(usize::MAX, |most| most as usize);
    let mut results = Vec::new();
    while results.len() < most {
        args.lisp.poll()?;
        match expression.eval(args.lisp)? {
            Value::Nil(_) => break,
            result => results.push(result),
        }
    }
    Ok(results.into())
}

fn flat(args: &mut Args) -> Result<Value> {
    let items = args.list()?;
    let levels = args.maybe(Args::int)?.map_or(u64::MAX, |levels| levels as u64);
    let mut out = Vec::with_capacity(items.len());
    flatten(args.lisp, &items, levels, &mut out)?;
    Ok(out.into())
}

fn flatten(lisp: &mut Interp, items: &List, levels: u64, out: &mut Vec<Value>) -> Result<()> {
    lisp.poll()?;
    for item in items.iter() {
        match item.as_sequence() {
            Some(inner) if levels > 0 => deep(|| flatten(lisp, inner, levels - 1, out))?,
            _ => super::sequences::append_to(out, std::slice::from_ref(item))?,
        }
    }
    Ok(())
}
