//! Code as it is written, with the place of every name. Unlike the reader, this makes no symbol,
//! expands no macro and stops at no mistake.

pub(super) mod balance;
pub(super) mod islands;
pub(super) mod outline;
#[cfg(test)]
mod tests;

use std::fmt;

use crate::lisp::reader::{Lexer, Position, Tags, Token};

/// Code that is nested deeper is not looked at, which bounds the recursion over a tree.
const MAX_DEPTH: usize = 200;

pub(super) struct Node {
    pub(super) start: usize,
    pub(super) shape: Shape,
}

pub(super) enum Shape {
    List(Vec<Node>),
    /// `<%= ... %>`
    Echo(Vec<Node>),
    Quote(Vec<Node>),
    Name(Name),
    String(String),
    /// What lies between a template's islands.
    Text,
    Number,
}

#[derive(Clone, PartialEq)]
pub(super) struct Name {
    pub(super) prefix: Option<String>,
    pub(super) base: String,
}

impl fmt::Display for Name {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.prefix.iter().try_for_each(|prefix| write!(out, "{prefix}:"))?;
        out.write_str(&self.base)
    }
}

impl Node {
    pub(super) fn name(&self) -> Option<&Name> {
        if let Shape::Name(name) = &self.shape { Some(name) } else { None }
    }

    /// A name without a prefix, or else nothing.
    pub(super) fn word(&self) -> &str {
        self.name().filter(|name| name.prefix.is_none()).map_or("", |name| &name.base)
    }

    pub(super) fn list(&self) -> Option<&[Node]> {
        if let Shape::List(items) = &self.shape { Some(items) } else { None }
    }

    pub(super) fn string(&self) -> Option<&str> {
        if let Shape::String(text) = &self.shape { Some(text) } else { None }
    }

    /// What a quote holds, and any other node itself.
    pub(super) fn unquoted(&self) -> &Self {
        match &self.shape {
            Shape::Quote(quoted) => quoted.first().unwrap_or(self),
            _ => self,
        }
    }

    /// This node and all within it.
    pub(super) fn descendants(&self) -> impl Iterator<Item = &Self> {
        let mut waiting = vec![self];
        std::iter::from_fn(move || {
            let node = waiting.pop()?;
            if let Shape::List(items) | Shape::Echo(items) | Shape::Quote(items) = &node.shape {
                waiting.extend(items.iter().rev());
            }
            Some(node)
        })
    }
}

/// Each token with its start and end, up to the first that is malformed.
pub(super) fn tokens<'a>(
    text: &'a [u8],
    tags: Option<&'a Tags>,
) -> impl Iterator<Item = (Token<'a>, usize, usize)> {
    let mut lexer = Lexer::new(text, tags, Position::default());
    // The reader says what is wrong with such a token.
    std::iter::from_fn(move || {
        Some((lexer.next_token().ok()??, lexer.start, lexer.position.offset))
    })
}

/// The context that a name stands for: `DF` is a variable that holds `Dragonfly`.
pub(super) fn context_named(name: &str) -> &str {
    if name == "DF" { "Dragonfly" } else { name }
}

type Opened = (fn(Vec<Node>) -> Shape, usize, Vec<Node>);

/// The top-level forms. What is left open ends with the text.
pub(super) fn parse(text: &[u8], tags: Option<&Tags>) -> Vec<Node> {
    let lossy = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    let close = |(shape, start, items): Opened| Node { start, shape: shape(items) };
    let (mut forms, mut open, mut prefix) = (Vec::new(), Vec::<Opened>::new(), None);
    for (token, start, _) in tokens(text, tags) {
        let opens: Option<fn(Vec<Node>) -> Shape> = match token {
            Token::Open => Some(Shape::List),
            Token::Quote => Some(Shape::Quote),
            Token::Echo { .. } => Some(Shape::Echo),
            _ => None,
        };
        open.extend(opens.map(|shape| (shape, start, Vec::new())));
        if open.len() > MAX_DEPTH {
            return forms;
        }
        let mut node = match (token, prefix.take()) {
            (Token::Prefix(name), _) => {
                prefix = Some((lossy(name), start));
                continue;
            }
            (Token::Name(name), prefix) => {
                let (prefix, first) = prefix.unzip();
                Node {
                    start: first.unwrap_or(start),
                    shape: Shape::Name(Name { prefix, base: lossy(name) }),
                }
            }
            (Token::String(string), _) => Node { start, shape: Shape::String(lossy(&string)) },
            (Token::Number(_), _) => Node { start, shape: Shape::Number },
            (Token::Text([_, ..]), _) => Node { start, shape: Shape::Text },
            (Token::Close | Token::EchoEnd, _) if let Some(opened) = open.pop() => close(opened),
            _ => continue,
        };
        while let Some((_, start, _)) = open.pop_if(|(_, start, _)| text[*start] == b'\'') {
            node = Node { start, shape: Shape::Quote(vec![node]) };
        }
        open.last_mut().map_or(&mut forms, |(.., items)| items).push(node);
    }
    while let Some(opened) = open.pop() {
        open.last_mut().map_or(&mut forms, |(.., items)| items).push(close(opened));
    }
    forms
}
