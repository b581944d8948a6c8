//! From names to symbols.
//!
//! newLISP decides what a name means when it reads it, from the symbols that exist by then.
//! So that cached code can bind as a fresh read would, the decisions can be noted as [`Step`]s.

use std::rc::Rc;

use crate::lisp::{Interp, Member, Result, Sym, Value, flag};

/// What makes a symbol of `MAIN` visible in other contexts. Contexts are always global.
const VISIBLE: u16 = flag::GLOBAL;

/// One thing that reading looked at or did.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::lisp) enum Step {
    /// Reading saw these `bits` among the flags in `mask`.
    Saw {
        symbol: Sym,
        mask: u16,
        bits: u16,
    },
    Created(Sym),
    MadeContext(Sym),
    Autoloaded(usize),
}

type Find = fn(&Interp, Option<&[u8]>, &[u8]) -> Option<usize>;

/// Loads a library when the reader first meets one of its names.
#[derive(Clone, Copy)]
pub(crate) struct Autoloader {
    /// The number of the library that has a name, which comes with its prefix if it has one.
    pub(crate) find: Find,
    /// Is called each time, so it does nothing if the library is there.
    pub(crate) load: fn(&mut Interp, usize) -> Result<()>,
}

/// Does again what reading did, for as long as it would see the same. If that fails midway,
/// what was done is just what a fresh read begins with.
pub(in crate::lisp) fn replay(steps: &[Step], lisp: &mut Interp) -> Result<bool> {
    for step in steps {
        match *step {
            Step::Saw { symbol, mask, bits } if lisp.symbols.flags(symbol) & mask == bits => {}
            Step::Saw { .. } => return Ok(false),
            Step::Created(symbol) => lisp.symbols.create(symbol),
            Step::MadeContext(symbol) => lisp.symbols.make_context(symbol),
            Step::Autoloaded(library) => {
                lisp.autoloader.map_or(Ok(()), |it| (it.load)(lisp, library))?
            }
        }
    }
    Ok(true)
}

pub(super) struct Names<'a> {
    pub(super) lisp: &'a mut Interp,
    pub(super) steps: Option<&'a mut Vec<Step>>,
}

impl Names<'_> {
    /// Those of the flags in `mask` that the named symbol has; `DEAD` if there is none.
    fn look(&mut self, context: Sym, name: &[u8], mask: u16) -> u16 {
        let symbols = &mut self.lisp.symbols;
        let Some(steps) = &mut self.steps else {
            return symbols.find(context, name).map_or(flag::DEAD, |symbol| symbols.flags(symbol))
                & mask;
        };
        let symbol = symbols.pinned_slot(context, name);
        let bits = symbols.flags(symbol) & mask;
        if mask != VISIBLE || !symbols.has(symbol, flag::BUILTIN) {
            steps.push(Step::Saw { symbol, mask, bits });
        }
        bits
    }

    fn create(&mut self, context: Sym, name: &[u8]) -> Sym {
        let symbols = &mut self.lisp.symbols;
        let symbol = symbols.intern_read(context, name);
        if let Some(steps) = self.steps.as_mut().filter(|_| !symbols.has(symbol, flag::BUILTIN)) {
            symbols.pin(symbol);
            steps.push(Step::Created(symbol));
        }
        symbol
    }

    pub(super) fn autoload(&mut self, prefix: Option<&[u8]>, name: &[u8]) -> Result<()> {
        let Some(loader) = self.lisp.autoloader else { return Ok(()) };
        let Some(library) = (loader.find)(self.lisp, prefix, name) else { return Ok(()) };
        self.steps.iter_mut().for_each(|steps| steps.push(Step::Autoloaded(library)));
        (loader.load)(self.lisp, library)
    }

    /// A name without a prefix: of the current context, unless only a global has it so far.
    pub(super) fn plain(&mut self, name: &[u8]) -> Value {
        let here = self.lisp.context;
        let is_main = here == Sym::MAIN
            || name.starts_with(b"$")
            || self.look(Sym::MAIN, name, VISIBLE) != 0 && self.look(here, name, flag::DEAD) != 0;
        Value::named(self.create(if is_main { Sym::MAIN } else { here }, name))
    }

    /// `prefix:name`. An unknown prefix becomes a context; a known variable is looked at later.
    pub(super) fn qualified(&mut self, prefix: &[u8], name: &[u8]) -> Value {
        let here = self.lisp.context;
        let is_local = here != Sym::MAIN
            && self.lisp.symbols.name(here) != prefix
            && self.look(here, prefix, flag::DEAD) == 0;
        let home = if is_local { here } else { Sym::MAIN };
        let found = self.look(home, prefix, flag::DEAD | flag::CONTEXT);
        let holder = self.create(home, prefix);
        if found == 0 {
            return Value::Member(Rc::new(Member { holder, name: name.into() }));
        }
        if found == flag::DEAD {
            self.lisp.symbols.make_context(holder);
            self.steps.iter_mut().for_each(|steps| steps.push(Step::MadeContext(holder)));
        }
        Value::named(self.create(holder, name))
    }

    /// Whether a list with this head is to be expanded as it is read.
    pub(super) fn is_macro(&mut self, head: &Value) -> bool {
        let Value::Symbol(symbol) = *head else { return false };
        let flags = self.lisp.symbols.flags(symbol);
        if let Some(steps) = self.steps.as_mut().filter(|_| flags & flag::BUILTIN == 0) {
            steps.push(Step::Saw { symbol, mask: flag::MACRO, bits: flags & flag::MACRO });
        }
        flags & flag::MACRO != 0
    }
}
