//! The tokens of SQL, as far as needed to tell code from strings, names and comments.

use std::ops::Range;

use crate::db::Dialect;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Word,
    QuotedName,
    /// A string, or one of MySQL's `/*! comments that are run */`.
    Literal,
    Placeholder,
    /// `??`, which stands for PostgreSQL's operator `?`.
    QuestionMark,
    Other,
}

pub(super) struct Token {
    pub(super) kind: Kind,
    pub(super) range: Range<usize>,
}

/// The tokens of `text` from the byte `start` on.
pub(super) fn tokens(text: &str, start: usize, dialect: Dialect) -> impl Iterator<Item = Token> {
    let (mut at, mut follows_word) = (start, false);
    std::iter::from_fn(move || {
        while at < text.len() {
            let (kind, length) = token(&text.as_bytes()[at..], follows_word, dialect);
            (at, follows_word) = (at + length, kind == Some(Kind::Word));
            if let Some(kind) = kind {
                return Some(Token { kind, range: at - length..at });
            }
        }
        None
    })
}

fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || byte >= 0x80
}

fn run_of(text: &[u8], start: usize, belongs: impl Fn(u8) -> bool) -> usize {
    start + text.iter().skip(start).take_while(|byte| belongs(**byte)).count()
}

/// The length of a string or name that ends with `close`. A doubled `close` is part of it.
fn quoted(text: &[u8], close: u8, backslashes: bool) -> usize {
    let mut at = 1;
    while let Some(byte) = text.get(at) {
        if *byte == close && text.get(at + 1) != Some(&close) {
            return at + 1;
        }
        at += if *byte == close || backslashes && *byte == b'\\' { 2 } else { 1 };
    }
    text.len()
}

fn block_comment(text: &[u8], nests: bool) -> usize {
    let (mut depth, mut at) = (1, 2);
    while depth > 0 && at < text.len() {
        let change = if text[at..].starts_with(b"*/") {
            -1
        } else {
            i32::from(nests && text[at..].starts_with(b"/*"))
        };
        depth += change;
        at += if change == 0 { 1 } else { 2 };
    }
    at
}

/// The length of PostgreSQL's `$tag$ ... $tag$`.
fn dollar_quoted(text: &[u8]) -> Option<usize> {
    let tag = text.get(..=run_of(text, 1, is_word_byte)).filter(|tag| tag.ends_with(b"$"))?;
    Some(memchr::memmem::find(&text[tag.len()..], tag).map_or(text.len(), |at| at + 2 * tag.len()))
}

/// The kind and length of the token that `text` starts with. Blanks and comments have no kind.
fn token(text: &[u8], follows_word: bool, dialect: Dialect) -> (Option<Kind>, usize) {
    use Dialect::{MySql, Postgres, Sqlite};
    let line = || run_of(text, 0, |byte| byte != b'\n');
    let (kind, length) = match (text, dialect) {
        ([..=b' ', ..], _) => return (None, 1),
        ([b'-', b'-', ..], Sqlite | Postgres)
        | ([b'#', ..] | [b'-', b'-'] | [b'-', b'-', ..=b' ', ..], MySql) => return (None, line()),
        ([b'/', b'*', b'!' | b'M', ..], MySql) => (Kind::Literal, block_comment(text, false)),
        ([b'/', b'*', ..], _) => return (None, block_comment(text, dialect == Postgres)),
        ([b'e' | b'E', b'\'', ..], Postgres) => {
            (Kind::Literal, 1 + quoted(&text[1..], b'\'', true))
        }
        ([close @ (b'\'' | b'"'), ..], MySql) | ([close @ b'\'', ..], _) => {
            (Kind::Literal, quoted(text, *close, dialect == MySql))
        }
        ([close @ b'"', ..], _) | ([close @ b'`', ..], Sqlite | MySql) => {
            (Kind::QuotedName, quoted(text, *close, false))
        }
        ([b'[', ..], Sqlite) => {
            (Kind::QuotedName, text.len().min(run_of(text, 0, |byte| byte != b']') + 1))
        }
        ([b'?', b'?', ..], Postgres) => (Kind::QuestionMark, 2),
        ([b'?', ..], _) | ([b'$', b'0'..=b'9', ..], Postgres) => {
            (Kind::Placeholder, run_of(text, 1, |it| it.is_ascii_digit()))
        }
        ([b'$', ..], Postgres) => {
            dollar_quoted(text).map_or((Kind::Other, 1), |length| (Kind::Literal, length))
        }
        ([b':', b':', ..], _) => (Kind::Other, 2),
        ([b':' | b'@' | b'$', next, ..], Sqlite) if is_word_byte(*next) => {
            (Kind::Placeholder, run_of(text, 1, is_word_byte))
        }
        // After a word, as in `items[low:high]`, it is no placeholder.
        ([b':', next, ..], _) if is_word_byte(*next) && !next.is_ascii_digit() && !follows_word => {
            (Kind::Placeholder, run_of(text, 1, is_word_byte))
        }
        ([first, ..], _) if is_word_byte(*first) => {
            (Kind::Word, run_of(text, 0, |byte| is_word_byte(byte) || byte == b'$'))
        }
        _ => (Kind::Other, 1),
    };
    (Some(kind), length)
}
