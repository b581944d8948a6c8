//! JSON in and out.

use crate::lisp::{Error, Interp, Kind, Result, Value};

/// How deeply lists may nest in an answer. A context may hold itself.
const MAX_DEPTH: usize = 512;

/// What `json-parse` gives, but only for text that is valid JSON throughout.
pub(crate) fn parse_strictly(lisp: &mut Interp, text: &[u8]) -> Result<Value, String> {
    // serde does not decode the strings that it skips.
    let text = std::str::from_utf8(text)
        .map_err(|error| format!("it is not UTF-8 at byte {}", error.valid_up_to()))?;
    serde_json::from_str::<serde::de::IgnoredAny>(text).map_err(|error| error.to_string())?;
    crate::lisp::builtins::parse_json(lisp, text.as_bytes())
        .map_err(|(why, offset)| format!("{why} at byte {offset}"))
}

/// `value` as JSON. With `symbol_keys`, pairs that start with a symbol make an object too.
pub(crate) fn encode(lisp: &Interp, value: &Value, symbol_keys: bool) -> Result<Vec<u8>> {
    let mut encoder = Encoder { lisp, symbol_keys, out: Vec::new() };
    encoder.value(value, 0)?;
    Ok(encoder.out)
}

struct Encoder<'a> {
    lisp: &'a Interp,
    symbol_keys: bool,
    out: Vec<u8>,
}

impl Encoder<'_> {
    fn value(&mut self, value: &Value, depth: usize) -> Result<()> {
        if depth > MAX_DEPTH || crate::lisp::limits::is_halting() {
            return Err(Kind::NestingTooDeep.into());
        }
        match value {
            Value::Nil => self.out.extend(b"null"),
            Value::True | Value::Int(_) => self.lisp.write_plain(&mut self.out, value),
            Value::Big(big) => self.out.extend(big.to_string().as_bytes()),
            Value::Float(float) if float.get().fract() == 0.0 && float.get().abs() < 1e15 => {
                self.lisp.write_plain(&mut self.out, &Value::Int(float.get() as i64));
            }
            Value::Float(float) => drop(serde_json::to_writer(&mut self.out, &float.get())),
            Value::Str(text) => self.string(text),
            Value::Symbol(symbol) => match self.lisp.symbols.name(*symbol) {
                literal @ (b"true" | b"false" | b"null") => self.out.extend(literal),
                name => self.string(name),
            },
            Value::Context(context) => {
                self.object(self.lisp.hash_pairs(*context).as_list().map_or(&[], |it| it), depth)?
            }
            Value::List(items) if !items.is_empty() && items.iter().all(|it| self.is_pair(it)) => {
                self.object(items, depth)?
            }
            Value::List(items) | Value::Array(items) => {
                self.each(*b"[]", items, |this, item| this.value(item, depth + 1))?
            }
            other => {
                return Err(
                    Error::with(Kind::IllegalType, other.clone()).hint("JSON cannot hold this")
                );
            }
        }
        Ok(())
    }

    fn is_pair(&self, item: &Value) -> bool {
        let Value::List(pair) = item else { return false };
        matches!(**pair, [Value::Str(_), _])
            || self.symbol_keys && matches!(**pair, [Value::Symbol(_), _])
    }

    fn object(&mut self, pairs: &[Value], depth: usize) -> Result<()> {
        self.each(*b"{}", pairs, |this, pair| {
            let Some([key, value]) = pair.as_list().map(|pair| &pair[..]) else { return Ok(()) };
            match key {
                Value::Symbol(symbol) => this.string(this.lisp.symbols.name(*symbol)),
                _ => this.value(key, depth)?,
            }
            this.out.push(b':');
            this.value(value, depth + 1)
        })
    }

    fn each(
        &mut self,
        [open, close]: [u8; 2],
        items: &[Value],
        write: impl Fn(&mut Self, &Value) -> Result<()>,
    ) -> Result<()> {
        self.out.push(open);
        for (index, item) in items.iter().enumerate() {
            if index > 0 {
                self.out.push(b',');
            }
            write(self, item)?;
        }
        self.out.push(close);
        Ok(())
    }

    fn string(&mut self, text: &[u8]) {
        // Escaping can make a text six times as long. If that is too much, the page is about to be ended.
        let escaped = || text.len() + 5 * text.iter().filter(|byte| **byte < b' ').count();
        if text.len() > 16 << 10
            && crate::lisp::memory::afford::<u8>(escaped()).is_err()
            && crate::lisp::limits::is_halting()
        {
            return;
        }
        // Writing to a vector cannot fail.
        let _ = serde_json::to_writer(&mut self.out, &String::from_utf8_lossy(text));
    }
}
