//! `replace`.

use std::ops::Range;

use memchr::memmem;

use super::criterion::Criterion;
use super::search::{eval_for, set_count};
use super::sequences::append_to;
use crate::lisp::eval::Deferred;
use crate::lisp::{Args, Builtin, Error, Kind, List, Place, Result, Str, Sym, Value};

pub(super) static BUILTINS: &[Builtin] = &[Builtin::reference("replace", replace).changes(1)];

fn replace(args: &mut Args) -> Result<Place> {
    let (key, mut place) = (args.required()?, args.data_place()?);
    let whole = place.update(args.lisp, |whole| Ok(whole.clone()))?;
    let replacement = args.defer();
    let (changed, count) = match (&whole, whole.as_list()) {
        (Value::Str(text), _) => {
            let key = key.as_str().ok_or(Kind::StringExpected)?;
            in_text(args, key, text, replacement.ok_or(Kind::MissingArgument)?)?
        }
        (_, Some(items)) => {
            let (items, count) = in_list(args, key, items, replacement)?;
            (whole.with_children(items), count)
        }
        _ => return Err(Error::with(Kind::ListOrStringExpected, whole)),
    };
    set_count(args.lisp, count);
    if count > 0 {
        place.set(args.lisp, changed)?;
    }
    Ok(place)
}

fn in_list(
    args: &mut Args,
    key: Value,
    items: &List,
    replacement: Option<Deferred>,
) -> Result<(List, usize)> {
    let criterion = Criterion::of(key, args.optional()?);
    let (mut changed, mut count) = (Vec::with_capacity(items.len()), 0);
    for item in items.iter() {
        if !criterion.accepts(args.lisp, item)? {
            changed.push(item.clone());
            continue;
        }
        count += 1;
        if let Some(replacement) = replacement {
            set_count(args.lisp, count);
            changed.push(eval_for(args.lisp, replacement, item)?);
        }
    }
    Ok((changed.into(), count))
}

/// A copy of a text, with parts replaced from left to right.
struct Edit<'a> {
    text: &'a Str,
    copied: usize,
    out: Vec<u8>,
    count: usize,
}

impl Edit<'_> {
    /// Anything but a string leaves the part as it is.
    fn put(&mut self, part: Range<usize>, replacement: &Value) -> Result<()> {
        self.count += 1;
        let Value::Str(replacement) = replacement else { return Ok(()) };
        if self.out.capacity() == 0 {
            self.out.reserve(self.text.len() + replacement.len());
        }
        append_to(&mut self.out, self.text.get(self.copied..part.start).unwrap_or_default())?;
        self.copied = part.end;
        append_to(&mut self.out, replacement)
    }

    fn finish(mut self) -> (Value, usize) {
        if self.count == 0 {
            return (self.text.clone().into(), 0);
        }
        self.out.extend_from_slice(&self.text[self.copied..]);
        (Value::string(self.out), self.count)
    }
}

fn in_text(
    args: &mut Args,
    key: &Str,
    text: &Str,
    replacement: Deferred,
) -> Result<(Value, usize)> {
    let mut edit = Edit { text, copied: 0, out: Vec::new(), count: 0 };
    let Some(options) = args.maybe(Args::regex_options)? else {
        let find = |from: usize| match **key {
            [] => None,
            [byte] => memchr::memchr(byte, &text[from..]),
            _ => memmem::find(&text[from..], key),
        };
        let mut end = 0;
        while let Some(distance) = find(end) {
            args.lisp.poll()?;
            end += distance + key.len();
            set_count(args.lisp, edit.count + 1);
            edit.put(end - key.len()..end, &replacement.eval(args.lisp)?)?;
        }
        return Ok(edit.finish());
    };
    let pattern = args.lisp.pattern(key, options)?;
    let (mut matches, mut unpublished) = (pattern.matches(text), None);
    while let Some(found) = matches.next(args.lisp)? {
        if let constant @ Value::Str(_) = replacement.expression() {
            edit.put(found.range(), constant)?;
            unpublished = Some(found);
        } else {
            found.publish(args.lisp);
            set_count(args.lisp, edit.count + 1);
            let matched = args.lisp.symbols.get(Sym::capture(0));
            edit.put(found.range(), &eval_for(args.lisp, replacement, &matched)?)?;
        }
        if options.replaces_once() {
            break;
        }
    }
    unpublished.inspect(|last| last.publish(args.lisp));
    Ok(edit.finish())
}
