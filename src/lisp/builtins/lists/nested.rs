//! The `ref` family: finding and replacing at any depth of a list.

use super::criterion::Criterion;
use super::search::{eval_for, set_count};
use crate::lisp::eval::index::{Path, follow_mut};
use crate::lisp::eval::version9;
use crate::lisp::{Args, Builtin, Error, Interp, Kind, List, Place, Result, Value, deep};

pub(super) static BUILTINS: &[Builtin] = &[
    Builtin::new("ref", first_reference),
    Builtin::new("ref-all", all_references),
    Builtin::reference("set-ref", |args| set_references(args, Then::Stop)).changes(1),
    Builtin::reference("set-ref-all", |args| set_references(args, Then::Skip)).changes(1),
];

/// Where a search goes after it has found an item.
#[derive(Clone, Copy, PartialEq)]
enum Then {
    Stop,
    Skip,
    Enter,
}

/// A search, depth first.
struct Search<F> {
    criterion: Criterion,
    then: Then,
    path: Path,
    on_found: F,
}

impl<F: FnMut(&mut Interp, &[usize], &Value) -> Result<()>> Search<F> {
    fn run(
        lisp: &mut Interp,
        items: &List,
        criterion: Criterion,
        then: Then,
        on_found: F,
    ) -> Result<()> {
        Self { criterion, then, path: Path::new(), on_found }.within(lisp, items).map(drop)
    }

    /// Says whether the search has stopped.
    fn within(&mut self, lisp: &mut Interp, items: &List) -> Result<bool> {
        lisp.poll()?;
        for (index, item) in items.iter().enumerate() {
            self.path.push(index);
            let mut then = Then::Enter;
            if self.criterion.accepts(lisp, item)? {
                (self.on_found)(lisp, &self.path, item)?;
                then = self.then;
            }
            let has_stopped = match (then, item.as_sequence()) {
                (Then::Enter, Some(inner)) => deep(|| self.within(lisp, inner))?,
                _ => then == Then::Stop,
            };
            if has_stopped {
                return Ok(true);
            }
            self.path.pop();
        }
        Ok(false)
    }
}

fn references(args: &mut Args, then: Then) -> Result<Vec<Value>> {
    let (key, whole) = (args.required()?, args.data()?);
    let items = whole.to_list()?;
    let (criterion, wants_items) = (Criterion::of(key, args.optional()?), args.flag()?);
    let mut found = Vec::new();
    Search::run(args.lisp, items, criterion, then, |lisp, path, item| {
        let indices = || Value::list(path.iter().copied().map(Value::from));
        found.push(if wants_items { item.clone() } else { indices() });
        lisp.poll()
    })?;
    Ok(found)
}

fn first_reference(args: &mut Args) -> Result<Value> {
    Ok(references(args, Then::Stop)?.pop().into())
}

fn all_references(args: &mut Args) -> Result<Value> {
    let found = references(args, Then::Enter)?;
    set_count(args.lisp, found.len());
    Ok(found.into())
}

fn set_references(args: &mut Args, then: Then) -> Result<Place> {
    if args.remaining() == 2
        && let Some((list, key)) = version9::list_and_key(args)?
    {
        return replace_in(args, list, key, then);
    }
    let (key, list) = (args.required()?, args.data_place()?);
    replace_in(args, list, key, then)
}

fn replace_in(args: &mut Args, mut list: Place, key: Value, then: Then) -> Result<Place> {
    let items = list.get(args.lisp).as_list().cloned();
    let items = items.ok_or_else(|| Error::with(Kind::ListExpected, list.get(args.lisp)))?;
    let Some(replacement) = args.defer() else { return Ok(list) };
    let (criterion, mut count) = (Criterion::of(key, args.optional()?), 0);
    let counts = then != Then::Stop;
    if counts {
        set_count(args.lisp, 0);
    }
    Search::run(args.lisp, &items, criterion, then, |lisp, path, item| {
        let new = eval_for(lisp, replacement, item)?;
        count += 1;
        if counts {
            set_count(lisp, count);
        }
        list.update(lisp, |whole| follow_mut(whole, path).map(|old| *old = new))
    })?;
    Ok(if count > 0 { list } else { Place::temporary(Value::NIL) })
}
