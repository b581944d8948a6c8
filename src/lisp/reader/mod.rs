//! The reader: from source text to expressions, one top-level form at a time.
//!
//! It also reads templates, in which each run of text is a call that prints it.

mod lexer;
mod names;
mod number;

use std::sync::Arc;

use super::{Builtin, Error, Interp, Kind, List, Result, Source, Span, Value};
pub(crate) use lexer::{Lexer, Position, Tags, Token};
pub(crate) use names::Autoloader;
use names::Names;
pub(super) use names::{Step, replay};

/// How a template is read.
#[derive(Clone, Default)]
pub(crate) struct Template {
    pub(crate) tags: Tags,
    /// What `<%= ... %>` and `<%== ... %>` call in place of `print`.
    pub(crate) echoes: [Option<&'static Builtin>; 2],
}

impl PartialEq for Template {
    fn eq(&self, other: &Self) -> bool {
        let addresses = |it: &Self| it.echoes.map(|echo| echo.map(std::ptr::from_ref));
        *self.tags.open == *other.tags.open
            && *self.tags.close == *other.tags.close
            && self.tags.is_tidy == other.tags.is_tidy
            && addresses(self) == addresses(other)
    }
}

/// Something that has been opened and not yet closed. The reader keeps its own stack of these,
/// so that no nesting overflows Rust's.
struct Frame {
    shape: Shape,
    /// Where its items begin in [`Reader::items`].
    first_item: usize,
    start: usize,
}

#[derive(Clone, Copy, PartialEq)]
enum Shape {
    List,
    Lambda,
    Fexpr,
    Quote,
    Echo,
}

pub(crate) struct Reader<'a> {
    source: &'a Arc<Source>,
    template: Option<&'a Template>,
    lexer: Lexer<'a>,
    frames: Vec<Frame>,
    /// Those of all open frames, so that each list is allocated once and to size.
    items: Vec<Value>,
    /// Whether a `macro` has been expanded, which may depend on anything.
    pub(super) has_expanded: bool,
}

impl<'a> Reader<'a> {
    pub(crate) fn new(
        source: &'a Arc<Source>,
        template: Option<&'a Template>,
        position: Position,
    ) -> Self {
        let lexer = Lexer::new(&source.text, template.map(|template| &template.tags), position);
        Self {
            source,
            template,
            lexer,
            frames: Vec::with_capacity(16),
            items: Vec::with_capacity(32),
            has_expanded: false,
        }
    }

    pub(crate) fn position(&self) -> Position {
        self.lexer.position
    }

    /// The next top-level form, read in the current context. After an error it can go on, to find more.
    pub(crate) fn read(&mut self, lisp: &mut Interp) -> Result<Option<Value>> {
        self.read_noting(lisp, None)
    }

    pub(super) fn read_noting(
        &mut self,
        lisp: &mut Interp,
        steps: Option<&mut Vec<Step>>,
    ) -> Result<Option<Value>> {
        if self.source.is_utf16() {
            let error = Error::text(Kind::InvalidUtf8, "the file is in UTF-16; save it as UTF-8");
            return Err(error.at(Some(&self.span(0))));
        }
        self.form(&mut Names { lisp, steps })
            .map_err(|error| error.at(Some(&self.span(self.lexer.start))))
    }

    /// Where the last token began.
    pub(crate) fn last_span(&self) -> Span {
        self.span(self.lexer.start)
    }

    fn is_tidy(&self) -> bool {
        self.template.is_some_and(|template| template.tags.is_tidy)
    }

    fn span(&self, offset: usize) -> Span {
        Span { source: Arc::clone(self.source), offset }
    }

    fn form(&mut self, names: &mut Names) -> Result<Option<Value>> {
        while let Some(token) = self.lexer.next_token()? {
            names.lisp.stop_if_halting()?;
            let Some(mut value) = self.step(token, names)? else { continue };
            while self.frames.pop_if(|frame| frame.shape == Shape::Quote).is_some() {
                names.lisp.stop_if_halting()?;
                value = value.quoted();
            }
            if self.frames.is_empty() {
                return Ok(Some(value));
            }
            self.items.push(value);
        }
        if self.frames.is_empty() { Ok(None) } else { Err(self.unclosed(None)) }
    }

    fn open(&mut self, shape: Shape, head: Option<Value>) -> Option<Value> {
        self.frames.push(Frame { shape, first_item: self.items.len(), start: self.lexer.start });
        self.items.extend(head);
        None
    }

    fn take_items(&mut self, frame: &Frame) -> List {
        List::located(self.items.drain(frame.first_item..).collect(), self.span(frame.start))
    }

    /// Takes one token, and gives the value that it completes, if any.
    fn step(&mut self, token: Token, names: &mut Names) -> Result<Option<Value>> {
        Ok(match token {
            Token::Open => self.open(Shape::List, None),
            Token::Quote => self.open(Shape::Quote, None),
            Token::Close => Some(self.close(names)?),
            Token::Number(number) => Some(number),
            Token::String(text) => Some(Value::string(text)),
            Token::Name(b"lambda" | b"fn") => self.reshape(Shape::Lambda)?,
            Token::Name(b"lambda-macro" | b"fn-macro") => self.reshape(Shape::Fexpr)?,
            Token::Name(name) => {
                // A quoted name is being defined, or is data.
                if self.frames.last().is_none_or(|frame| frame.shape != Shape::Quote) {
                    names.autoload(None, name)?;
                }
                Some(names.plain(name))
            }
            Token::Prefix(prefix) => {
                let start = self.lexer.start;
                let Some(Token::Name(name)) = self.lexer.next_token()? else {
                    return Err(self
                        .quoting(Kind::SymbolExpected, start)
                        .at(Some(&self.span(start))));
                };
                names.autoload(Some(prefix), name)?;
                Some(names.qualified(prefix, name))
            }
            Token::Text([]) if self.frames.is_empty() || self.is_tidy() => None,
            Token::Text(text) => {
                let call = vec![names.plain(b"print"), Value::string(text)];
                Some(Value::List(List::located(call, self.last_span())))
            }
            Token::Echo { raw } => {
                let echo = self.template.and_then(|template| template.echoes[usize::from(raw)]);
                self.open(
                    Shape::Echo,
                    Some(echo.map_or_else(|| names.plain(b"print"), Value::Builtin)),
                )
            }
            Token::EchoEnd => match self.frames.pop_if(|frame| frame.shape == Shape::Echo) {
                Some(frame) => Some(Value::List(self.take_items(&frame))),
                None => return Err(self.unclosed(Some(Shape::Echo))),
            },
        })
    }

    fn reshape(&mut self, shape: Shape) -> Result<Option<Value>> {
        match self.frames.last_mut() {
            Some(frame) if frame.shape == Shape::List && frame.first_item == self.items.len() => {
                frame.shape = shape
            }
            _ => {
                let error = self.quoting(Kind::InvalidLambda, self.lexer.start);
                return Err(error.hint("fn and lambda can only begin a list"));
            }
        }
        Ok(None)
    }

    fn close(&mut self, names: &mut Names) -> Result<Value> {
        let mut dangling = None;
        while self.frames.pop_if(|frame| frame.shape == Shape::Quote).is_some() {
            dangling = Some(dangling.unwrap_or(Value::NIL).quoted());
        }
        let Some(frame) = self.frames.pop_if(|frame| frame.shape != Shape::Echo) else {
            return Err(self.unbalanced().hint("this ) closes nothing"));
        };
        self.items.extend(dangling);
        let items = self.take_items(&frame);
        Ok(match frame.shape {
            Shape::Lambda => Value::Lambda(items),
            Shape::Fexpr => Value::Fexpr(items),
            _ if items.first().is_some_and(|head| names.is_macro(head)) => {
                self.has_expanded = true;
                names.lisp.eval(&Value::List(items))?
            }
            _ => Value::List(items),
        })
    }

    fn quoting(&self, kind: Kind, start: usize) -> Error {
        let rest = &self.source.text[start..];
        Error::with(kind, Value::string(&rest[..rest.len().min(40)]))
    }

    fn unbalanced(&self) -> Error {
        let read = &self.source.text[..self.lexer.position.offset];
        let tail = &read[read.len().saturating_sub(40)..];
        Error::with(Kind::MissingParenthesis, Value::string([b"...", tail].concat()))
    }

    fn unclosed(&mut self, until: Option<Shape>) -> Error {
        let start = self.frames.last().map_or(self.lexer.start, |frame| frame.start);
        while let Some(frame) = self.frames.pop() {
            self.items.truncate(frame.first_item);
            if Some(frame.shape) == until {
                break;
            }
        }
        self.unbalanced().hint("this ( is never closed").at(Some(&self.span(start)))
    }
}
