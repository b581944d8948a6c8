//! Keeping passwords and keys off the error page, which ends up in screenshots and bug reports.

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

/// Where each value lies that follows a secret's name in JSON, in Lisp data, or in a multipart body.
/// They are found by their look, since a body may be cut off or malformed.
fn named_values(text: &str) -> Vec<std::ops::Range<usize>> {
    let value = |(at, _): (usize, &str)| {
        let name = Some(quoted(&text[at + 1..]))
            .filter(|it| it.len() < 64 && !it.contains(' ') && is_secret(it))?;
        let after = text.get(at + name.len() + 2..)?;
        let (value, length) = match after.trim_start_matches([' ', ':', '\t', '\n', '\r']) {
            _ if text[..at].ends_with(" name=") => {
                after.split_once("\r\n\r\n").map(|(_, it)| (it, it.find("\r\n--")))?
            }
            rest if rest.len() == after.len() => return None,
            rest if let Some(string) = rest.strip_prefix('"') => {
                (string, Some(quoted(string).len()))
            }
            rest => (rest, rest.find(|it: char| !it.is_ascii_digit())),
        };
        let start = text.len() - value.len();
        Some(start..start + length.unwrap_or(value.len())).filter(|it| !it.is_empty())
    };
    text.match_indices('"').filter_map(value).collect()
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
    /// `variables` are the program's own.
    pub(super) fn of<'a>(
        request: &Request,
        variables: impl Iterator<Item = (&'a str, &'a str)>,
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
        let mut all = Vec::new();
        for (name, value) in &named {
            all.extend(in_urls(value).map(str::to_owned));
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
