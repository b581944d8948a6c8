//! Source text, and places in it.

use std::fmt;
use std::sync::Arc;

const BYTE_ORDER_MARK: &[u8] = b"\xEF\xBB\xBF";

/// A file or a string that code was read from.
pub(crate) struct Source {
    /// The path; `None` for a string given to `eval-string` and the like.
    pub(crate) name: Option<String>,
    pub(crate) text: Vec<u8>,
}

impl Source {
    pub(crate) fn string(text: &[u8]) -> Arc<Self> {
        Arc::new(Self { name: None, text: text.to_vec() })
    }

    /// A file that is kept byte for byte, less a byte-order mark.
    pub(crate) fn verbatim(name: &str, text: &[u8]) -> Arc<Self> {
        let text = text.strip_prefix(BYTE_ORDER_MARK).unwrap_or(text).to_vec();
        Arc::new(Self { name: Some(name.to_owned()), text })
    }

    /// A Lisp file. If all its lines end in CRLF, it reads as if they ended in LF. A file with
    /// mixed endings keeps them, since `save` writes long strings unescaped.
    pub(crate) fn file(name: &str, text: &[u8]) -> Arc<Self> {
        let mut breaks = memchr::memchr_iter(b'\n', text).peekable();
        if breaks.peek().is_none() || !breaks.all(|at| text[..at].ends_with(b"\r")) {
            return Self::verbatim(name, text);
        }
        let kept = text.iter().enumerate().filter(|(at, _)| !text[*at..].starts_with(b"\r\n"));
        Self::verbatim(name, &kept.map(|(_, byte)| *byte).collect::<Vec<_>>())
    }

    pub(crate) fn is_utf16(&self) -> bool {
        let marked = matches!(self.text[..], [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..]);
        let unmarked =
            matches!(self.text[..], [1..=255, 0, 1..=255, 0, ..] | [0, 1..=255, 0, 1..=255, ..]);
        self.name.is_some() && (marked || unmarked)
    }
}

/// The line of an offset, counted from 1.
pub(crate) fn line_at(text: &[u8], offset: usize) -> usize {
    memchr::memchr_iter(b'\n', &text[..offset]).count() + 1
}

/// A position in a source. Prints as `file:line:column`.
#[derive(Clone)]
pub(crate) struct Span {
    pub(crate) source: Arc<Source>,
    pub(crate) offset: usize,
}

impl Span {
    fn line_start(&self) -> usize {
        memchr::memrchr(b'\n', &self.source.text[..self.offset]).map_or(0, |at| at + 1)
    }

    /// Counted from 1.
    pub(crate) fn line(&self) -> usize {
        line_at(&self.source.text, self.offset)
    }

    /// Counted from 1, in characters.
    pub(crate) fn column(&self) -> usize {
        let before = &self.source.text[self.line_start()..self.offset];
        String::from_utf8_lossy(before).chars().count() + 1
    }

    /// The source line, and under it a caret at this position.
    pub(crate) fn excerpt(&self) -> String {
        const REACH: usize = 100;
        let line = self.source.text[self.line_start()..].split(|byte| *byte == b'\n').next();
        let line = String::from_utf8_lossy(line.unwrap_or_default());
        let column = self.column() - 1;
        let skipped = column.saturating_sub(REACH);
        let visible = |c: char| if c.is_control() { ' ' } else { c };
        let shown: String = line.chars().skip(skipped).take(2 * REACH).map(visible).collect();
        format!("    {}\n    {}^", shown.trim_end(), " ".repeat(column - skipped))
    }
}

impl fmt::Display for Span {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let name = self.source.name.as_deref().unwrap_or("<string>");
        write!(out, "{name}:{}:{}", self.line(), self.column())
    }
}
