//! The `Content-Disposition` of a form's part. multer's own reading loses names that are not UTF-8,
//! that end in a backslash, or that are written in any but the commonest way.

use percent_encoding::percent_decode;

#[derive(Debug, Default, PartialEq)]
pub(super) struct Disposition {
    pub(super) name: Vec<u8>,
    pub(super) filename: Option<Vec<u8>>,
}

pub(super) fn parse(header: &[u8]) -> Disposition {
    let (mut name, mut filename, mut extended) = (None, None, None);
    let mut rest = header;
    while let Some(equals) = memchr::memchr(b'=', rest) {
        let key = rest[..equals].rsplit(|byte| *byte == b';').next().unwrap_or_default();
        let value;
        (value, rest) = take_value(rest[equals + 1..].trim_ascii_start());
        let known = match &key.trim_ascii().to_ascii_lowercase()[..] {
            b"name" => &mut name,
            b"filename" => &mut filename,
            b"filename*" => &mut extended,
            _ => continue,
        };
        known.get_or_insert(value);
    }
    let filename = extended.as_deref().and_then(decode_extended).or(filename).or(extended);
    Disposition { name: name.unwrap_or_default(), filename }
}

/// A token or a quoted string, and what follows it.
fn take_value(text: &[u8]) -> (Vec<u8>, &[u8]) {
    let Some(mut rest) = text.strip_prefix(b"\"") else {
        let (token, rest) = text.split_at(memchr::memchr(b';', text).unwrap_or(text.len()));
        return (token.trim_ascii().to_vec(), rest);
    };
    let mut value = Vec::new();
    loop {
        let (byte, after) = match rest {
            [] => return (value, rest),
            [b'"', after @ ..] => return (value, after),
            // Browsers escape no backslash, and older clients escape a quote with one.
            [b'\\', b'"', after @ ..] if !follows_a_value(after) => (b'"', after),
            [byte, after @ ..] => (*byte, after),
        };
        value.push(byte);
        rest = after;
    }
}

/// Whether this is the end of the header, or the start of another parameter.
fn follows_a_value(text: &[u8]) -> bool {
    let text = text.trim_ascii_start();
    let Some(next) = text.strip_prefix(b";").map(<[u8]>::trim_ascii_start) else {
        return text.is_empty();
    };
    let is_in_key = |byte: &&u8| byte.is_ascii_alphanumeric() || b"-_*".contains(byte);
    let key = next.iter().take_while(is_in_key).count();
    next.is_empty() || key > 0 && next[key..].starts_with(b"=")
}

/// RFC 8187's `charset'language'text`.
fn decode_extended(value: &[u8]) -> Option<Vec<u8>> {
    let mut parts = value.splitn(3, |byte| *byte == b'\'');
    let (charset, text) = (parts.next()?, percent_decode(parts.nth(1)?));
    Some(match charset.eq_ignore_ascii_case(b"iso-8859-1") {
        true => text.map(char::from).collect::<String>().into(),
        false => text.collect(),
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(1024))]

        #[test]
        fn what_a_browser_writes_is_read(name in r"[a=; \\é]{0,6}", file in r"([a=; \\é]|name=){0,6}") {
            let read = parse(format!(r#"form-data; name="{name}"; filename="{file}""#).as_bytes());
            prop_assert_eq!(read, Disposition { name: name.into(), filename: Some(file.into()) });
        }

        #[test]
        fn any_header_is_read_within_its_length(header in r#"([";=\\' %]|name|filename\*?){0,12}"#) {
            let Disposition { name, filename } = parse(header.as_bytes());
            prop_assert!(name.len() + filename.unwrap_or_default().len() <= header.len());
        }
    }
}
