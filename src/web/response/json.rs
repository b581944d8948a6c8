//! JSON in and out.

use crate::lisp::builtins::{Fidelity, parse_json};
use crate::lisp::{Error, Interp, Kind, List, Result, Usage, Value, deep, limits};

/// How deeply lists may nest in an answer. A context may hold itself.
const MAX_DEPTH: usize = 512;

/// What `json-parse` gives, but only for text that is valid JSON throughout.
pub(crate) fn parse_strictly(
    lisp: &mut Interp,
    text: &[u8],
    fidelity: Fidelity,
) -> Result<Value, String> {
    let text = text.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(text);
    // serde does not decode the strings that it skips.
    let text = std::str::from_utf8(text)
        .map_err(|error| format!("it is not UTF-8 at byte {}", error.valid_up_to()))?;
    serde_json::from_str::<serde::de::IgnoredAny>(text).map_err(|error| error.to_string())?;
    parse_json(lisp, text.as_bytes(), fidelity)
        .map_err(|(why, offset)| format!("{why} at byte {offset}"))
}

/// The names and indices that lead into a value.
pub(crate) struct Keys(pub(crate) Vec<Value>);

impl Keys {
    pub(crate) fn read(call: &mut Usage) -> Result<Self> {
        let key = |lisp: &Interp, key: &Value| match key {
            Value::Int(_) => Some(key.clone()),
            other => lisp.name_in(other).map(Value::Str),
        };
        let keys =
            (0..call.args.remaining()).map(|_| call.get("a key", "a string or an index", key));
        keys.collect::<Result<_>>().map(Self)
    }
}

/// An object's value for a name, or an array's for an index. Of two with one name, the last counts.
pub(crate) fn field(lisp: &mut Interp, value: &Value, key: &Value) -> Option<Value> {
    let items = value.as_data_list()?;
    match key {
        Value::Int(index) if value.as_object().is_none() => {
            let index = if *index < 0 { index.checked_add(items.len() as i64)? } else { *index };
            items.get(usize::try_from(index).ok()?).cloned()
        }
        Value::Str(name) if matches!(value, Value::List(_)) => {
            let is_named = |pair: &&List| {
                pair.len() == 2 && lisp.name_in(&pair[0]).is_some_and(|known| *known == **name)
            };
            let pair = items.iter().rev().filter_map(Value::as_list).find(is_named)?;
            Some(if pair.is_false_pair() { boolean(lisp, false) } else { pair[1].clone() })
        }
        _ => None,
    }
}

pub(crate) fn descend(lisp: &mut Interp, value: Value, keys: &[Value]) -> Option<Value> {
    keys.iter().try_fold(value, |value, key| field(lisp, &value, key))
}

pub(crate) fn boolean(lisp: &mut Interp, truth: bool) -> Value {
    if truth {
        Value::TRUE
    } else {
        Value::Symbol(lisp.symbols.intern(crate::lisp::Sym::MAIN, b"false"))
    }
}

/// Whether this is the symbol `false` or `null`, of any context.
pub(crate) fn is_literal(lisp: &Interp, value: &Value, name: &str) -> bool {
    matches!(value, Value::Symbol(symbol) if lisp.symbols.name(*symbol) == name.as_bytes())
}

/// With nil for each `null` and `false`, so that no test takes one for true.
pub(crate) fn without_literals(lisp: &Interp, value: &Value) -> Value {
    let each = |item: &Value| deep(|| without_literals(lisp, item));
    let of_field = |field: &Value| match field.as_list().map(|pair| &pair[..]) {
        Some([key, value]) if is_literal(lisp, value, "false") => Value::false_pair(key.clone()),
        Some([key, value @ (Value::Symbol(_) | Value::List(_) | Value::Array(_))]) => {
            Value::pair(key.clone(), each(value))
        }
        _ => field.clone(),
    };
    match value {
        _ if limits::is_halting()
            || is_literal(lisp, value, "false")
            || is_literal(lisp, value, "null") =>
        {
            Value::NIL
        }
        Value::List(items) if items.is_empty() => value.clone(),
        _ if let Some(fields) = value.as_object() => Value::list(fields.iter().map(of_field)),
        Value::List(items) | Value::Array(items) => {
            let was_false = items.falses();
            let is_false = |at| was_false(at) || is_literal(lisp, &items[at], "false");
            value.with_children(List::with_falses(items.iter().map(each).collect(), is_false))
        }
        other => other.clone(),
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Style {
    /// What JSON cannot hold is replaced, and a whole float is written as an integer.
    Lenient,
    /// As `Lenient`, and pairs that start with a symbol make an object too.
    SymbolKeys,
    /// What would not be read back as it is, is an error.
    Exact,
}

/// Why a value cannot be written.
pub(crate) enum Unfit {
    TooDeep,
    Value(Value),
}

impl Unfit {
    pub(crate) fn describe(&self, lisp: &Interp) -> String {
        match self {
            Self::TooDeep => format!("the value is nested more than {MAX_DEPTH} deep"),
            Self::Value(Value::Str(_)) => {
                "JSON holds only text in UTF-8; base64-enc can carry other bytes".to_owned()
            }
            Self::Value(value) => format!("JSON cannot hold {}", lisp.brief(value)),
        }
    }
}

/// As [`encode`], with an error in newLISP's words.
pub(crate) fn to_text(lisp: &mut Interp, value: &Value, style: Style) -> Result<Value> {
    let text = encode(lisp, value, style);
    lisp.poll()?;
    text.map(Value::string).map_err(|why| match why {
        Unfit::TooDeep => Kind::NestingTooDeep.into(),
        Unfit::Value(value) => Error::with(Kind::IllegalType, value).hint("JSON cannot hold this"),
    })
}

/// It gives up if the page is about to be ended, so poll before trusting its failure.
pub(crate) fn encode(lisp: &Interp, value: &Value, style: Style) -> Result<Vec<u8>, Unfit> {
    let mut encoder = Encoder { lisp, style, out: Vec::new() };
    encoder.value(value, 0)?;
    Ok(encoder.out)
}

struct Encoder<'a> {
    lisp: &'a Interp,
    style: Style,
    out: Vec<u8>,
}

impl Encoder<'_> {
    fn value(&mut self, value: &Value, depth: usize) -> Result<(), Unfit> {
        if depth > MAX_DEPTH || limits::is_halting() {
            return Err(Unfit::TooDeep);
        }
        match value {
            Value::Nil(_) => self.out.extend(b"null"),
            Value::True(_) | Value::Int(_) => self.lisp.write_plain(&mut self.out, value),
            Value::Big(big) => self.out.extend(big.to_string().as_bytes()),
            Value::Float(float) if self.style == Style::Exact && !float.get().is_finite() => {
                return Err(Unfit::Value(value.clone()));
            }
            Value::Str(text)
                if self.style == Style::Exact && std::str::from_utf8(text).is_err() =>
            {
                return Err(Unfit::Value(value.clone()));
            }
            Value::List(items) if items.is_empty_object() => self.out.extend(b"{}"),
            Value::Float(float)
                if self.style != Style::Exact
                    && float.get().fract() == 0.0
                    && float.get().abs() < 1e15 =>
            {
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
                let is_false = items.falses();
                self.each(*b"[]", items, |this, at, item| match is_false(at) {
                    true => {
                        this.out.extend(b"false");
                        Ok(())
                    }
                    false => this.value(item, depth + 1),
                })?
            }
            other => return Err(Unfit::Value(other.clone())),
        }
        Ok(())
    }

    fn is_pair(&self, item: &Value) -> bool {
        let Value::List(pair) = item else { return false };
        matches!(**pair, [Value::Str(_), _])
            || self.style == Style::SymbolKeys && matches!(**pair, [Value::Symbol(_), _])
    }

    fn object(&mut self, pairs: &[Value], depth: usize) -> Result<(), Unfit> {
        self.each(*b"{}", pairs, |this, _, pair| {
            let Some([key, value]) = pair.as_list().map(|pair| &pair[..]) else { return Ok(()) };
            match key {
                Value::Symbol(symbol) => this.string(this.lisp.symbols.name(*symbol)),
                _ => this.value(key, depth)?,
            }
            this.out.push(b':');
            if value.is_nil() && pair.as_list().is_some_and(|pair| pair.is_false_pair()) {
                this.out.extend(b"false");
                return Ok(());
            }
            this.value(value, depth + 1)
        })
    }

    fn each(
        &mut self,
        [open, close]: [u8; 2],
        items: &[Value],
        write: impl Fn(&mut Self, usize, &Value) -> Result<(), Unfit>,
    ) -> Result<(), Unfit> {
        self.out.push(open);
        for (index, item) in items.iter().enumerate() {
            if index > 0 {
                self.out.push(b',');
            }
            write(self, index, item)?;
        }
        self.out.push(close);
        Ok(())
    }

    fn string(&mut self, text: &[u8]) {
        // Escaping can make a text six times as long. If that is too much, the page is about to be ended.
        let escaped = || text.len() + 5 * text.iter().filter(|byte| **byte < b' ').count();
        if text.len() > 16 << 10
            && crate::lisp::memory::afford::<u8>(escaped()).is_err()
            && limits::is_halting()
        {
            return;
        }
        // Writing to a vector cannot fail.
        let _ = serde_json::to_writer(&mut self.out, &String::from_utf8_lossy(text));
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn quoted() -> impl Strategy<Value = String> {
        let text = prop_oneof!["[ab]?", any::<String>(), "(null|false|\\x00|\"|\\\\|\u{2028})*"];
        text.prop_map(|text| serde_json::to_string(&text).unwrap())
    }

    /// JSON in the form that we write, so that what comes back must be the same text.
    fn document() -> impl Strategy<Value = String> {
        let finite = any::<f64>().prop_filter("finite", |it| it.is_finite());
        let leaf = prop_oneof![
            "null|true|false|0|-?[1-9][0-9]{0,40}",
            any::<i64>().prop_map(|it| it.to_string()),
            finite.prop_map(|it| serde_json::to_string(&it).unwrap()),
            quoted(),
        ];
        leaf.prop_recursive(5, 40, 4, |inner| {
            let joined = |each: BoxedStrategy<String>| {
                prop::collection::vec(each, 0..4).prop_map(|items| items.join(","))
            };
            let pairs = |form: fn((String, String)) -> String| {
                joined((quoted(), inner.clone()).prop_map(form).boxed())
            };
            prop_oneof![
                pairs(|(key, value)| format!("{key}:{value}")).prop_map(|it| format!("{{{it}}}")),
                pairs(|(key, value)| format!("[{key},{value}]")).prop_map(|it| format!("[{it}]")),
                joined(inner.clone()).prop_map(|it| format!("[{it}]")),
            ]
        })
    }

    #[test]
    fn what_is_read_is_written_as_it_was() {
        let lisp = std::cell::RefCell::new(Interp::new());
        proptest!(crate::testing::seeded(3000), |(text in document())| {
            let lisp = &mut *lisp.borrow_mut();
            let value = parse_strictly(lisp, text.as_bytes(), Fidelity::Whole).unwrap();
            let written = |value: &Value| encode(lisp, value, Style::Exact).ok().map(String::from_utf8);
            prop_assert_eq!(written(&value), Some(Ok(text.clone())));
            // As `Request:get` gives it, where only a list can remember a `false`.
            let plain = without_literals(lisp, &without_literals(lisp, &Value::json_array(vec![value])));
            prop_assert_eq!(written(&plain), Some(Ok(format!("[{text}]"))));
        });
    }
}
