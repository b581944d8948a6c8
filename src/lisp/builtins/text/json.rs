//! Reading JSON, with newLISP's leniency, messages and positions.

use crate::lisp::value::encode_char;
use crate::lisp::{Args, Builtin, Interp, Result, Sym, Value, deep, limits};

pub(super) static BUILTINS: &[Builtin] =
    &[Builtin::new("json-error", json_error), Builtin::new("json-parse", json_parse)];

const MAX_NESTING: usize = 512;
/// Reading a big integer takes time that grows with the square of its length.
const MAX_DIGITS: usize = 10_000;

/// What is wrong with a text, and at which byte.
pub(crate) type Fault = (&'static str, usize);

#[derive(Clone, Default)]
struct LastFault(Option<Fault>);

fn json_parse(args: &mut Args) -> Result<Value> {
    let text = args.string()?;
    let parsed =
        Parser { lisp: args.lisp, text: &text, at: 0, fidelity: Fidelity::NewLisp }.value(0);
    args.lisp.poll()?;
    if parsed.is_err() || args.lisp.setting::<LastFault>().is_some() {
        args.lisp.setting_mut::<LastFault>().0 = parsed.as_ref().err().copied();
    }
    Ok(parsed.unwrap_or_default())
}

fn json_error(args: &mut Args) -> Result<Value> {
    let fault = args.lisp.setting::<LastFault>().and_then(|last| last.0);
    Ok(fault.map(|(message, offset)| Value::list([message.into(), offset.into()])).into())
}

/// How much of a text its value keeps.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Fidelity {
    /// An integer is cut down to 64 bits.
    NewLisp,
    BigIntegers,
    /// Objects and arrays stay apart too, and what cannot be kept is a fault.
    Whole,
}

/// The first JSON value in `text`.
pub(crate) fn parse_json(
    lisp: &mut Interp,
    text: &[u8],
    fidelity: Fidelity,
) -> Result<Value, Fault> {
    Parser { lisp, text, at: 0, fidelity }.value(0)
}

struct Parser<'a> {
    lisp: &'a mut Interp,
    text: &'a [u8],
    at: usize,
    fidelity: Fidelity,
}

impl<'a> Parser<'a> {
    fn rest(&self) -> &'a [u8] {
        &self.text[self.at..]
    }

    fn skip_while(&mut self, is_skipped: impl Fn(&u8) -> bool) -> usize {
        let count = self.rest().iter().take_while(|byte| is_skipped(byte)).count();
        self.at += count;
        count
    }

    fn skip_one_of(&mut self, bytes: &[u8]) -> bool {
        let is_next = self.rest().first().is_some_and(|byte| bytes.contains(byte));
        self.at += usize::from(is_next);
        is_next
    }

    /// Skips white space, then `token` if it is next.
    fn accept(&mut self, token: &[u8]) -> bool {
        self.skip_while(|byte| (1..=b' ').contains(byte));
        let is_next = self.rest().starts_with(token);
        self.at += if is_next { token.len() } else { 0 };
        is_next
    }

    fn expect(&mut self, token: &[u8], message: &'static str) -> Result<(), Fault> {
        if self.accept(token) { Ok(()) } else { Err((message, self.at)) }
    }

    fn value(&mut self, depth: usize) -> Result<Value, Fault> {
        if self.accept(b"\"") {
            return self.string();
        }
        match self.rest() {
            [b'0'..=b'9', ..] | [b'-' | b'+', b'0'..=b'9', ..] => self.number(),
            [b'[' | b'{', ..] if depth == MAX_NESTING => Err(("JSON nested too deeply", self.at)),
            _ if limits::is_halting() => Err(("JSON too large", self.at)),
            _ if self.accept(b"{") => deep(|| self.object(depth + 1)),
            _ if self.accept(b"[") => deep(|| self.array(depth + 1)),
            _ if self.accept(b"true") => Ok(Value::TRUE),
            _ if self.accept(b"false") => Ok(self.symbol(b"false")),
            _ if self.accept(b"null") => Ok(self.symbol(b"null")),
            _ => Err(("invalid JSON value format", self.at)),
        }
    }

    fn symbol(&mut self, name: &[u8]) -> Value {
        Value::Symbol(self.lisp.symbols.intern(Sym::MAIN, name))
    }

    fn array(&mut self, depth: usize) -> Result<Value, Fault> {
        let mut items = Vec::new();
        while !self.accept(b"]") {
            items.push(self.value(depth)?);
            if !self.accept(b",") {
                self.expect(b"]", "invalid JSON array format")?;
                break;
            }
        }
        Ok(if self.fidelity == Fidelity::Whole { Value::json_array(items) } else { items.into() })
    }

    fn object(&mut self, depth: usize) -> Result<Value, Fault> {
        let mut entries = Vec::new();
        let mut has_more = !self.accept(b"}");
        while has_more {
            self.expect(b"\"", "missing key")?;
            let key = self.string()?;
            self.expect(b":", "missing : colon")?;
            entries.push(Value::list([key, self.value(depth)?]));
            has_more = self.accept(b",");
            if !has_more {
                self.expect(b"}", "invalid JSON object")?;
            }
        }
        Ok(if self.fidelity == Fidelity::Whole { Value::object(entries) } else { entries.into() })
    }

    fn number(&mut self) -> Result<Value, Fault> {
        let start = self.at;
        self.skip_one_of(b"+-");
        self.skip_while(u8::is_ascii_digit);
        let whole = self.at;
        if self.skip_one_of(b".") {
            self.skip_while(u8::is_ascii_digit);
        }
        let is_complete = !self.skip_one_of(b"eE") || {
            self.skip_one_of(b"+-");
            self.skip_while(u8::is_ascii_digit) > 0
        };
        if !is_complete || !matches!(self.rest(), [] | [..=b' ' | b',' | b']' | b'}', ..]) {
            return Err(("invalid JSON number format", self.at));
        }
        let written = str::from_utf8(&self.text[start..self.at]).unwrap_or_default();
        let nearest = if written.starts_with('-') { i64::MIN } else { i64::MAX };
        if self.at > whole {
            let float = written.parse::<f64>().unwrap_or_default();
            let is_kept = float.is_finite() || self.fidelity != Fidelity::Whole;
            return is_kept.then(|| float.into()).ok_or(("JSON number out of range", start));
        }
        match written.parse::<i64>() {
            Ok(int) => Ok(int.into()),
            Err(_) if self.fidelity == Fidelity::NewLisp => Ok(nearest.into()),
            Err(_) if written.len() > MAX_DIGITS => Err(("JSON number too long", start)),
            Err(_) => Ok(written.parse::<num_bigint::BigInt>().ok().into()),
        }
    }

    /// The string whose opening quote has been read.
    fn string(&mut self) -> Result<Value, Fault> {
        let unclosed = ("missing closing quote", self.text.len() + 1);
        let (mut out, mut is_valid) = (Vec::new(), true);
        loop {
            let plain = memchr::memchr2(b'"', b'\\', self.rest()).ok_or(unclosed)?;
            out.extend_from_slice(&self.rest()[..plain]);
            self.at += plain;
            if self.skip_one_of(b"\"") {
                return is_valid.then(|| Value::string(out)).ok_or(("invalid unicode", self.at));
            }
            if let Some(code) = self.code_point() {
                is_valid &= self.fidelity != Fidelity::Whole || char::from_u32(code).is_some();
                encode_char(code, &mut out);
                continue;
            }
            let letter = *self.rest().get(1).ok_or(unclosed)?;
            self.at += 2;
            is_valid &= letter != b'u';
            out.push(match letter {
                b'b' => 8,
                b'f' => 12,
                b'n' => b'\n',
                b'r' => b'\r',
                b't' => b'\t',
                other => other,
            });
        }
    }

    /// Takes a `\uXXXX`, or a surrogate pair of them.
    fn code_point(&mut self) -> Option<u32> {
        let unit = |text: &[u8]| {
            let mut digits = text.strip_prefix(b"\\u")?.get(..4)?.iter();
            digits.try_fold(0, |sum, digit| Some(sum * 16 + char::from(*digit).to_digit(16)?))
        };
        let first = unit(self.rest())?;
        self.at += 6;
        Some(match (first, unit(self.rest())) {
            (0xD800..0xDC00, Some(second @ 0xDC00..0xE000)) => {
                self.at += 6;
                0x10000 + ((first - 0xD800) << 10) + (second - 0xDC00)
            }
            _ => first,
        })
    }
}
