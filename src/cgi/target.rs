//! The URL that the framework is to answer, after whatever the site's rewrite rules have made of it.

use super::variable;
use crate::web::request::target::{self, PATH};

/// The path below the folder `base`, and the query. `script` is the program's own URL path.
pub(super) fn below(base: &[u8], script: &[u8]) -> Vec<u8> {
    let query = variable("QUERY_STRING").unwrap_or_default();
    let path = match variable("REQUEST_URI").as_deref().map(target::split) {
        None => variable("PATH_INFO").unwrap_or_default(),
        Some((path, asked)) => {
            let path = target::decode(path);
            match rewritten(base, &path, &query) {
                Some(path) => path,
                None if asked == query => {
                    let is_in_script =
                        path.strip_prefix(script).is_some_and(|it| matches!(it, [] | [b'/', ..]));
                    target::below(if is_in_script { script } else { base }, &path).to_vec()
                }
                // A rewrite rule has moved the path into the query, as the classic one does.
                None => Vec::new(),
            }
        }
    };
    let path = target::below(b"", &path);
    let encoded = || percent_encoding::percent_encode(path, PATH).to_string().into_bytes();
    [b"/".as_slice(), &as_sent(path).unwrap_or_else(encoded), b"?", &query].concat()
}

/// The end of the URL that the client sent, if `path` is that and it has an encoded slash. Apache's
/// `AllowEncodedSlashes` decodes those or leaves them, and either way hides which they were.
fn as_sent(path: &[u8]) -> Option<Vec<u8>> {
    let uri = variable("REQUEST_URI")?;
    let sent = target::with_encoded_slash(b"", &uri)?;
    let but_for_slashes = |text: &[u8]| {
        let kept = String::from_utf8_lossy(text).replace("%2F", "%252F").replace("%2f", "%252f");
        target::decode(kept.as_bytes()).into_owned()
    };
    let mut endings = std::iter::once(0)
        .chain(memchr::memchr_iter(b'/', &sent).map(|at| at + 1))
        .map(|at| &sent[at..]);
    endings
        .find(|it| *target::decode(it) == *path || but_for_slashes(it) == path)
        .map(<[u8]>::to_vec)
}

/// Whether the URL is the program's own, and names a page after it: `/index.cgi/a` or `/?a`.
pub(super) fn names_page_indirectly() -> bool {
    let (Some(uri), Some(script)) = (variable("REQUEST_URI"), variable("SCRIPT_NAME")) else {
        return false;
    };
    let (path, query) = target::split(&uri);
    let (path, script) = (target::decode(path), segments(&script).collect::<Vec<_>>());
    let mut asked = Vec::new();
    for segment in segments(&path) {
        match segment {
            b".." => asked.truncate(asked.len().saturating_sub(1)),
            name => asked.push(name),
        }
    }
    let is_program =
        asked == script || script.split_last().is_some_and(|(_, folder)| asked == folder);
    let has_page = !target::page_and_parameters(query).0.is_empty();
    is_program && has_page || asked.len() > script.len() && asked.starts_with(&script)
}

fn segments(path: &[u8]) -> impl DoubleEndedIterator<Item = &[u8]> {
    path.split(|byte| *byte == b'/').filter(|segment| !matches!(*segment, [] | b"."))
}

/// The path that a rule of the site's own has put in place of the `asked` one.
fn rewritten(base: &[u8], asked: &[u8], query: &[u8]) -> Option<Vec<u8>> {
    // What the last round of rewriting began with.
    let url = variable("REDIRECT_URL")?;
    let path = target::below(base, &url);
    // Our `.htaccess` tells what that had become by the time that it sent the request here.
    let Some(file) = variable("REDIRECT_DRAGONFLY_FILE") else {
        let is_in_query = target::page_and_parameters(query).0.starts_with(path);
        return (segments(&url).ne(segments(asked)) && !is_in_query).then(|| path.to_vec());
    };
    let program = variable("SCRIPT_FILENAME").unwrap_or_default();
    let folder = &program[..memchr::memrchr(b'/', &program).unwrap_or(0)];
    let file = target::below(if file.starts_with(folder) { folder } else { base }, &file);
    let rest = variable("REDIRECT_DRAGONFLY_REST").unwrap_or_default();
    let is_unchanged = segments(path).eq(segments(file).chain(segments(&rest)));
    Some(if is_unchanged { path } else { file }.to_vec())
}
