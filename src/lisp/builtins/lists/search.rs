//! Finding things in lists and strings.

use memchr::memmem;

use super::criterion::Criterion;
use super::sequences::append_to;
use crate::lisp::eval::Deferred;
use crate::lisp::regex::Options;
use crate::lisp::value::{characters, until_nul};
use crate::lisp::{Args, Builtin, Error, Interp, Kind, List, Result, Sym, Value};

pub(super) static BUILTINS: &[Builtin] = &[
    Builtin::new("ends-with", ends_with),
    Builtin::new("find", find),
    Builtin::new("find-all", find_all),
    Builtin::new("member", member),
    Builtin::new("regex", regex),
    Builtin::new("regex-comp", regex_comp),
    Builtin::new("starts-with", starts_with),
];

/// Evaluates `expression` for something found, which it knows as `$it`.
pub(super) fn eval_for(lisp: &mut Interp, expression: Deferred, found: &Value) -> Result<Value> {
    lisp.with_system(Sym::IT, found.clone(), |lisp| expression.eval(lisp))
}

pub(super) fn set_count(lisp: &mut Interp, count: usize) {
    lisp.symbols.force(Sym::COUNT, count.into());
}

/// Where a pattern first matches, setting `$0` and the rest.
fn locate(
    lisp: &mut Interp,
    (source, options): (&[u8], Options),
    text: &[u8],
    start: usize,
) -> Result<Option<std::ops::Range<usize>>> {
    let found = lisp.pattern(source, options)?.find(lisp, text, start)?;
    Ok(found.inspect(|found| found.publish(lisp)).map(|found| found.range()))
}

fn find(args: &mut Args) -> Result<Value> {
    let (key, whole) = (args.required()?, args.data()?);
    if let (Value::Str(key), Value::Str(text)) = (&key, &whole) {
        let options = args.value()?;
        let start = args.maybe(Args::int)?.unwrap_or(0) as usize;
        return Ok(if options.is_nil() {
            let rest = text.get(start..).filter(|_| !key.is_empty());
            rest.and_then(|rest| memmem::find(rest, key)).map(|at| start + at).into()
        } else {
            let found =
                locate(args.lisp, (key, Options::of(&options)?), text, start.min(text.len()))?;
            found.map(|range| range.start).into()
        });
    }
    let items =
        whole.as_list().ok_or_else(|| Error::with(Kind::ListOrStringExpected, whole.clone()))?;
    let criterion = Criterion::read(key, args)?;
    for (index, item) in items.iter().enumerate() {
        if criterion.accepts(args.lisp, item)? {
            if matches!(criterion, Criterion::Shape(_) | Criterion::Function { .. }) {
                args.lisp.symbols.force(Sym::capture(0), item.clone());
            }
            return Ok(index.into());
        }
    }
    Ok(Value::NIL)
}

fn find_all(args: &mut Args) -> Result<Value> {
    let (key, whole, expression) = (args.required()?, args.data()?, args.defer());
    let mut results = Vec::new();
    let mut add = |lisp: &mut Interp, found: Value| {
        set_count(lisp, results.len() + 1);
        let result = expression.map(|expression| eval_for(lisp, expression, &found));
        append_to(&mut results, &[result.unwrap_or(Ok(found))?])
    };
    if let (Value::Str(source), Value::Str(text)) = (&key, &whole) {
        let options = args.maybe(Args::regex_options)?.unwrap_or_default();
        let pattern = args.lisp.pattern(source, options)?;
        let mut matches = pattern.matches(text);
        while let Some(found) = matches.next(args.lisp)? {
            found.publish(args.lisp);
            add(args.lisp, args.lisp.symbols.get(Sym::capture(0)))?;
        }
    } else {
        let items = whole.to_list()?;
        let criterion = match Criterion::of(key, args.optional()?) {
            Criterion::Equal(pattern) if pattern.as_list().is_some() => Criterion::Shape(pattern),
            criterion => criterion,
        };
        for item in items.iter() {
            if criterion.accepts(args.lisp, item)? {
                add(args.lisp, item.clone())?;
            }
        }
    }
    set_count(args.lisp, results.len());
    Ok(results.into())
}

fn member(args: &mut Args) -> Result<Value> {
    let (key, whole) = (args.required()?, args.data()?);
    let Value::Str(text) = &whole else {
        let items =
            whole.as_list().ok_or_else(|| Error::with(Kind::ListOrStringExpected, Value::NIL))?;
        let index = items.iter().position(|item| args.lisp.equal(&key, item));
        return Ok(index.map(|index| List::from(&items[index..])).into());
    };
    let Value::Str(key) = key else { return Err(Error::with(Kind::StringExpected, key)) };
    let start = match args.optional()? {
        Some(options) => {
            locate(args.lisp, (&key, Options::of(&options)?), text, 0)?.map(|range| range.start)
        }
        None => memmem::find(until_nul(text), until_nul(&key)),
    };
    Ok(start.map(|start| Value::string(until_nul(&text[start..]))).into())
}

fn regex(args: &mut Args) -> Result<Value> {
    let (source, text) = (args.string()?, args.string()?);
    let options = args.maybe(Args::regex_options)?.unwrap_or_default();
    let start = args.maybe(Args::int)?.unwrap_or(0).max(0) as usize;
    let pattern = args.lisp.pattern(&source, options)?;
    let Some(found) = pattern.find(args.lisp, &text, start)? else { return Ok(Value::NIL) };
    found.publish(args.lisp);
    let mut parts = Vec::with_capacity(3 * found.groups().len());
    for (number, group) in found.groups().iter().enumerate() {
        let range = group.clone().unwrap_or_default();
        let (before, part) = (&text[..range.start], &text[range]);
        parts.push(match number {
            ..Sym::CAPTURES => args.lisp.symbols.get(Sym::capture(number)),
            _ => Value::string(part),
        });
        parts.extend(match group {
            _ if options.is_utf8() => [before, part].map(|text| characters(text).count().into()),
            Some(_) => [before.len().into(), part.len().into()],
            None => [Value::Int(-1), Value::Int(0)],
        });
    }
    Ok(parts.into())
}

fn regex_comp(args: &mut Args) -> Result<Value> {
    let (source, options) = (args.string()?, args.maybe(Args::regex_options)?);
    args.lisp.precompiled(&source, options.unwrap_or_default()).map(Value::string)
}

fn starts_with(args: &mut Args) -> Result<Value> {
    let text = match args.data()? {
        Value::Str(text) => text,
        other => return has_at_end(args, &other, <[Value]>::first),
    };
    let key = args.string()?;
    Ok(match args.maybe(Args::regex_options)? {
        Some(options) => {
            locate(args.lisp, (&key, options), &text, 0)?.is_some_and(|range| range.start == 0)
        }
        None => text.starts_with(&key),
    }
    .into())
}

fn ends_with(args: &mut Args) -> Result<Value> {
    let text = match args.data()? {
        Value::Str(text) => text,
        other => return has_at_end(args, &other, <[Value]>::last),
    };
    let key = args.string()?;
    Ok(match args.maybe(Args::regex_options)? {
        Some(options) => {
            let source = [b"(", &key[..], b")$"].concat();
            let found = locate(args.lisp, (&source, options), &text, 0)?;
            found.is_some_and(|range| range.end == text.len())
        }
        None => text.ends_with(&key),
    }
    .into())
}

fn has_at_end(args: &mut Args, list: &Value, end: fn(&[Value]) -> Option<&Value>) -> Result<Value> {
    let items = list.as_list().ok_or_else(|| args.reject(Kind::ListOrStringExpected))?;
    let key = args.value()?;
    Ok(args.lisp.equal(&key, end(items).unwrap_or(&Value::NIL)).into())
}
