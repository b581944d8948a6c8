//! Guessing where a parenthesis or a quote is missing, from how the code is laid out.

use super::tokens;
use crate::lisp::line_at;
use crate::lisp::reader::{Tags, Token};

/// How many places are tried. Each costs a pass over the form.
const MAX_GUESSES: usize = 40;

/// The strength of a sign that is enough by itself.
const SURE: usize = 4;

/// The forms whose bodies may hold a template's text.
const BLOCKS: [&str; 31] = [
    "and",
    "begin",
    "case",
    "catch",
    "cond",
    "define",
    "define-macro",
    "do-until",
    "do-while",
    "doargs",
    "dolist",
    "dostring",
    "dotimes",
    "dotree",
    "fn",
    "for",
    "for-query-with-db",
    "if",
    "if-not",
    "lambda",
    "let",
    "letex",
    "letn",
    "local",
    "or",
    "silent",
    "transaction",
    "unless",
    "until",
    "when",
    "while",
];

#[derive(Clone, Copy, PartialEq)]
enum Sign {
    Open {
        is_block: bool,
        has_clauses: bool,
    },
    Close,
    /// An island has ended.
    Text,
    Other,
}

struct Mark {
    sign: Sign,
    start: usize,
    /// Where the code before it ends.
    after: usize,
    /// That of its line.
    indent: usize,
    column: usize,
    is_first_in_line: bool,
}

fn marks(text: &[u8], tags: Option<&Tags>) -> Vec<Mark> {
    let (mut marks, mut after, mut indent, mut line_start) = (Vec::<Mark>::new(), 0, 0, 0);
    for (token, start, end) in tokens(text, tags) {
        let sign = match token {
            Token::Open => Sign::Open { is_block: false, has_clauses: false },
            Token::Close => Sign::Close,
            Token::Text(_) => Sign::Text,
            Token::Prefix(_)
                if matches!(marks.last(), Some(Mark { sign: Sign::Open { .. }, .. })) =>
            {
                continue;
            }
            _ => Sign::Other,
        };
        if let (Token::Name(name), Some(Mark { sign: Sign::Open { is_block, has_clauses }, .. })) =
            (&token, marks.last_mut())
        {
            *is_block = BLOCKS.iter().any(|it| it.as_bytes() == *name);
            *has_clauses = matches!(*name, b"cond" | b"case");
        }
        // An island that ends right after a call's name opens a block, of a macro perhaps.
        if let (
            Sign::Text,
            [.., Mark { sign: Sign::Open { is_block, .. }, .. }, Mark { sign: Sign::Other, .. }],
        ) = (sign, &mut marks[..])
        {
            *is_block = true;
        }
        let line = memchr::memrchr(b'\n', &text[after..start])
            .map(|at| after + at + 1)
            .filter(|_| sign != Sign::Text);
        if let Some(line) = line {
            line_start = line;
            let blanks = text[line..].iter().take_while(|byte| b" \t".contains(byte));
            indent = blanks
                .fold(0, |width, byte| if *byte == b'\t' { width / 8 * 8 + 8 } else { width + 1 });
        }
        marks.push(Mark {
            sign,
            start,
            after,
            indent,
            column: start - line_start,
            is_first_in_line: line.is_some(),
        });
        after = if sign == Sign::Text { after } else { end };
    }
    marks
}

/// The marks before which a list should have ended, if a `)` were added before `added`. With each
/// come the list, and how strong the sign is.
fn oddities(marks: &[Mark], added: Option<usize>) -> Vec<(usize, usize, usize)> {
    let (mut open, mut found) = (Vec::<usize>::new(), Vec::new());
    for (at, mark) in marks.iter().enumerate() {
        if added == Some(at) {
            open.pop();
        }
        if let Some(&innermost) = open.last() {
            let opener = &marks[innermost];
            let is_clause = open.len() > 1
                && matches!(marks[open[open.len() - 2]].sign, Sign::Open { has_clauses: true, .. });
            let is_block = is_clause || matches!(opener.sign, Sign::Open { is_block: true, .. });
            let strength = match mark.sign {
                Sign::Text if !is_block => SURE,
                _ if !mark.is_first_in_line => 0,
                Sign::Close => 2 * usize::from(mark.indent < opener.indent),
                _ if mark.indent <= opener.indent => 2,
                // A body may hang to the left of its form, but operands seldom do.
                _ => usize::from(mark.column <= opener.column && !is_block),
            };
            found.extend((strength > 0).then_some((at, innermost, strength)));
        }
        match mark.sign {
            Sign::Open { .. } => open.push(at),
            Sign::Close => drop(open.pop()),
            _ => {}
        }
    }
    found
}

/// For the list at `unclosed`: where a `)` likely belongs, and where the list opens that it would close.
pub(in crate::dev) fn missing_parenthesis(
    text: &[u8],
    tags: Option<&Tags>,
    unclosed: usize,
) -> Option<(usize, usize)> {
    let all = marks(text, tags);
    let marks = &all[all.iter().position(|mark| mark.start >= unclosed)?..];
    let signs = oddities(marks, None);
    let weight = |signs: &[(usize, usize, usize)]| {
        signs.iter().map(|(.., strength)| strength).sum::<usize>()
    };
    let mended =
        signs.iter().take(MAX_GUESSES).map(|sign| (weight(&oddities(marks, Some(sign.0))), sign));
    let (left, (at, list, strength)) = mended.min_by_key(|(left, _)| *left)?;
    // Code that is not indented has such signs all over.
    (*strength == SURE || left * 2 < weight(&signs)).then(|| (marks[*at].after, marks[*list].start))
}

/// For a `)` that closes nothing: the lines on which the form before it begins and has ended.
pub(in crate::dev) fn early_end(
    text: &[u8],
    tags: Option<&Tags>,
    surplus: usize,
) -> Option<(usize, usize)> {
    let (mut depth, mut form, mut last) = (0_usize, None::<(usize, usize)>, None);
    for mark in marks(text, tags).iter().take_while(|mark| mark.start < surplus) {
        match mark.sign {
            Sign::Open { .. } => {
                if depth == 0 && form.is_none_or(|(_, indent)| mark.indent <= indent) {
                    (form, last) = (Some((mark.start, mark.indent)), None);
                }
                depth += 1;
            }
            Sign::Close => {
                depth = depth.saturating_sub(1);
                last = last.or((depth == 0).then_some(mark.start));
            }
            _ => {}
        }
    }
    Some((line_at(text, form?.0), line_at(text, last?)))
        .filter(|(_, end)| *end < line_at(text, surplus))
}

/// Where the first string in quotes begins that runs over the end of its line or island. All quotes
/// after a missing one pair up wrongly, so the reader stops only at the last.
pub(in crate::dev) fn runaway_string(text: &[u8], tags: Option<&Tags>) -> Option<usize> {
    let runs_over = |string: &[u8]| {
        string.contains(&b'\n')
            || tags.is_some_and(|it| memchr::memmem::find(string, &it.close).is_some())
    };
    // What follows the true end of a string is a blank or a parenthesis.
    let ends_oddly = |end: usize| text.get(end).is_some_and(|next| *next > b' ' && *next != b')');
    let strings = tokens(text, tags)
        .filter(|(token, start, _)| matches!(token, Token::String(_)) && text[*start] == b'"');
    { strings }
        .find(|(_, start, end)| runs_over(&text[*start..*end]) && ends_oddly(*end))
        .map(|(_, start, _)| start)
}
