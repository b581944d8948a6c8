//! Lists as sets. Results keep the order of the first list.

use super::sequences::append_to;
use super::sort::merge_sort;
use crate::lisp::{Args, Builtin, Interp, Result, Value};

pub(super) static BUILTINS: &[Builtin] = &[
    Builtin::new("count", count),
    Builtin::new("difference", |args| by_membership(args, false)),
    Builtin::new("intersect", |args| by_membership(args, true)),
    Builtin::new("union", union),
    Builtin::new("unique", unique),
];

/// The distinct items of a list, for looking up.
struct Set<'a> {
    items: &'a [Value],
    /// Where each distinct item first occurs, in the order of the items' values.
    firsts: Vec<usize>,
}

impl<'a> Set<'a> {
    fn of(lisp: &mut Interp, items: &'a [Value]) -> Result<Self> {
        let mut firsts = (0..items.len()).collect();
        merge_sort(&mut firsts, |left: &usize, right| {
            lisp.poll()?;
            Ok(lisp.compare(&items[*left], &items[*right]).is_le())
        })?;
        firsts.dedup_by(|later, first| lisp.compare(&items[*first], &items[*later]).is_eq());
        Ok(Self { items, firsts })
    }

    fn position(&self, lisp: &Interp, item: &Value) -> Option<usize> {
        let found = self.firsts.binary_search_by(|at| lisp.compare(&self.items[*at], item));
        found.ok().map(|rank| self.firsts[rank])
    }
}

fn distinct(lisp: &mut Interp, items: &[Value]) -> Result<Value> {
    let mut firsts = Set::of(lisp, items)?.firsts;
    firsts.sort_unstable();
    Ok(Value::list(firsts.into_iter().map(|at| items[at].clone())))
}

fn unique(args: &mut Args) -> Result<Value> {
    let items = args.list()?;
    distinct(args.lisp, &items)
}

fn union(args: &mut Args) -> Result<Value> {
    let mut all = Vec::new();
    while let Some(items) = args.maybe(Args::list)? {
        append_to(&mut all, &items)?;
    }
    distinct(args.lisp, &all)
}

/// The items of the first list that are, or are not, in the second.
fn by_membership(args: &mut Args, is_member: bool) -> Result<Value> {
    let (items, others, keeps_repeats) = (args.list()?, args.maybe(Args::list)?, args.flag()?);
    let Some(others) = others else { return distinct(args.lisp, &items) };
    let others = Set::of(args.lisp, &others)?;
    let is_kept = |item: &&Value| others.position(args.lisp, item).is_some() == is_member;
    let kept: Vec<Value> = items.iter().filter(is_kept).cloned().collect();
    if keeps_repeats { Ok(kept.into()) } else { distinct(args.lisp, &kept) }
}

fn count(args: &mut Args) -> Result<Value> {
    let (keys, items) = (args.list()?, args.list()?);
    let (set, mut counts) = (Set::of(args.lisp, &keys)?, vec![0_usize; keys.len()]);
    for at in items.iter().filter_map(|item| set.position(args.lisp, item)) {
        counts[at] += 1;
    }
    Ok(Value::list(counts.into_iter().map(Value::from)))
}
