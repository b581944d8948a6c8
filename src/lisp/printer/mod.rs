//! The printer: from values to text.

mod definitions;
mod float;
mod layout;
pub(super) mod printf;
mod style;

use std::io::Write;

use super::value::until_nul;
use super::{Interp, List, Sym, Value, deep, flag, limits};
pub(crate) use layout::Highlight;
use layout::Layout;
pub(crate) use style::Style;

/// Strings this long print between `[text]` tags.
const LONG_STRING: usize = 2048;

impl Interp {
    /// Appends a value as `string` shows it: a string is its bytes, anything else its source.
    #[inline]
    pub(crate) fn write_plain(&self, out: &mut Vec<u8>, value: &Value) {
        match value {
            Value::Str(text) => out.extend_from_slice(text),
            other => self.write_source(out, other),
        }
    }

    /// Appends a value as `print` shows it. As in newLISP, a string ends at a NUL byte.
    #[inline]
    pub(crate) fn write_printed(&self, out: &mut Vec<u8>, value: &Value) {
        match value {
            Value::Str(text) => out.extend_from_slice(until_nul(text)),
            other => self.write_result(out, other),
        }
    }

    /// Appends a value as the REPL shows it: as source, broken into lines.
    pub(crate) fn write_result(&self, out: &mut Vec<u8>, value: &Value) {
        match value.children() {
            Some(_) => Layout::new(self, out).value(value),
            None => self.write_source(out, value),
        }
    }

    /// Like [`Self::write_result`], with one sub-expression between markers.
    pub(crate) fn write_highlighted(&self, out: &mut Vec<u8>, value: &Value, highlight: Highlight) {
        let mut layout = Layout::new(self, out);
        layout.highlight = Some(highlight);
        layout.value(value);
    }

    pub(crate) fn plain(&self, value: &Value) -> Vec<u8> {
        let mut out = Vec::new();
        self.write_plain(&mut out, value);
        out
    }

    /// Appends a value as it would be written in a program, on one line.
    pub(crate) fn write_source(&self, out: &mut Vec<u8>, value: &Value) {
        match value {
            Value::Symbol(_) | Value::Context(_) if self.symbols.is_dangling(value) => {
                out.extend(b"nil")
            }
            Value::Nil(_) => out.extend(b"nil"),
            Value::True(_) => out.extend(b"true"),
            Value::Int(int) => out.extend_from_slice(itoa::Buffer::new().format(*int).as_bytes()),
            Value::Float(float) => self.write_float(out, float.get()),
            Value::Big(big) => out.extend(format!("{big}L").as_bytes()),
            Value::Str(text) => write_quoted(out, text),
            Value::Symbol(symbol) => self.write_symbol(out, *symbol),
            Value::Context(context) => out.extend(self.symbols.name(*context)),
            Value::Builtin(builtin) => {
                let _ = write!(out, "{}@{:X}", builtin.name, std::ptr::from_ref(*builtin) as usize);
            }
            Value::Foreign(foreign) => out.extend(foreign.describe().as_bytes()),
            Value::Member(member) => {
                out.extend(self.symbols.name(member.holder));
                out.push(b':');
                out.extend(&member.name);
            }
            Value::Quote(item) => self.write_items(out, "'", item, ""),
            Value::List(items) | Value::Array(items) => self.write_items(out, "(", items, ")"),
            Value::Lambda(items) => self.write_items(out, "(lambda ", items, ")"),
            Value::Fexpr(items) => self.write_items(out, "(lambda-macro ", items, ")"),
        }
    }

    fn write_items(&self, out: &mut Vec<u8>, open: &str, items: &List, close: &str) {
        out.extend(open.as_bytes());
        deep(|| {
            for (index, item) in items.iter().enumerate().take_while(|_| !limits::is_halting()) {
                if index > 0 {
                    out.push(b' ');
                }
                self.write_source(out, item);
            }
        });
        out.extend(close.as_bytes());
    }

    /// With its context, unless the name alone would read as this symbol.
    fn write_symbol(&self, out: &mut Vec<u8>, symbol: Sym) {
        let (home, name) = (self.symbols.context_of(symbol), self.symbols.name(symbol));
        let is_global = |symbol| self.symbols.has(symbol, flag::GLOBAL);
        let needs_prefix = match home {
            Sym::MAIN if self.context == Sym::MAIN || self.symbols.has(symbol, flag::CONTEXT) => {
                false
            }
            Sym::MAIN => !is_global(symbol) || self.symbols.find(self.context, name).is_some(),
            _ => home != self.context || self.symbols.find(Sym::MAIN, name).is_some_and(is_global),
        };
        if needs_prefix {
            out.extend(self.symbols.name(home));
            out.push(b':');
        }
        out.extend(name);
    }
}

fn write_quoted(out: &mut Vec<u8>, text: &[u8]) {
    if text.len() >= LONG_STRING && memchr::memmem::find(text, b"[/text]").is_none() {
        return out.extend([b"[text]", text, b"[/text]"].concat());
    }
    write_escaped(out, text);
}

fn write_escaped(out: &mut Vec<u8>, text: &[u8]) {
    out.push(b'"');
    for &byte in text {
        match byte {
            b'"' | b'\\' => out.extend([b'\\', byte]),
            b'\n' => out.extend(b"\\n"),
            b'\r' => out.extend(b"\\r"),
            b'\t' => out.extend(b"\\t"),
            8 => out.extend(b"\\b"),
            12 => out.extend(b"\\f"),
            ..b' ' => out.extend([b'\\', b'0', b'0' + byte / 10, b'0' + byte % 10]),
            _ => out.push(byte),
        }
    }
    out.push(b'"');
}
