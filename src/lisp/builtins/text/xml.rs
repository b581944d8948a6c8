//! Reading XML, with newLISP's leniency, messages and positions. Entities are left as they are.

use memchr::{memchr, memmem};

use crate::lisp::value::until_nul;
use crate::lisp::{Args, Builtin, Error, Interp, Result, Sym, Value, deep};

pub(super) static BUILTINS: &[Builtin] = &[
    Builtin::new("xml-error", xml_error),
    Builtin::new("xml-parse", xml_parse),
    Builtin::new("xml-type-tags", xml_type_tags),
];

const MAX_NESTING: usize = 512;

const NO_WHITESPACE: i64 = 1;
const NO_EMPTY_ATTRIBUTES: i64 = 2;
const NO_COMMENTS: i64 = 4;
const NAMES_AS_SYMBOLS: i64 = 8;
const SXML_ATTRIBUTES: i64 = 16;

/// The kinds of node, in the order of `xml-type-tags`.
#[derive(Clone, Copy)]
enum Node {
    Text,
    Cdata,
    Comment,
    Element,
}

/// The tags may be any values, so they are kept in a symbol rather than in a setting.
const TAGS_HOLDER: &[u8] = b"$xml-type-tags";

#[derive(Clone, Default)]
struct LastFault(Option<(&'static str, usize)>);

fn type_tags(lisp: &Interp) -> [Value; 4] {
    let held = lisp.symbols.find(Sym::MAIN, TAGS_HOLDER).map(|holder| lisp.symbols.get(holder));
    let chosen = held.and_then(|held| held.as_list()?.first_chunk().cloned());
    chosen.unwrap_or_else(|| ["TEXT", "CDATA", "COMMENT", "ELEMENT"].map(Value::from))
}

fn xml_type_tags(args: &mut Args) -> Result<Value> {
    if !args.is_empty() {
        let tags = Value::list([args.value()?, args.value()?, args.value()?, args.value()?]);
        let holder = args.lisp.symbols.intern(Sym::MAIN, TAGS_HOLDER);
        args.lisp.symbols.force(holder, tags);
    }
    Ok(Value::list(type_tags(args.lisp)))
}

fn xml_error(args: &mut Args) -> Result<Value> {
    let fault = args.lisp.setting::<LastFault>().and_then(|last| last.0);
    Ok(fault.map(|(message, offset)| Value::list([message.into(), offset.into()])).into())
}

fn xml_parse(args: &mut Args) -> Result<Value> {
    let (text, options) = (args.string()?, args.maybe(Args::int)?.unwrap_or(0));
    let context = args.maybe(Args::context_or_new)?.unwrap_or(args.lisp.context);
    let (callback, tags) = (args.optional()?, type_tags(args.lisp));
    let text = until_nul(&text);
    let mut parser = Parser { lisp: args.lisp, text, at: 0, options, context, callback, tags };
    let (nodes, fault) = match parser.nodes(None, 0) {
        Ok(nodes) => (nodes.into(), None),
        Err(Stop::Fault(message, offset)) => (Value::NIL, Some((message, offset))),
        Err(Stop::Error(error)) => return Err(error),
    };
    args.lisp.setting_mut::<LastFault>().0 = fault;
    Ok(nodes)
}

enum Stop {
    /// What is wrong with the text, and at which byte.
    Fault(&'static str, usize),
    Error(Error),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

struct Parser<'a> {
    lisp: &'a mut Interp,
    text: &'a [u8],
    at: usize,
    options: i64,
    context: Sym,
    callback: Option<Value>,
    tags: [Value; 4],
}

fn is_space(byte: &u8) -> bool {
    *byte <= b' '
}

fn skip_spaces(text: &[u8]) -> &[u8] {
    &text[text.iter().take_while(|byte| is_space(byte)).count()..]
}

/// Takes bytes from the front of `rest` until one `ends` them, and the spaces after them.
fn take_word<'a>(rest: &mut &'a [u8], ends: impl Fn(&u8) -> bool) -> &'a [u8] {
    let (word, after) = rest.split_at(rest.iter().position(ends).unwrap_or(rest.len()));
    *rest = skip_spaces(after);
    word
}

/// Where the tag that starts `text` has its `>`. One in an attribute's value does not count.
fn tag_end(text: &[u8]) -> Option<usize> {
    let mut at = 0;
    loop {
        at += memchr::memchr2(b'>', b'=', &text[at..])?;
        if text[at] == b'>' {
            return Some(at);
        }
        at += 1;
        if let [quote @ (b'"' | b'\''), value @ ..] = skip_spaces(&text[at..]) {
            match memchr(*quote, value) {
                Some(length) => at = text.len() - value.len() + length,
                None => return memchr(b'>', text),
            }
        }
    }
}

impl<'a> Parser<'a> {
    fn rest(&self) -> &'a [u8] {
        &self.text[self.at..]
    }

    fn has(&self, option: i64) -> bool {
        self.options & option != 0
    }

    /// The nodes up to the closing tag of `parent`, or else up to the last tag.
    fn nodes(&mut self, parent: Option<&[u8]>, depth: usize) -> Result<Vec<Value>, Stop> {
        let mut nodes = Vec::new();
        while let Some(length) = memchr(b'<', self.rest()) {
            self.lisp.poll()?;
            let text = &self.rest()[..length];
            let is_prologue = parent.is_none() && nodes.is_empty();
            let is_blank = text.is_empty() || self.has(NO_WHITESPACE) && text.iter().all(is_space);
            if !is_prologue && !is_blank {
                nodes.push(self.leaf(Node::Text, text));
            }
            self.at += length;
            let start = self.at;
            let node = match self.rest() {
                [_, b'/', ..] => return self.closing_tag(parent).map(|()| nodes),
                [_, b'?', ..] => {
                    self.enclosed("<?", "?>", "expecting closing tag sequence '?>'")?;
                    continue;
                }
                rest if rest.starts_with(b"<!DOCTYPE") => {
                    self.document_type()?;
                    continue;
                }
                rest if rest.starts_with(b"<!--") => {
                    let comment = self.enclosed("<!--", "-->", "expected closing tag: -->")?;
                    (!self.has(NO_COMMENTS)).then(|| self.leaf(Node::Comment, comment))
                }
                rest if rest.starts_with(b"<![CDATA[") => {
                    let data = self.enclosed("<![CDATA[", "]]>", "expected closing tag: ]]>")?;
                    Some(self.leaf(Node::Cdata, data))
                }
                _ if depth == MAX_NESTING => {
                    return Err(Stop::Fault("XML nested too deeply", start));
                }
                _ => Some(deep(|| self.element(depth + 1))?),
            };
            if let Some(callback) = &self.callback {
                let operands = [node.clone().into(), start.into(), (self.at - start).into()];
                self.lisp.call(callback, &operands)?;
            }
            nodes.extend(node);
        }
        Ok(nodes)
    }

    fn leaf(&self, kind: Node, text: &[u8]) -> Value {
        match &self.tags[kind as usize] {
            Value::Nil(_) => Value::string(text),
            tag => Value::list([tag.clone(), Value::string(text)]),
        }
    }

    /// Takes what lies between `open`, which is next, and `close`.
    fn enclosed(&mut self, open: &str, close: &str, fault: &'static str) -> Result<&'a [u8], Stop> {
        let inside = &self.rest()[open.len()..];
        let length = memmem::find(inside, close.as_bytes()).ok_or(Stop::Fault(fault, self.at))?;
        self.at += open.len() + length + close.len();
        Ok(&inside[..length])
    }

    fn document_type(&mut self) -> Result<(), Stop> {
        let (start, rest) = (self.at, self.rest());
        if self.enclosed("<!", ">", "error in DTD: expected '>'")?.contains(&b'[') {
            let after = memchr::memchr_iter(b']', rest)
                .find_map(|at| skip_spaces(&rest[at + 1..]).strip_prefix(b">"));
            self.at = self.text.len() - after.ok_or(Stop::Fault("expected: ]>", start))?.len();
        }
        Ok(())
    }

    fn closing_tag(&mut self, parent: Option<&[u8]>) -> Result<(), Stop> {
        let start = self.at;
        let parent = parent.ok_or(Stop::Fault("closing tag has no opening", start))?;
        let name = self.enclosed("</", ">", "missing closing >")?;
        name.starts_with(parent)
            .then_some(())
            .ok_or(Stop::Fault("closing tag doesn't match", start))
    }

    fn element(&mut self, depth: usize) -> Result<Value, Stop> {
        let length = tag_end(self.rest()).ok_or(Stop::Fault("expected closing tag: >", self.at))?;
        let tag = &self.rest()[1..length];
        let (inside, is_empty) = tag.strip_suffix(b"/").map_or((tag, false), |tag| (tag, true));
        let mut rest = skip_spaces(inside);
        let name = take_word(&mut rest, is_space);
        let mut element = Vec::with_capacity(4);
        let kind = self.tags[Node::Element as usize].clone();
        let is_tagged = !kind.is_nil();
        element.extend(is_tagged.then_some(kind));
        element.push(self.name(name));
        let mut attributes = self.attributes(rest, self.at + 1 + inside.len())?;
        if !attributes.is_empty() || !self.has(NO_EMPTY_ATTRIBUTES) {
            if self.has(SXML_ATTRIBUTES) {
                attributes.insert(0, Value::Symbol(self.lisp.symbols.intern(Sym::MAIN, b"@")));
            }
            element.push(attributes.into());
        }
        self.at += length + 1;
        let children = if is_empty { Vec::new() } else { self.nodes(Some(name), depth)? };
        if is_tagged {
            element.push(children.into());
        } else {
            element.extend(children);
        }
        Ok(element.into())
    }

    /// The attributes in `rest`, which ends at offset `end` of the text.
    fn attributes(&mut self, mut rest: &[u8], end: usize) -> Result<Vec<Value>, Stop> {
        let mut attributes = Vec::new();
        loop {
            let name = take_word(&mut rest, |byte| is_space(byte) || *byte == b'=');
            if name.is_empty() {
                return Ok(attributes);
            }
            let missing = Stop::Fault("expected '=' in attributes", end - rest.len());
            rest = skip_spaces(rest.strip_prefix(b"=").ok_or(missing)?);
            let [quote @ (b'"' | b'\''), value @ ..] = rest else {
                let message = "attribute values must be delimited by \" or ' ";
                return Err(Stop::Fault(message, end - rest.len()));
            };
            let length = memchr(*quote, value).ok_or(Stop::Fault("incorrect attribute", end))?;
            attributes.push(Value::list([self.name(name), Value::string(&value[..length])]));
            rest = skip_spaces(&value[length + 1..]);
        }
    }

    fn name(&mut self, name: &[u8]) -> Value {
        if !self.has(NAMES_AS_SYMBOLS) {
            return Value::string(name);
        }
        let dotted: Vec<u8> =
            name.iter().map(|byte| if *byte == b':' { b'.' } else { *byte }).collect();
        Value::Symbol(self.lisp.symbols.intern(self.context, &dotted))
    }
}
