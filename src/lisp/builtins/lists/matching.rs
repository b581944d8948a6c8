//! `match`: lists against patterns with wildcards.

use crate::lisp::{Args, Builtin, Interp, Result, Sym, Value, deep};

pub(super) static BUILTINS: &[Builtin] = &[Builtin::new("match", match_list)];

fn match_list(args: &mut Args) -> Result<Value> {
    let (pattern, list) = (args.required()?, args.required()?);
    let (pattern, list) = (args.lisp.data_of(pattern), args.lisp.data_of(list));
    let keeps_all = args.flag()?;
    Ok(fit(args.lisp, &pattern, &list, keeps_all)?.into())
}

/// What the wildcards of `pattern` stand for in `list`; with `keeps_all`, among the other items.
pub(in crate::lisp) fn fit(
    lisp: &mut Interp,
    pattern: &Value,
    list: &Value,
    keeps_all: bool,
) -> Result<Option<Vec<Value>>> {
    let (Some(pattern), Some(items)) = (pattern.as_list(), list.as_list()) else { return Ok(None) };
    let mut matcher = Matcher { lisp, keeps_all, found: Vec::new() };
    Ok(matcher.list(pattern, items)?.then_some(matcher.found))
}

struct Matcher<'a> {
    lisp: &'a mut Interp,
    keeps_all: bool,
    found: Vec<Value>,
}

impl Matcher<'_> {
    fn name(&self, part: &Value) -> &[u8] {
        match part {
            Value::Symbol(symbol) if self.lisp.symbols.context_of(*symbol) == Sym::MAIN => {
                self.lisp.symbols.name(*symbol)
            }
            _ => b"",
        }
    }

    /// How many parts come before the next `*` or `+`.
    fn fixed_length(&self, pattern: &[Value]) -> usize {
        pattern.iter().take_while(|part| !matches!(self.name(part), b"*" | b"+")).count()
    }

    /// Each `*` or `+` takes the fewest items that let the fixed parts after it fit. Taking more
    /// could not help what follows, so there is no backtracking.
    fn list(&mut self, pattern: &[Value], items: &[Value]) -> Result<bool> {
        let (fixed, mut pattern) = pattern.split_at(self.fixed_length(pattern));
        let Some((leading, mut items)) = items.split_at_checked(fixed.len()) else {
            return Ok(false);
        };
        if pattern.is_empty() && !items.is_empty() || !self.each(fixed, leading)? {
            return Ok(false);
        }
        while let Some((wildcard, after)) = pattern.split_first() {
            let fixed;
            (fixed, pattern) = after.split_at(self.fixed_length(after));
            let Some(most) = items.len().checked_sub(fixed.len()) else { return Ok(false) };
            let least = usize::from(self.name(wildcard) == b"+");
            let mut taken = if pattern.is_empty() { least.max(most) } else { least };
            let slot = self.found.len();
            loop {
                self.found.truncate(slot);
                self.found.push(Value::NIL);
                if taken > most {
                    return Ok(false);
                } else if self.each(fixed, &items[taken..])? {
                    break;
                }
                taken += 1;
            }
            self.found[slot] = Value::List(items[..taken].into());
            items = &items[taken + fixed.len()..];
        }
        Ok(true)
    }

    /// Whether each of the fixed `parts` fits the item in its position.
    fn each(&mut self, parts: &[Value], items: &[Value]) -> Result<bool> {
        self.lisp.poll()?;
        for (part, item) in parts.iter().zip(items) {
            match (part, item) {
                (Value::List(pattern), Value::List(inner))
                | (Value::Quote(pattern), Value::Quote(inner))
                | (Value::Lambda(pattern), Value::Lambda(inner))
                | (Value::Fexpr(pattern), Value::Fexpr(inner)) => {
                    let start = self.found.len();
                    if !deep(|| self.list(pattern, inner))? {
                        return Ok(false);
                    }
                    if self.keeps_all {
                        let nested = self.found.split_off(start);
                        self.found.push(item.with_children(nested.into()));
                    }
                }
                _ if self.name(part) == b"?" => self.found.push(item.clone()),
                _ if !self.lisp.equal(part, item) => return Ok(false),
                _ if self.keeps_all => self.found.push(item.clone()),
                _ => {}
            }
        }
        Ok(true)
    }
}
