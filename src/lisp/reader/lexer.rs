//! From bytes to tokens.

use memchr::memmem;

use super::number;
use crate::lisp::value::encode_char;
use crate::lisp::{Error, Kind, Result, Str, Value};

/// The tags that enclose the code in a template.
#[derive(Clone)]
pub(crate) struct Tags {
    pub(crate) open: Str,
    pub(crate) close: Str,
    /// Whether a line that holds only code leaves nothing, and `<%%` stands for `<%`.
    pub(crate) is_tidy: bool,
}

impl Default for Tags {
    fn default() -> Self {
        Self { open: "<%".into(), close: "%>".into(), is_tidy: false }
    }
}

pub(crate) enum Token<'a> {
    Open,
    Close,
    Quote,
    Number(Value),
    String(Vec<u8>),
    Name(&'a [u8]),
    /// A name directly before a colon.
    Prefix(&'a [u8]),
    /// In a template, the text between two islands.
    Text(&'a [u8]),
    /// In a template, the start of `<%= ... %>`, or with `raw` of `<%== ... %>`.
    Echo {
        raw: bool,
    },
    EchoEnd,
}

/// How far a lexer has come. Reading can resume from it.
#[derive(Clone, Copy, Default)]
pub(crate) struct Position {
    pub(crate) offset: usize,
    mode: Mode,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Mode {
    /// Outside any island. Plain Lisp stays in this mode.
    #[default]
    Outside,
    /// With `is_alone`, the island has its lines to itself, and takes their blanks with it.
    AtOpenTag {
        is_alone: bool,
    },
    Island {
        start: usize,
        echo: bool,
        is_alone: bool,
    },
}

impl Position {
    pub(crate) fn at(offset: usize) -> Self {
        Self { offset, mode: Mode::Outside }
    }
}

pub(crate) struct Lexer<'a> {
    text: &'a [u8],
    tags: Option<&'a Tags>,
    pub(crate) position: Position,
    /// Where the last token, or the last error, began.
    pub(crate) start: usize,
}

impl<'a> Lexer<'a> {
    pub(crate) fn new(text: &'a [u8], tags: Option<&'a Tags>, position: Position) -> Self {
        Self { text, tags, position, start: position.offset }
    }

    fn rest(&self) -> &'a [u8] {
        &self.text[self.position.offset..]
    }

    fn take(&mut self, length: usize) -> &'a [u8] {
        let taken = &self.rest()[..length];
        self.position.offset += length;
        taken
    }

    fn closes_island(&self, text: &[u8]) -> bool {
        self.tags.is_some_and(|tags| text.starts_with(&tags.close))
    }

    pub(crate) fn next_token(&mut self) -> Result<Option<Token<'a>>> {
        let Some(tags) = self.tags else { return self.lisp_token() };
        loop {
            self.start = self.position.offset;
            match self.position.mode {
                Mode::Outside if self.rest().is_empty() => return Ok(None),
                Mode::Outside => return Ok(Some(Token::Text(self.text_run(tags)))),
                Mode::AtOpenTag { is_alone } => {
                    self.take(tags.open.len());
                    let signs =
                        self.rest().iter().take(2).take_while(|byte| **byte == b'=').count();
                    self.take(signs);
                    self.position.mode =
                        Mode::Island { start: self.start, echo: signs > 0, is_alone };
                    if signs > 0 {
                        return Ok(Some(Token::Echo { raw: signs == 2 }));
                    }
                }
                Mode::Island { start, echo, is_alone } => {
                    self.skip_blanks();
                    if self.rest().is_empty() || tags.is_tidy && self.runs_into_island(tags) {
                        self.start = start;
                        let unclosed =
                            Error::with(Kind::InvalidSyntax, Value::string(&tags.open[..]));
                        return Err(unclosed.hint("this tag is never closed"));
                    }
                    if !self.closes_island(self.rest()) {
                        return self.lisp_token();
                    }
                    self.start = self.position.offset;
                    self.take(tags.close.len());
                    if is_alone {
                        self.take(blank_line_end(self.rest()).unwrap_or(0));
                    }
                    self.position.mode = Mode::Outside;
                    if echo {
                        return Ok(Some(Token::EchoEnd));
                    }
                }
            }
        }
    }

    /// Whether the next word has an opening tag in it, and so is markup.
    fn runs_into_island(&self, tags: &Tags) -> bool {
        let rest = self.rest();
        let word =
            rest.iter().take_while(|byte| **byte > b' ' && !b"\"'(){[".contains(byte)).count();
        let starts = (0..word).take_while(|at| !self.closes_island(&rest[*at..]));
        *tags.open != *tags.close && { starts }.any(|at| rest[at..].starts_with(&tags.open))
    }

    /// Takes the text up to the next island.
    fn text_run(&mut self, tags: &Tags) -> &'a [u8] {
        let Some(length) = memmem::find(self.rest(), &tags.open) else {
            return self.take(self.rest().len());
        };
        if tags.is_tidy && self.rest()[length + tags.open.len()..].starts_with(b"%") {
            let text = self.take(length + tags.open.len());
            self.take(1);
            return text;
        }
        let text = self.take(length);
        let indent = text.iter().rev().take_while(|byte| b" \t".contains(byte)).count();
        let starts_line = matches!(self.text[..self.position.offset - indent], [] | [.., b'\n']);
        let is_alone = tags.is_tidy && starts_line && self.is_code_to_line_end(tags);
        self.position.mode = Mode::AtOpenTag { is_alone };
        if is_alone { &text[..length - indent] } else { text }
    }

    /// Whether an island of plain code starts here, and only blanks follow it on its last line.
    fn is_code_to_line_end(&self, tags: &Tags) -> bool {
        let mut ahead = Self::new(self.text, self.tags, self.position);
        ahead.take(tags.open.len());
        if ahead.rest().starts_with(b"=") {
            return false;
        }
        loop {
            ahead.skip_blanks();
            if let Some(after) = ahead.rest().strip_prefix(&*tags.close) {
                return blank_line_end(after).is_some();
            }
            // The real reading meets the same mistake, and tells of it.
            if !matches!(ahead.lisp_token(), Ok(Some(_))) {
                return false;
            }
        }
    }

    /// Skips white space and comments. A comment ends with its line, or with its island.
    fn skip_blanks(&mut self) {
        while let Some(byte) = self.rest().first().filter(|_| !self.closes_island(self.rest())) {
            let length = match byte {
                ..=b' ' => 1,
                b';' | b'#' => self.length_until(|byte| byte == b'\n' || byte == b'\r'),
                _ => break,
            };
            self.take(length);
        }
    }

    /// How long the token is that has its first byte here, and ends before a byte that `ends` it.
    fn length_until(&self, ends: impl Fn(u8) -> bool) -> usize {
        let rest = self.rest();
        (1..rest.len())
            .find(|at| ends(rest[*at]) || self.closes_island(&rest[*at..]))
            .unwrap_or(rest.len())
    }

    fn lisp_token(&mut self) -> Result<Option<Token<'a>>> {
        self.skip_blanks();
        self.start = self.position.offset;
        let Some(first) = self.rest().first() else { return Ok(None) };
        let mut single = |token| {
            self.take(1);
            token
        };
        Ok(Some(match first {
            b'(' => single(Token::Open),
            b')' => single(Token::Close),
            b'\'' => single(Token::Quote),
            b':' => single(Token::Name(b":")),
            b',' => single(Token::Name(b",")),
            b'"' => Token::String(self.quoted_string()?),
            b'{' => Token::String(self.braced_string()?),
            b'[' => self.bracketed()?,
            _ => self.word(),
        }))
    }

    fn word(&mut self) -> Token<'a> {
        if let Some((number, length)) = number::scan(self.rest()) {
            self.take(length);
            return Token::Number(number);
        }
        let name = self.take(self.length_until(|byte| byte <= b' ' || b"\"'():,".contains(&byte)));
        if self.rest().starts_with(b":") {
            self.take(1);
            return Token::Prefix(name);
        }
        Token::Name(name)
    }

    /// `[text]...[/text]`, or a symbol in square brackets.
    fn bracketed(&mut self) -> Result<Token<'a>> {
        if let Some(body) = self.rest().strip_prefix(b"[text]") {
            let length = memmem::find(body, b"[/text]").ok_or(Kind::MissingTextEnd)?;
            self.take("[text][/text]".len() + length);
            return Ok(Token::String(body[..length].to_vec()));
        }
        let length = memchr::memchr(b']', self.rest()).map_or(self.rest().len(), |at| at + 1);
        Ok(Token::Name(self.take(length)))
    }

    fn unterminated(&self) -> Error {
        let body = &self.text[self.start + 1..];
        Error::with(Kind::StringTooLong, Value::string(&body[..body.len().min(40)]))
            .hint("this string is never closed")
    }

    fn braced_string(&mut self) -> Result<Vec<u8>> {
        let mut depth = 0;
        let end = self.rest().iter().position(|byte| {
            depth += isize::from(*byte == b'{') - isize::from(*byte == b'}');
            depth == 0
        });
        let end = end.ok_or_else(|| self.unterminated())?;
        Ok(self.take(end + 1)[1..end].to_vec())
    }

    fn quoted_string(&mut self) -> Result<Vec<u8>> {
        let mut text = Vec::new();
        self.take(1);
        loop {
            let plain =
                memchr::memchr2(b'"', b'\\', self.rest()).ok_or_else(|| self.unterminated())?;
            text.extend(self.take(plain));
            if self.take(1) == b"\"" {
                return Ok(text);
            }
            let length = unescape(self.rest(), &mut text);
            self.take(length);
        }
    }
}

/// The length of the rest of a line, with its break, if that is all blank.
fn blank_line_end(text: &[u8]) -> Option<usize> {
    let blanks = text.iter().take_while(|byte| b" \t\r".contains(byte)).count();
    text.get(blanks).map_or(Some(blanks), |next| (*next == b'\n').then_some(blanks + 1))
}

/// Appends what the text after a backslash means, and says how much of it was used.
fn unescape(escape: &[u8], out: &mut Vec<u8>) -> usize {
    let digits = |start: usize, count: usize, radix: u32| {
        let mut digits = escape.get(start..start + count)?.iter();
        digits.try_fold(0, |sum, digit| Some(sum * radix + char::from(*digit).to_digit(radix)?))
    };
    let (byte, length) =
        match (escape.first(), digits(0, 3, 10), digits(1, 2, 16), digits(1, 4, 16)) {
            (None, ..) => return 0,
            (_, Some(decimal), ..) => (decimal as u8, 3),
            (Some(b'x'), _, Some(hex), _) => (hex as u8, 3),
            (Some(b'u'), .., Some(code)) => {
                encode_char(code, out);
                return 5;
            }
            (Some(b'n'), ..) => (b'\n', 1),
            (Some(b'r'), ..) => (b'\r', 1),
            (Some(b't'), ..) => (b'\t', 1),
            (Some(b'b'), ..) => (8, 1),
            (Some(b'f'), ..) => (12, 1),
            (Some(other), ..) => (*other, 1),
        };
    out.push(byte);
    length
}
