//! `parse`: breaking a string into tokens.

use memchr::memmem;

use crate::lisp::builtins::lists::sequences::append_to;
use crate::lisp::reader::{Lexer, Position, Token};
use crate::lisp::regex::Pattern;
use crate::lisp::value::{first_nul, until_nul};
use crate::lisp::{Args, Builtin, Interp, Result, Value};

pub(super) static BUILTINS: &[Builtin] = &[Builtin::new("parse", parse)];

fn parse(args: &mut Args) -> Result<Value> {
    let (text, separator) = (args.string()?, args.maybe(Args::string)?);
    let tokens = match (separator, args.maybe(Args::regex_options)?) {
        _ if text.is_empty() => Vec::new(),
        (None, _) => as_source(args.lisp, until_nul(&text))?,
        (Some(separator), None) => at_text(args.lisp, until_nul(&text), until_nul(&separator))?,
        (Some(source), Some(options)) => {
            let pattern = args.lisp.pattern(&source, options)?;
            at_pattern(args.lisp, &text, &pattern)?
        }
    };
    Ok(tokens.into())
}

fn at_text(lisp: &mut Interp, text: &[u8], separator: &[u8]) -> Result<Vec<Value>> {
    match *separator {
        [] => Ok(vec![Value::string(text)]),
        [byte] => split(lisp, text, 1, |rest| find_soon(byte, rest)),
        _ => {
            let finder = memmem::Finder::new(separator);
            split(lisp, text, separator.len(), |rest| finder.find(rest))
        }
    }
}

/// The parts between the separators of `width` bytes that `find` finds.
#[inline(always)]
fn split(
    lisp: &mut Interp,
    mut rest: &[u8],
    width: usize,
    find: impl Fn(&[u8]) -> Option<usize>,
) -> Result<Vec<Value>> {
    let mut tokens = Vec::with_capacity(rest.len().min(64) / 4 + 1);
    while let Some(length) = find(rest) {
        lisp.poll()?;
        tokens.push(Value::string(&rest[..length]));
        rest = &rest[length + width..];
    }
    tokens.push(Value::string(rest));
    Ok(tokens)
}

/// Most tokens end before a vector search would have begun.
#[inline(always)]
fn find_soon(byte: u8, text: &[u8]) -> Option<usize> {
    let Some((near, far)) = text.split_first_chunk() else {
        return text.iter().position(|it| *it == byte);
    };
    let differences = u64::from_le_bytes(*near) ^ u64::from_le_bytes([byte; 8]);
    first_nul(differences.to_le_bytes()).or_else(|| Some(near.len() + memchr::memchr(byte, far)?))
}

fn at_pattern(lisp: &mut Interp, mut rest: &[u8], pattern: &Pattern) -> Result<Vec<Value>> {
    let (mut tokens, mut matches) = (Vec::new(), pattern.matches(rest));
    while !rest.is_empty()
        && let Some(found) = matches.next(lisp)?
    {
        let separator = found.range();
        // newLISP gives up on the rest of the text at an empty separator.
        if separator.is_empty() {
            return Ok(tokens);
        }
        tokens.push(Value::string(&rest[..separator.start]));
        rest = &rest[separator.end..];
        matches.restart();
    }
    append_to(&mut tokens, &[Value::string(rest)])?;
    Ok(tokens)
}

/// The tokens that the reader would see, as they are written; strings without their delimiters.
fn as_source(lisp: &mut Interp, text: &[u8]) -> Result<Vec<Value>> {
    const TEXT_TAG: &[u8] = b"[text]";
    let (mut tokens, mut lexer) = (Vec::new(), Lexer::new(text, None, Position::default()));
    loop {
        lisp.poll()?;
        let token = lexer.next_token();
        // The tag is a token like any other here, and what follows it is not a string.
        if text[lexer.start..].starts_with(TEXT_TAG) {
            lexer.position = Position::at(lexer.start + TEXT_TAG.len());
            tokens.push(Value::string(TEXT_TAG));
            continue;
        }
        tokens.push(match token? {
            None => return Ok(tokens),
            Some(Token::String(contents)) => Value::string(contents),
            Some(Token::Prefix(name)) => Value::string(name),
            Some(_) => Value::string(&text[lexer.start..lexer.position.offset]),
        });
    }
}
