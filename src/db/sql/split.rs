//! Where one statement ends and the next begins.

use std::ops::Range;

use super::lexer::{Kind, Token, tokens};
use crate::db::Dialect;

/// The statements of a script, without their delimiters and the comments between them.
///
/// MySQL's `DELIMITER` lines are followed, and a `\command` of psql's counts as a statement.
pub(in crate::db) fn split(text: &str, dialect: Dialect) -> Vec<Range<usize>> {
    let (mut statements, mut at, mut delimiter) = (Vec::new(), 0, ";");
    while let Some(first) = tokens(text, at, dialect).next() {
        let start = first.range.start;
        let line = || text[start..].lines().next().unwrap_or_default();
        let named =
            is_delimiter_command(text, &first, dialect).then(|| line().split_whitespace().nth(1));
        if let Some(named) = named.flatten() {
            (delimiter, at) = (named, start + line().len());
            continue;
        }
        let (end, next) = match dialect {
            Dialect::Postgres if text[start..].starts_with('\\') => {
                (start + line().len(), start + line().len())
            }
            _ if delimiter == ";" => end_at_semicolon(text, start, dialect),
            _ => end_at_delimiter(text, start, delimiter),
        };
        statements.extend((start < end).then_some(start..end));
        at = next;
    }
    statements
}

fn is_delimiter_command(text: &str, token: &Token, dialect: Dialect) -> bool {
    dialect == Dialect::MySql && text[token.range.clone()].eq_ignore_ascii_case("delimiter")
}

/// Where the statement ends, and where to look for the next.
fn end_at_delimiter(text: &str, start: usize, delimiter: &str) -> (usize, usize) {
    let code = tokens(text, start, Dialect::MySql)
        .filter(|it| !matches!(it.kind, Kind::Literal | Kind::QuotedName));
    // In `END$$`, it is part of a word.
    let found = code
        .flat_map(|token| token.range)
        .find(|at| text.as_bytes()[*at..].starts_with(delimiter.as_bytes()));
    found.map_or((text.len(), text.len()), |at| (at, at + delimiter.len()))
}

fn end_at_semicolon(text: &str, start: usize, dialect: Dialect) -> (usize, usize) {
    let (mut body, mut end) = (Body::default(), start);
    for token in tokens(text, start, dialect) {
        let written = &text[token.range.clone()];
        if written == ";" && !body.is_open() {
            return (end, token.range.end);
        }
        if body.last == ";" && is_delimiter_command(text, &token, dialect) {
            return (end, token.range.start);
        }
        body.read(written, dialect);
        end = token.range.end;
    }
    (end, text.len())
}

/// Follows the body of a trigger, function or rule, whose semicolons do not end the statement.
#[derive(Default)]
struct Body<'a> {
    first: &'a str,
    last: &'a str,
    is_routine: bool,
    is_other: bool,
    parentheses: usize,
    blocks: usize,
}

impl<'a> Body<'a> {
    fn is_open(&self) -> bool {
        self.parentheses + self.blocks > 0
    }

    fn read(&mut self, token: &'a str, dialect: Dialect) {
        let any =
            |token: &str, words: &[&str]| words.iter().any(|it| token.eq_ignore_ascii_case(it));
        let (is, is_first) = (|words: &[&str]| any(token, words), self.first.is_empty());
        let is_routine = is(&["trigger"])
            || dialect != Dialect::Sqlite && is(&["function", "procedure", "event"]);
        // Those words may also name a table or a column.
        self.is_other |= !self.is_routine && is(&["table", "view", "index"]);
        self.is_routine |= is_routine && !self.is_other && any(self.first, &["create", "alter"]);
        match dialect {
            Dialect::Sqlite if self.is_routine && is(&["begin"]) => self.blocks = 1,
            Dialect::Sqlite if self.last == ";" && is(&["end"]) => self.blocks = 0,
            Dialect::Postgres if token == "(" => self.parentheses += 1,
            Dialect::Postgres if token == ")" => {
                self.parentheses = self.parentheses.saturating_sub(1)
            }
            Dialect::Postgres
                if self.is_routine && any(self.last, &["begin"]) && is(&["atomic"]) =>
            {
                self.blocks += 1
            }
            Dialect::Postgres if self.blocks > 0 && is(&["case"]) => self.blocks += 1,
            Dialect::Postgres if is(&["end"]) => self.blocks = self.blocks.saturating_sub(1),
            // Only MySQL's own parser can find the end of a block, so it gets all that follows.
            Dialect::MySql => {
                let opens_block = match (is_first, self.is_routine) {
                    (false, false) => any(self.first, &["begin"]) && is(&["atomic"]),
                    _ => {
                        is(&["if", "case", "loop", "while", "repeat"])
                            || !is_first && is(&["begin"])
                    }
                };
                self.blocks |= usize::from(opens_block);
            }
            _ => {}
        }
        self.first = if is_first { token } else { self.first };
        self.last = token;
    }
}
