//! Symbols and contexts as the code that defines them: what `source` and `save` write.

use super::layout::{Highlight, Layout};
use super::{LONG_STRING, write_escaped};
use crate::lisp::reader::{Lexer, Position, Token};
use crate::lisp::{Interp, List, Result, Sym, Value, flag};

/// How many bytes of a long string go on one line.
const STRING_PIECE: usize = 72;

impl Interp {
    /// Appends the code that gives `symbol` its present value, and a blank line.
    pub(crate) fn write_definition(
        &self,
        out: &mut Vec<u8>,
        symbol: Sym,
        highlight: Option<Highlight>,
    ) {
        let mut layout = Layout::new(self, out);
        layout.highlight = highlight;
        layout.definition(symbol, &self.symbols.get(symbol));
    }

    /// Appends the definitions of all that is in a context; for `MAIN`, other contexts first.
    pub(crate) fn write_context(&mut self, out: &mut Vec<u8>, context: Sym) -> Result<()> {
        let (contexts, members): (Vec<_>, Vec<_>) = (self.symbols.members(context).into_iter())
            .partition(|member| self.symbols.has(*member, flag::CONTEXT));
        for inner in contexts.into_iter().filter(|inner| *inner != context) {
            self.write_context(out, inner)?;
        }
        if context != Sym::MAIN {
            out.extend([b"\n(context '", self.symbols.name(context), b")\n\n"].concat());
        }
        self.in_context(context, |lisp| {
            members.into_iter().try_for_each(|member| {
                if lisp.is_worth_saving(member) {
                    lisp.write_definition(out, member, None);
                }
                lisp.poll()
            })
        })?;
        if context != Sym::MAIN {
            out.extend(b"\n(context MAIN)\n\n");
        }
        Ok(())
    }

    fn is_worth_saving(&self, symbol: Sym) -> bool {
        match self.symbols.get(symbol) {
            Value::Nil(_) | Value::Builtin(_) | Value::Foreign(_) => false,
            Value::True(_) | Value::Symbol(_) if self.symbols.has(symbol, flag::BUILTIN) => false,
            _ => !self.symbols.name(symbol).starts_with(b"$"),
        }
    }
}

/// Whether the reader would take `name` for a symbol.
fn is_readable(name: &[u8]) -> bool {
    let first = Lexer::new(name, None, Position::default()).next_token();
    let is_open_bracket = name.starts_with(b"[") && !name.ends_with(b"]");
    matches!(first, Ok(Some(Token::Name(read))) if read == name) && !is_open_bracket
}

/// The dimensions of an array, and whether its items are all atoms.
fn shape<'a>(mut rows: &'a List) -> (Vec<usize>, bool) {
    let (mut sizes, mut level) = (vec![rows.len()], vec![rows]);
    while let Some(Value::Array(first)) = rows.first() {
        let alike = |row: &'a Value| match row {
            Value::Array(row) if row.len() == first.len() => Some(row),
            _ => None,
        };
        let all = level.iter().flat_map(|rows| rows.iter());
        let Some(next) = all.map(alike).collect() else { break };
        (rows, level) = (first, next);
        sizes.push(rows.len());
    }
    let is_flat = level.iter().all(|row| row.iter().all(|item| item.as_sequence().is_none()));
    (sizes, is_flat)
}

impl Layout<'_> {
    fn has(&self, symbol: Sym, flags: u16) -> bool {
        self.lisp.symbols.has(symbol, flags)
    }

    fn definition(&mut self, symbol: Sym, value: &Value) {
        match value {
            Value::Builtin(_) | Value::Foreign(_) => {}
            Value::Lambda(items) => self.function(symbol, "(define (", items, value),
            Value::Fexpr(items) => self.function(symbol, "(define-macro (", items, value),
            _ => {
                self.setter(symbol);
                self.depth = 1;
                self.data(value);
                self.put(")");
            }
        }
        self.put("\n\n");
    }

    /// `(set 'name `, or what takes its place for a constant, a global or an unreadable name.
    fn setter(&mut self, symbol: Sym) {
        let is_constant = self.has(symbol, flag::PROTECTED) && !self.has(symbol, flag::MACRO);
        self.put(if is_constant { "(constant " } else { "(set " });
        let is_global = self.has(symbol, flag::GLOBAL);
        if is_global {
            self.put("(global ");
        }
        if is_readable(self.lisp.symbols.name(symbol)) {
            self.put("'");
            self.value(&Value::Symbol(symbol));
        } else {
            self.put(" ");
            self.sym_call(symbol, "MAIN:");
            self.put(" ");
        }
        self.put(if is_global { ") " } else { " " });
    }

    fn sym_call(&mut self, symbol: Sym, prefix: &str) {
        let symbols = &self.lisp.symbols;
        self.put("(sym ");
        write_escaped(self.out, symbols.name(symbol));
        self.put(
            [b" ", prefix.as_bytes(), symbols.name(symbols.context_of(symbol)), b")"].concat(),
        );
    }

    fn data(&mut self, value: &Value) {
        match value {
            Value::List(items) => self.quoted_list(items),
            Value::Array(rows) => {
                let (sizes, is_flat) = shape(rows);
                self.put("(array ");
                sizes.iter().for_each(|size| self.put(format!("{size} ")));
                self.put("(flat ");
                self.quoted_list(rows);
                // Flattening all the way would take the items apart too.
                self.put(if is_flat { "))".into() } else { format!(" {}))", sizes.len() - 1) });
            }
            Value::Str(text) if text.len() >= LONG_STRING => {
                self.put("(append  ");
                for piece in text.chunks(STRING_PIECE) {
                    self.put("\n  ");
                    write_escaped(self.out, piece);
                }
                self.put(")");
            }
            Value::Symbol(_) | Value::Member(_) | Value::Quote(_) => {
                self.value(&value.clone().quoted());
            }
            _ if value.as_constant_symbol().is_some() => self.value(&value.clone().quoted()),
            _ => self.value(value),
        }
    }

    fn quoted_list(&mut self, items: &List) {
        self.put("'(");
        self.depth += 1;
        if matches!(items.first(), Some(Value::List(_) | Value::Array(_))) {
            self.break_line();
        }
        self.items(items, 0);
        self.put(")");
    }

    fn function(&mut self, symbol: Sym, opening: &str, items: &List, function: &Value) {
        let is_protected = self.has(symbol, flag::PROTECTED);
        let is_readable = is_readable(self.lisp.symbols.name(symbol));
        match items.first() {
            None if is_readable && !is_protected => self.define(symbol, opening, &[], &[]),
            Some(Value::List(parameters)) if is_readable && !is_protected => {
                self.define(symbol, opening, parameters, &items[1..]);
            }
            _ => {
                if is_protected {
                    self.put("\n\n");
                }
                if is_protected || is_readable {
                    self.setter(symbol);
                } else {
                    self.put("(set ");
                    self.sym_call(symbol, "");
                    self.put(" ");
                }
                if self.has(symbol, flag::GLOBAL) {
                    self.out.pop();
                }
                self.depth = 1;
                self.break_line();
                self.value(function);
                self.put(")");
            }
        }
    }

    fn define(&mut self, symbol: Sym, opening: &str, parameters: &[Value], body: &[Value]) {
        self.put(opening);
        self.value(&Value::Symbol(symbol));
        self.put(" ");
        self.depth = 3;
        for (index, parameter) in parameters.iter().enumerate() {
            self.put(if index > 0 { " " } else { "" });
            self.value(parameter);
        }
        self.put(")");
        self.depth = 2;
        self.break_line();
        for (index, form) in body.iter().enumerate() {
            self.break_if_full();
            self.value(form);
            if body.get(index + 1).is_some_and(|next| needs_space(form, next)) {
                self.put(" ");
            }
        }
        self.put(")");
        if self.has(symbol, flag::GLOBAL) {
            self.put("\n\n(global '");
            self.value(&Value::Symbol(symbol));
            self.put(")");
        }
    }
}

/// In a body, newLISP spaces only atoms. We also keep `'a b` from running together.
fn needs_space(mut form: &Value, next: &Value) -> bool {
    if !matches!(next, Value::Str(_)) && next.children().is_none() {
        while let Value::Quote(quoted) = form
            && let [inner] = &**quoted
        {
            form = inner;
        }
    }
    form.children().is_none()
}
