//! The pretty-printer, which breaks lines where newLISP does.
//!
//! There are three rules. A control form starts a line, and so does its body. A list starts a line
//! unless it is nested deeper than the last break was. Any item starts a line if this one is full.

use super::Style;
use crate::lisp::{Interp, List, Value, deep, flag, limits};

/// A sub-expression to show between two markers.
#[derive(Clone, Copy)]
pub(crate) struct Highlight<'a> {
    /// The expression's [`List::identity`].
    pub(crate) identity: usize,
    pub(crate) before: &'a [u8],
    pub(crate) after: &'a [u8],
}

pub(super) struct Layout<'a> {
    pub(super) lisp: &'a Interp,
    pub(super) out: &'a mut Vec<u8>,
    pub(super) highlight: Option<Highlight<'a>>,
    /// How many lists are open.
    pub(super) depth: usize,
    width: usize,
    tab: &'a [u8],
    /// Where the line's indentation ends, and how deep that is.
    line_start: usize,
    line_depth: usize,
    /// No line is broken at this offset: only opening parentheses follow a break or a quote.
    unbreakable: Option<usize>,
}

impl<'a> Layout<'a> {
    pub(super) fn new(lisp: &'a Interp, out: &'a mut Vec<u8>) -> Self {
        let style = lisp.setting::<Style>();
        Self {
            width: style.map_or(Style::WIDTH, |style| style.width) as usize,
            tab: style.map_or(Style::TAB, |style| &style.tab),
            line_start: out.len(),
            line_depth: 0,
            unbreakable: None,
            highlight: None,
            depth: 0,
            lisp,
            out,
        }
    }

    pub(super) fn put(&mut self, text: impl AsRef<[u8]>) {
        self.out.extend_from_slice(text.as_ref());
    }

    /// Starts a line, unless one has just been started.
    pub(super) fn break_line(&mut self) {
        if self.unbreakable == Some(self.out.len()) {
            return;
        }
        if self.depth > 0 {
            self.out.push(b'\n');
        }
        for _ in (0..self.depth).take_while(|_| !limits::is_halting()) {
            self.out.extend_from_slice(self.tab);
        }
        (self.line_start, self.line_depth) = (self.out.len(), self.depth);
        self.unbreakable = Some(self.out.len());
    }

    fn is_full(&self) -> bool {
        self.out.len() - self.line_start + self.line_depth > self.width
    }

    pub(super) fn break_if_full(&mut self) {
        if self.is_full() {
            self.break_line();
        }
    }

    pub(super) fn value(&mut self, value: &Value) {
        match value {
            Value::List(items) | Value::Array(items) => self.list("(", items, self.heading(items)),
            Value::Lambda(items) => self.list("(lambda ", items, 0),
            Value::Fexpr(items) => self.list("(lambda-macro ", items, 0),
            Value::Quote(item) => {
                self.put("'");
                self.unbreakable = Some(self.out.len());
                deep(|| item.iter().for_each(|item| self.value(item)));
            }
            atom => self.lisp.write_source(self.out, atom),
        }
    }

    /// How many items stay on the first line of a control form; none if this is no such form.
    fn heading(&self, items: &List) -> usize {
        let symbols = &self.lisp.symbols;
        match items.first() {
            Some(Value::Symbol(head)) if symbols.has(*head, flag::BUILTIN) => {
                match symbols.name(*head) {
                    b"begin" | b"cond" => 1,
                    b"case" | b"define" | b"define-macro" | b"do-until" | b"do-while"
                    | b"doargs" | b"dolist" | b"dostring" | b"dotimes" | b"dotree" | b"for"
                    | b"if" | b"if-not" | b"let" | b"letn" | b"local" | b"macro" | b"unless"
                    | b"until" | b"when" | b"while" => 2,
                    b"letex" => 3,
                    _ => 0,
                }
            }
            _ => 0,
        }
    }

    fn list(&mut self, opening: &str, items: &List, heading: usize) {
        if heading > 0 || self.depth <= self.line_depth || self.is_full() {
            self.break_line();
        }
        let highlight = self.highlight.filter(|it| it.identity == items.identity());
        let stays_unbreakable = self.unbreakable == Some(self.out.len());
        highlight.inspect(|it| self.put(it.before));
        self.put(opening);
        self.unbreakable = stays_unbreakable.then_some(self.out.len());
        self.depth += 1;
        deep(|| self.items(items, heading));
        self.depth -= 1;
        self.put(")");
        highlight.inspect(|it| self.put(it.after));
    }

    pub(super) fn items(&mut self, items: &[Value], heading: usize) {
        for (index, item) in items.iter().enumerate().take_while(|_| !limits::is_halting()) {
            if index > 0 {
                self.put(" ");
            }
            if heading > 0 && index == heading {
                self.break_line();
            } else if index >= heading {
                self.break_if_full();
            }
            self.value(item);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markers_enclose_one_expression_after_its_indentation() {
        let mut lisp = Interp::new();
        let begin = Value::Symbol(lisp.symbols.intern(lisp.context, b"begin"));
        let step = || Value::list([Value::Int(1)]);
        let marked = step();
        let identity = marked.as_list().unwrap().identity();
        let highlight = Highlight { identity, before: b"<", after: b">" };
        let mut out = Vec::new();
        lisp.write_highlighted(&mut out, &Value::list([begin, step(), marked]), highlight);
        assert_eq!(str::from_utf8(&out), Ok("(begin \n (1) \n <(1)>)"));
    }
}
