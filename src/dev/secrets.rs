//! Keeping passwords and keys off the error page, which ends up in screenshots and bug reports.

use std::ops::Range;

use super::syntax;
use crate::lisp::Interp;
use crate::lisp::reader::{Tags, Token};
use crate::web::Request;
use crate::web::request::{forms, target};

pub(super) const MASK: &str = "••••••";
/// A shorter value is masked under its own name only: it would be found everywhere.
const SHORTEST: usize = 4;

pub(super) fn is_secret(name: &str) -> bool {
    const PARTS: [&str; 14] = [
        "passw",
        "passphrase",
        "secret",
        "token",
        "authorization",
        "cookie",
        "credential",
        "apikey",
        "privatekey",
        "accesskey",
        "signature",
        "cardnumber",
        "csrf",
        "sessionid",
    ];
    let name = name.to_lowercase();
    let (joined, mut words) =
        (name.replace(['-', '_'], ""), name.split(|it: char| !it.is_alphabetic()));
    PARTS.iter().any(|part| joined.contains(part))
        || name.ends_with("_key")
        || words.any(|word| {
            ["pass", "pw", "pwd", "pin", "otp", "cvv", "cvc", "auth", "jwt"].contains(&word)
        })
}

/// The text up to the quote that ends it, or to its end.
fn quoted(text: &str) -> &str {
    let mut is_escaped = false;
    let end = text.find(|it| {
        let ends = it == '"' && !is_escaped;
        is_escaped = it == '\\' && !is_escaped;
        ends
    });
    &text[..end.unwrap_or(text.len())]
}

/// The length of a JSON array or object, or all of the text if it is cut off.
fn bracketed(text: &str) -> usize {
    let (mut depth, mut at) = (0, 0);
    while let Some(byte) = text.as_bytes().get(at) {
        match byte {
            b'"' => at += quoted(&text[at + 1..]).len() + 1,
            b'[' | b'{' => depth += 1,
            b']' | b'}' if depth == 1 => return at + 1,
            b']' | b'}' => depth -= 1,
            _ => {}
        }
        at += 1;
    }
    text.len()
}

/// The value that follows a name: the text from there on, and its length.
fn value_after<'a>(before: &str, after: &'a str) -> Option<(&'a str, usize)> {
    let string = |text: &'a str| text.strip_prefix('"').map(|it| (it, quoted(it).len()));
    let until =
        |text: &'a str, ends: fn(char) -> bool| (text, text.find(ends).unwrap_or(text.len()));
    match (before.chars().next_back(), after.split_at_checked(1)?) {
        (_, ("\"", part)) if before.ends_with(" name=\"") => {
            part.split_once("\r\n\r\n").map(|(_, it)| (it, it.find("\r\n--").unwrap_or(it.len())))
        }
        (Some('"'), ("\"", rest)) => match rest.trim_start_matches([' ', ':', '\t', '\n', '\r']) {
            value if value.len() == rest.len() => None,
            value if value.starts_with(['[', '{']) => Some((value, bracketed(value))),
            value => string(value).or(Some(until(value, |it| !it.is_ascii_digit()))),
        },
        (None | Some('?' | '&' | '"'), ("=", value)) => {
            Some(until(value, |it| "&\" ;#".contains(it)))
        }
        (Some('('), (" ", value)) => {
            string(value).filter(|(text, length)| text[*length..].starts_with("\")"))
        }
        _ => None,
    }
}

/// Where each value lies that follows a secret's name in JSON, Lisp data, a query or a multipart body.
/// They are found by their look, since a body may be cut off or malformed.
fn named_values(text: &str) -> Vec<Range<usize>> {
    let mut end = 0;
    let value = |word: &str| {
        let start = end;
        end += word.len();
        let name = word.trim_end_matches(|it| !is_in_name(it));
        // With a prefix it is a function of the framework's.
        let is_data = name.len() < 64
            && !name.starts_with("Token:")
            && !name.starts_with("Password:")
            && is_secret(name);
        let (value, length) = value_after(&text[..start], &text[start + name.len()..])
            .filter(|it| is_data && it.1 > 0)?;
        Some(text.len() - value.len()..text.len() - value.len() + length)
    };
    text.split_inclusive(|it| !is_in_name(it)).filter_map(value).collect()
}

fn is_in_name(character: char) -> bool {
    character.is_alphanumeric() || "_-:.[]%/".contains(character)
}

/// Where the strings lie that code gives to a secret's name.
pub(super) fn in_source(text: &[u8], tags: Option<&Tags>) -> Vec<Range<usize>> {
    let all: Vec<_> = syntax::tokens(text, tags).collect();
    let is_named = |name: &[u8]| is_secret(&String::from_utf8_lossy(name));
    let token = |at: usize| all.get(at).map(|(token, ..)| token);
    let is_given = |at: &usize| match (at.checked_sub(2).and_then(token), token(at - 1), token(*at))
    {
        // A pair, as in `let`, and not a call with more operands.
        (Some(Token::Open), Some(Token::Name(name)), Some(Token::String(_))) => {
            is_named(name) && matches!(token(at + 1), Some(Token::Close))
        }
        (_, Some(Token::Name(name)), Some(Token::String(_))) => is_named(name),
        (_, Some(Token::String(name)), Some(Token::String(_))) => {
            is_named(name) && !name.contains(&b' ')
        }
        _ => false,
    };
    (1..all.len()).filter(is_given).map(|at| all[at].1..all[at].2).collect()
}

/// The strings in the variables that have secrets' names.
pub(super) fn in_variables(lisp: &Interp) -> Vec<String> {
    const MAX_KEPT: usize = 200;
    let named = lisp
        .symbols
        .all_values()
        .filter_map(|(symbol, value)| Some((lisp.symbols.name(symbol), value.as_str()?)));
    let secret =
        named.filter(|(name, _)| *name != b"PWD" && is_secret(&String::from_utf8_lossy(name)));
    secret.map(|(_, value)| value.lossy().into_owned()).take(MAX_KEPT).collect()
}

/// The password of each URL.
fn in_urls(text: &str) -> impl Iterator<Item = &str> {
    text.split("://").skip(1).filter_map(|rest| {
        let authority = rest.split(['/', ' ', '"']).next()?;
        Some(authority.rsplit_once('@')?.0.split_once(':')?.1)
    })
}

/// The values that are known to be secret, longest first.
pub(super) struct Secrets(Vec<String>);

impl Secrets {
    /// `variables` are the program's own, as they print. `all` are known to be secret already.
    pub(super) fn of<'a>(
        request: &Request,
        variables: impl Iterator<Item = (&'a str, &'a str)>,
        mut all: Vec<String>,
    ) -> Self {
        let lossy = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        let mut named = fields(request);
        named.extend(
            request.headers.iter().map(|(name, value)| (name.to_string(), lossy(value.as_bytes()))),
        );
        named.extend(std::env::vars_os().map(|(name, value)| {
            (lossy(name.as_encoded_bytes()), lossy(value.as_encoded_bytes()))
        }));
        named.extend(variables.filter_map(|(name, value)| {
            Some((
                name.to_owned(),
                quoted(value.strip_prefix('"')?).trim_end_matches("...").to_owned(),
            ))
        }));
        for (name, value) in &named {
            all.extend(
                in_urls(value)
                    .chain(named_values(value).into_iter().map(|range| &value[range]))
                    .map(str::to_owned),
            );
            let parts: Vec<_> = match &**name {
                "cookie" => value
                    .split(';')
                    .filter_map(|it| Some(it.split_once('=')?.1))
                    .filter(|it| it.len() >= 16)
                    .collect(),
                "authorization" => value.split(' ').skip(1).collect(),
                // The shell's own, and no password.
                "PWD" => Vec::new(),
                _ => Vec::from_iter(is_secret(name).then_some(&**value)),
            };
            all.extend(parts.into_iter().map(str::to_owned));
        }
        let body = lossy(&request.body);
        for written in named_values(&body).into_iter().map(|range| &body[range]) {
            // What is no JSON string is there as it is written.
            all.extend(
                serde_json::from_str(&format!("\"{written}\""))
                    .into_iter()
                    .chain([written.to_owned()]),
            );
        }
        let as_printed =
            |it: &String| [it.replace('\\', "\\\\").replace('"', "\\\""), it.replace('\'', "''")];
        all.extend(all.iter().flat_map(as_printed).collect::<Vec<_>>());
        all.retain(|it| it.len() >= SHORTEST);
        all.sort_by(|one, other| (other.len(), other).cmp(&(one.len(), one)));
        all.dedup();
        Self(all)
    }

    pub(super) fn mask(&self, text: &str) -> String {
        let (mut masked, mut end) = (String::new(), 0);
        for range in named_values(text) {
            if range.start >= end {
                masked.extend([&text[end..range.start], MASK]);
                end = range.end;
            }
        }
        masked.push_str(&text[end..]);
        for password in in_urls(text).filter(|it| !it.is_empty()) {
            masked = masked.replace(&format!(":{password}@"), &format!(":{MASK}@"));
        }
        for secret in &self.0 {
            masked = masked.replace(secret, MASK);
            // A long value is shown cut short.
            let kept = masked.strip_suffix("...").and_then(|shown| {
                let starts = shown
                    .char_indices()
                    .map(|(at, _)| at)
                    .filter(|at| shown.len() - at >= SHORTEST);
                { starts }.find(|at| secret.starts_with(&shown[*at..]))
            });
            if let Some(kept) = kept {
                masked.replace_range(kept.., MASK);
            }
        }
        masked
    }

    /// A value that goes by a name.
    pub(super) fn mask_as(&self, name: &str, value: &str) -> String {
        if is_secret(name) && !["", "nil", "\"\""].contains(&value) {
            MASK.to_owned()
        } else {
            self.mask(value)
        }
    }
}

pub(super) fn is_form(request: &Request) -> bool {
    let media_type =
        request.headers.get(http::header::CONTENT_TYPE).map(|it| forms::media_type(it.as_bytes()));
    media_type.is_some_and(|it| it == b"application/x-www-form-urlencoded")
        && !request.body.starts_with(b"{")
}

/// The query's, and then the form's.
pub(super) fn fields(request: &Request) -> Vec<(String, String)> {
    let form = if is_form(request) { &request.body[..] } else { &[] };
    let lossy = |bytes: Vec<u8>| String::from_utf8_lossy(&bytes).into_owned();
    let pairs = target::pairs(target::split(&request.target).1).chain(target::pairs(form));
    pairs.map(|(name, value)| (lossy(name), lossy(value))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_that_follows_a_secrets_name_is_masked() {
        for (text, shown) in [
            (
                r#"{"name": "a", "apiKey" : "x\"y", "pin": 12}"#,
                r#"{"name": "a", "apiKey" : "*", "pin": *}"#,
            ),
            (
                r#"{"passwords":["a]"],"credentials":{"p":"b"},"c":1}"#,
                r#"{"passwords":*,"credentials":*,"c":1}"#,
            ),
            (
                r#"((password "a") ("token" "b") (user "c"))"#,
                r#"((password "*") ("token" "*") (user "c"))"#,
            ),
            ("http://me:a@host/reset?token=b&page=2", "http://me:*@host/reset?token=*&page=2"),
            ("; name=\"password\"\r\n\r\na b\r\n--x", "; name=\"password\"\r\n\r\n*\r\n--x"),
            (r#"{"secret": "cut of"#, r#"{"secret": "*"#),
            (
                r#"(lookup "password" row) WHERE token = ?"#,
                r#"(lookup "password" row) WHERE token = ?"#,
            ),
        ] {
            assert_eq!(Secrets(Vec::new()).mask(text).replace(MASK, "*"), shown);
        }
    }

    #[test]
    fn any_text_can_be_masked() {
        let pieces = [
            "\"", "token", "\\", "é", "(", ")", " ", ":", "[", "}", "=", "&", "://", "@", " name=",
            "\r\n\r\n", "...", "abcd",
        ];
        let (mut chance, secrets) =
            (fastrand::Rng::with_seed(1), Secrets(vec!["abcdé".to_owned()]));
        for _ in 0..20_000 {
            let text: String =
                (0..chance.usize(..12)).map(|_| pieces[chance.usize(..pieces.len())]).collect();
            assert!(!secrets.mask(&text).contains("abcdé"), "{text}");
        }
    }
}
