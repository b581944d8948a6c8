//! Source code as HTML, coloured by the reader's own lexer.

use std::ops::Range;

use super::secrets::{self, MASK};
use crate::lisp::reader::{Lexer, Position, Tags, Token};
use crate::web::view::escape_into;

/// The class of each stretch of the text, in order and without gaps.
fn stretches(text: &[u8], tags: Option<&Tags>) -> Vec<(Range<usize>, &'static str)> {
    let mut lexer = Lexer::new(text, tags, Position::default());
    let (mut found, mut end, mut after_open) = (Vec::new(), 0, false);
    let secrets = secrets::in_source(text, tags);
    // Between tokens there are only blanks, comments and a template's tags.
    let gap = |range: Range<usize>| {
        let is_comment = text[range.clone()].iter().any(|byte| b";#".contains(byte));
        (range, if is_comment { "comment" } else { "tag" })
    };
    while let Ok(Some(token)) = lexer.next_token() {
        let class = match token {
            Token::Open | Token::Close | Token::Quote => "paren",
            Token::Number(_) | Token::Name(b"nil" | b"true") => "number",
            Token::String(_) if secrets.iter().any(|it| it.start == lexer.start) => "secret",
            Token::String(_) => "string",
            Token::Name(_) | Token::Prefix(_) if after_open => "call",
            Token::Name(_) | Token::Prefix(_) => "name",
            Token::Text(_) => "text",
            Token::Echo { .. } | Token::EchoEnd => "tag",
        };
        after_open =
            matches!(token, Token::Open) || after_open && matches!(token, Token::Prefix(_));
        found.extend([gap(end..lexer.start), (lexer.start..lexer.position.offset, class)]);
        end = lexer.position.offset;
    }
    found.push(gap(end..text.len()));
    found
}

/// The HTML of each line. The stretch at `mark` is marked, and `shown` may hide a part of each.
pub(super) fn lines(
    text: &[u8],
    tags: Option<&Tags>,
    mark: Option<usize>,
    shown: Option<&dyn Fn(&str) -> String>,
) -> Vec<String> {
    let mut lines = vec![Vec::new()];
    // A call is marked by its parenthesis and its name.
    let mut marked = 0;
    for (range, class) in stretches(text, tags).into_iter().filter(|(range, _)| !range.is_empty()) {
        if mark.is_some_and(|mark| range.contains(&mark)) {
            marked = if class == "paren" { 2 } else { 1 };
        }
        let element = if marked > 0 && (marked == 2 || class != "text") { "mark" } else { "span" };
        marked -= i32::from(marked > 0 && !text[range.clone()].ends_with(b":"));
        for (index, piece) in text[range].split(|byte| *byte == b'\n').enumerate() {
            if index > 0 {
                lines.push(Vec::new());
            }
            let Some(line) = lines.last_mut() else { continue };
            line.extend(format!("<{element} class=\"{class}\">").bytes());
            let piece = String::from_utf8_lossy(piece.strip_suffix(b"\r").unwrap_or(piece));
            match shown {
                Some(_) if class == "secret" => line.extend(MASK.bytes()),
                Some(shown) if class == "string" => escape_into(line, shown(&piece).as_bytes()),
                _ => escape_into(line, piece.as_bytes()),
            }
            line.extend(format!("</{element}>").bytes());
        }
    }
    lines.truncate(lines.len() - usize::from(text.ends_with(b"\n")));
    lines.iter().map(|line| String::from_utf8_lossy(line).into_owned()).collect()
}
