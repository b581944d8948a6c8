//! The headers that lettre would make too long for a line, or would let a reader decode anew.

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use lettre::message::header::{HeaderName, HeaderValue, Headers, To};
use lettre::message::{Mailbox, Mailboxes};

fn header(name: &'static str, folded: String) -> HeaderValue {
    HeaderValue::dangerous_new_pre_encoded(
        HeaderName::new_from_ascii_str(name),
        folded.clone(),
        folded,
    )
}

/// One address on each line.
pub(super) fn addresses(name: &'static str, all: Vec<Mailbox>) -> HeaderValue {
    let encoded = |mailbox| {
        let mut alone = Headers::new();
        alone.set(To::from(Mailboxes::from(mailbox)));
        alone.to_string()["To:".len()..].trim().to_owned()
    };
    header(name, all.into_iter().map(encoded).collect::<Vec<_>>().join(",\r\n "))
}

/// As it is if it is short and plain, and otherwise all in the words of RFC 2047.
pub(super) fn subject(mut text: &str) -> HeaderValue {
    /// With its wrapping, a word then fits the first line.
    const BYTES_IN_WORD: usize = 39;
    if text.is_ascii() && text.len() < 900 && !text.contains("=?") && text == text.trim() {
        return header("Subject", text.to_owned());
    }
    let words = std::iter::from_fn(|| {
        let word;
        (word, text) = text.split_at(text.floor_char_boundary(BYTES_IN_WORD));
        (!word.is_empty()).then(|| format!("=?utf-8?b?{}?=", BASE64.encode(word)))
    });
    header("Subject", words.collect::<Vec<_>>().join("\r\n "))
}
