//! Colour in a terminal.

use std::io::IsTerminal;

use crate::lisp::reader::{Lexer, Position, Token};

/// ANSI codes, from the eight colours that every theme keeps readable.
pub(super) const BOLD: &str = "1";
pub(super) const RED: &str = "31";
const FAINT: &str = "2";
const GREEN: &str = "32";
const MAGENTA: &str = "35";
const CYAN: &str = "36";

/// Whether standard output is a terminal whose user has not declined colour.
pub(super) fn is_wanted() -> bool {
    std::io::stdout().is_terminal()
        && std::env::var_os("NO_COLOR").is_none_or(|it| it.is_empty())
        && std::env::var_os("TERM").is_some_and(|it| it != "dumb")
}

pub(super) fn paint(style: &str, text: &[u8]) -> Vec<u8> {
    [b"\x1b[", style.as_bytes(), b"m", text, b"\x1b[0m"].concat()
}

/// Lisp, coloured by the reader's own lexer. What that cannot read stays plain.
pub(super) fn code(text: &[u8]) -> Vec<u8> {
    let mut lexer = Lexer::new(text, None, Position::default());
    let (mut shown, mut end, mut after_open) = (Vec::new(), 0, false);
    // Between tokens there are only blanks and comments.
    let gap = |gap: &[u8]| match gap.trim_ascii() {
        [b';' | b'#', ..] => paint(FAINT, gap),
        _ => gap.to_vec(),
    };
    while let Ok(Some(token)) = lexer.next_token() {
        let style = match token {
            Token::Number(_) | Token::Name(b"nil" | b"true") => Some(CYAN),
            Token::String(_) => Some(GREEN),
            Token::Name(_) | Token::Prefix(_) if after_open => Some(MAGENTA),
            _ => None,
        };
        after_open =
            matches!(token, Token::Open) || after_open && matches!(token, Token::Prefix(_));
        let written = &text[lexer.start..lexer.position.offset];
        shown.extend(gap(&text[end..lexer.start]));
        shown.extend(style.map_or_else(|| written.to_vec(), |style| paint(style, written)));
        end = lexer.position.offset;
    }
    shown.extend(gap(&text[end..]));
    shown
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(256))]

        #[test]
        fn colour_changes_no_character(text in "([a-c0-9é();#'\"{}\\\\:. \n-]|\\[text\\]|\\[/text\\]){0,30}") {
            let mut shown = String::from_utf8(code(text.as_bytes())).unwrap();
            for style in [FAINT, GREEN, MAGENTA, CYAN, "0"] {
                shown = shown.replace(&format!("\x1b[{style}m"), "");
            }
            prop_assert_eq!(shown, text);
        }
    }
}
