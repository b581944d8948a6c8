//! Finding an island whose closing tag is missing, so that markup is read as code.

use memchr::memmem;

use super::tokens;
use crate::lisp::line_at;
use crate::lisp::reader::{Tags, Token};

/// Where the first such island opens, and what to say of it.
pub(in crate::dev) fn left_open(text: &[u8], tags: &Tags) -> Option<(usize, String)> {
    let (mut island, mut previous) = (0, &b""[..]);
    for (token, start, end) in tokens(text, Some(tags)) {
        match token {
            Token::Text(_) => {
                island = memmem::find(&text[end..], &tags.open).map_or(end, |at| end + at)
            }
            Token::Name(name) | Token::Prefix(name) => {
                let is_end_tag =
                    name.windows(3).any(|it| it.starts_with(b"</") && it[2].is_ascii_alphabetic());
                let is_attribute = matches!(previous, [b'<', b'a'..=b'z', ..])
                    && name.ends_with(b"=")
                    && text[end..].starts_with(b"\"");
                if is_end_tag || is_attribute || memmem::find(name, &tags.open).is_some() {
                    let (name, close, line) =
                        (String::from_utf8_lossy(name), tags.close.lossy(), line_at(text, start));
                    return Some((
                        island,
                        format!(
                            "this island lacks its {close}, so the {name} on line {line} is read as code"
                        ),
                    ));
                }
                previous = name;
            }
            _ => previous = b"",
        }
    }
    None
}
