//! From a URL to a page's name and a query.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode};

/// What is percent-encoded in a name or value.
pub(crate) const COMPONENT: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'~');
/// What is percent-encoded in a path.
pub(crate) const PATH: &AsciiSet = &COMPONENT.remove(b'/');

/// Splits a request target at its `?`.
pub(crate) fn split(target: &[u8]) -> (&[u8], &[u8]) {
    match memchr::memchr(b'?', target) {
        Some(at) => (&target[..at], &target[at + 1..]),
        None => (target, b""),
    }
}

/// A path below `base`, without its leading slash. A path elsewhere is taken from the root.
pub(crate) fn below<'a>(base: &[u8], path: &'a [u8]) -> &'a [u8] {
    let inside = path.strip_prefix(base).filter(|rest| matches!(rest.first(), None | Some(b'/')));
    let path = inside.unwrap_or(path);
    &path[path.iter().take_while(|byte| **byte == b'/').count()..]
}

pub(crate) fn decode(text: &[u8]) -> std::borrow::Cow<'_, [u8]> {
    percent_decode(text).into()
}

/// Decodes a name or value of a form, where `+` is a space.
pub(crate) fn decode_form(text: &[u8]) -> Vec<u8> {
    if memchr::memchr(b'+', text).is_none() {
        return decode(text).into_owned();
    }
    let spaced: Vec<u8> =
        text.iter().map(|byte| if *byte == b'+' { b' ' } else { *byte }).collect();
    decode(&spaced).into_owned()
}

fn stays_encoded(byte: u8) -> bool {
    byte <= b' ' || b"&=?%+#\x7F".contains(&byte)
}

/// An encoded page with a leading slash, and without needless escapes, `.` segments or double
/// slashes. Those after a colon stay, for routes that take a URL.
pub(crate) fn normalized(mut page: &[u8]) -> Vec<u8> {
    let mut url = Vec::with_capacity(page.len() + 1);
    url.push(b'/');
    while let [first, rest @ ..] = page {
        let escape = page.get(..3).filter(|_| *first == b'%').map(decode);
        let byte;
        (byte, page) = match escape.as_deref() {
            Some([byte]) if !stays_encoded(*byte) => (*byte, &page[3..]),
            _ => (*first, rest),
        };
        match (byte, &url[..]) {
            (b'/', [.., b'/', b'.']) => drop(url.pop()),
            (b'/', [.., b'/']) if !url.ends_with(b":/") => {}
            _ => url.push(byte),
        }
    }
    if url.ends_with(b"/.") {
        url.pop();
    }
    url
}

/// `QUERY_STRING` as the classic rewrite rule makes it: `/a/b?x=1` gives `a/b&x=1`.
/// The path is decoded, but for the bytes that would change how the result splits.
pub(crate) fn query_string(base: &[u8], target: &[u8]) -> Vec<u8> {
    let (path, query) = split(target);
    let mut joined = Vec::with_capacity(target.len());
    for &byte in decode(below(b"", below_program(below(base, path)))).iter() {
        if stays_encoded(byte) {
            joined.extend(percent_encoding::percent_encode_byte(byte).as_bytes());
        } else {
            joined.push(byte);
        }
    }
    if !joined.is_empty() && !query.is_empty() {
        joined.push(b'&');
    }
    joined.extend(query);
    joined
}

/// A target's path below `base`, if it has an encoded slash.
pub(crate) fn with_encoded_slash(base: &[u8], target: &[u8]) -> Option<Vec<u8>> {
    let path = below(b"", below_program(below(base, split(target).0)));
    path.windows(3).any(|it| it.eq_ignore_ascii_case(b"%2f")).then(|| path.to_vec())
}

/// `/index.cgi/a` and `/index.cgi?a` mean `/a`.
fn below_program(path: &[u8]) -> &[u8] {
    below(b"index.cgi", path)
}

/// Splits a `QUERY_STRING` into the page, still encoded, and the parameters.
pub(crate) fn page_and_parameters(query_string: &[u8]) -> (&[u8], &[u8]) {
    let end = memchr::memchr2(b'&', b'?', query_string).unwrap_or(query_string.len());
    if query_string[..end].contains(&b'=') {
        return (b"", query_string);
    }
    (below(b"", &query_string[..end]), query_string.get(end + 1..).unwrap_or_default())
}

/// Whether a decoded path can only lead down from where it starts.
pub(crate) fn is_confined(path: &[u8]) -> bool {
    memchr::memchr2(0, b'\\', path).is_none()
        && path.split(|byte| *byte == b'/').all(|part| part != b"..")
}

/// The `name=value` pairs of a query or form, decoded. A bare name has an empty value.
pub(crate) fn pairs(query: &[u8]) -> impl Iterator<Item = (Vec<u8>, Vec<u8>)> {
    query.split(|byte| *byte == b'&').filter(|pair| !pair.is_empty()).map(|pair| {
        let mut parts = pair.splitn(2, |byte| *byte == b'=').map(decode_form);
        (parts.next().unwrap_or_default(), parts.next().unwrap_or_default())
    })
}

#[cfg(test)]
mod tests {
    use percent_encoding::{NON_ALPHANUMERIC, percent_encode};
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(512))]

        #[test]
        fn fuzz_pairs_survive_encoding(fields: Vec<(Vec<u8>, Vec<u8>)>) {
            let encode = |bytes| percent_encode(bytes, NON_ALPHANUMERIC);
            let query: Vec<_> = fields.iter().map(|(name, value)| format!("{}={}", encode(name), encode(value))).collect();
            prop_assert_eq!(pairs(query.join("&").as_bytes()).collect::<Vec<_>>(), fields);
        }

        #[test]
        fn fuzz_a_path_never_becomes_parameters(path in "[a-z][a-z&=%+/ 0-9]{0,12}", query in "[a-z&=?%]{0,12}") {
            let joined = query_string(b"", format!("/{path}?{query}").as_bytes());
            let (page, parameters) = page_and_parameters(&joined);
            prop_assert_eq!(decode(page), decode(path.as_bytes()));
            prop_assert_eq!(parameters, query.as_bytes());
        }

        #[test]
        fn fuzz_spellings_of_one_file_give_one_page(page in r"(/|\.|%2[eEfF]|%61|a|b|%20){0,12}") {
            let parts = |path: &[u8]| -> Vec<Vec<u8>> {
                decode(path).split(|byte| *byte == b'/').map(<[u8]>::to_vec).collect()
            };
            let (mut wanted, mut got) = (parts(page.as_bytes()), parts(&normalized(page.as_bytes())[1..]));
            wanted.retain(|part| !matches!(part[..], [] | [b'.']));
            got.pop_if(|last| last.is_empty());
            prop_assert_eq!(got, wanted);
            prop_assert!(!normalized(page.as_bytes()).windows(3).any(|it| it == b"%61"));
        }

        #[test]
        fn fuzz_a_confined_page_stays_below_its_folder(target in r"(/|\.|%2[eEfF5]|%5[cC]|%00|\\|\?|a|&){0,14}") {
            let joined = query_string(b"", target.as_bytes());
            let page = decode(page_and_parameters(&joined).0);
            let path = format!("/site/{}", String::from_utf8_lossy(&page));
            let climbs = std::path::Path::new(&path).components().any(|it| it == std::path::Component::ParentDir);
            prop_assert!(!(is_confined(&page) && climbs));
        }
    }
}
