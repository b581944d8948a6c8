//! A context whose default functor is nil is a hash table: key `k` is its symbol `_k`.

use smallvec::SmallVec;

use super::{Args, Place};
use crate::lisp::{Error, Interp, Kind, Result, Sym, Value};

type Name = SmallVec<[u8; 48]>;

#[inline(always)]
fn name_for(key: &[u8]) -> Name {
    let mut name = Name::new();
    name.push(b'_');
    name.extend_from_slice(key);
    name
}

/// Writes the name of a key into an empty `name`, unless it is no valid key.
#[inline(always)]
fn write_name(name: &mut Name, key: &Value) -> Option<()> {
    name.push(b'_');
    match key {
        Value::Str(text) => name.extend_from_slice(text),
        number => name.extend_from_slice(itoa::Buffer::new().format(number.as_int()?).as_bytes()),
    }
    Some(())
}

impl Interp {
    /// The symbol that holds `key` in a hash context, created if need be.
    pub(crate) fn hash_slot(&mut self, context: Sym, key: &[u8]) -> Sym {
        self.symbols.intern(context, &name_for(key))
    }

    /// The `(key value)` pairs of a hash context, by key.
    pub(crate) fn hash_pairs(&self, context: Sym) -> Value {
        let pair = |symbol: Sym| {
            let key = self.symbols.name(symbol).strip_prefix(b"_")?;
            Some(Value::list([Value::string(key), self.symbols.get(symbol)]))
        };
        Value::list(self.symbols.members(context).into_iter().filter_map(pair))
    }

    /// Sets a key for each `(key value)` pair. Other items are ignored.
    pub(crate) fn hash_fill(&mut self, context: Sym, pairs: &[Value]) -> Result<()> {
        for pair in pairs.iter().filter_map(Value::as_list) {
            let mut name = Name::new();
            if pair.first().and_then(|key| write_name(&mut name, key)).is_some() {
                let symbol = self.symbols.intern(context, &name);
                self.symbols.set(symbol, pair.get(1).cloned().unwrap_or_default())?;
            }
        }
        Ok(())
    }
}

pub(super) fn access(context: Sym, args: &mut Args) -> Result<Value> {
    Place::value_of(place(context, args), args.lisp)
}

#[inline(always)]
pub(super) fn place(context: Sym, args: &mut Args) -> Result<Place> {
    let mut name = Name::new();
    match args.value()? {
        Value::Nil(_) => return Ok(Place::temporary(args.lisp.hash_pairs(context))),
        Value::List(pairs) => {
            args.lisp.hash_fill(context, &pairs)?;
            return Ok(Place::temporary(Value::Context(context)));
        }
        key => {
            write_name(&mut name, &key).ok_or_else(|| Error::with(Kind::InvalidParameter, key))?
        }
    }
    let Some(operand) = args.defer() else {
        let found = args.lisp.symbols.find(context, &name);
        return Ok(match found {
            Some(symbol) => Place::symbol(symbol),
            None => Place::temporary(Value::NIL),
        });
    };
    let value = if args.reads_it() {
        let old =
            args.lisp.symbols.find(context, &name).map(|symbol| args.lisp.symbols.get(symbol));
        args.lisp.with_system(Sym::IT, old.into(), |lisp| operand.eval(lisp))?
    } else {
        operand.eval(args.lisp)?
    };
    let symbols = &mut args.lisp.symbols;
    if value.is_nil() {
        if let Some(symbol) = symbols.find(context, &name) {
            symbols.writable(symbol)?;
            symbols.delete(symbol);
        }
        return Ok(Place::temporary(Value::NIL));
    }
    let symbol = symbols.intern(context, &name);
    symbols.set(symbol, value)?;
    Ok(Place::symbol(symbol))
}
