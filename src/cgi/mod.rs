//! The binary as a CGI program (RFC 3875): environment and standard input in, standard output out.

mod install;

use std::ffi::{OsStr, OsString};
use std::io::{Read, Write};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use http::header::{AUTHORIZATION, CONTENT_LENGTH, CONTENT_TYPE};
use http::{HeaderMap, HeaderName, HeaderValue, Method, StatusCode};

use crate::web::request::target;
use crate::web::{Connection, Loader, Request, Response, Site, log};
pub(crate) use install::install;

fn variable(name: &str) -> Option<Vec<u8>> {
    std::env::var_os(name).map(OsString::into_vec)
}

/// Whether a web server has started this process, or an ancestor of it.
pub(crate) fn is_request() -> bool {
    std::env::var_os("GATEWAY_INTERFACE").is_some()
        || variable("REQUEST_METHOD").and(variable("SCRIPT_NAME")).is_some()
}

/// Whether the request is for this binary itself, and not for a script that it is to run.
pub(crate) fn is_program(program: &Path) -> bool {
    let is_named = |name| {
        variable(name).is_some_and(|path| {
            Path::new(OsStr::from_bytes(&path)).file_name() == program.file_name()
        })
    };
    program.extension().is_some_and(|it| it == "cgi")
        || is_named("SCRIPT_FILENAME")
        || is_named("SCRIPT_NAME")
}

/// A web server passes the words of a query without `=` as arguments. They are the visitor's,
/// so nothing after the script that was asked for is kept.
pub(crate) fn drop_query_words(arguments: &mut Vec<OsString>) {
    let names =
        ["SCRIPT_FILENAME", "SCRIPT_NAME"].map(|name| std::env::var_os(name).map(PathBuf::from));
    let is_script = |argument: &OsString| {
        let name = Path::new(argument).file_name();
        name.is_some() && names.iter().flatten().any(|script| script.file_name() == name)
    };
    if let Some(script) = arguments.iter().position(is_script) {
        arguments.truncate(script + 1);
    }
}

/// The folder that holds the program, which is the site's document root.
pub(crate) fn folder(program: &Path) -> PathBuf {
    let script =
        std::env::var_os("SCRIPT_FILENAME").map_or_else(|| program.to_owned(), PathBuf::from);
    let folder = script.parent().filter(|folder| !folder.as_os_str().is_empty());
    folder.unwrap_or(Path::new(".")).to_owned()
}

/// Answers the request. Whatever fails, the server gets a well-formed response.
pub(crate) fn answer(loader: &Loader) {
    log::init(false);
    let run = || loader.answer_once(request).inspect_err(|error| tracing::error!("{error}"));
    let mut response =
        std::panic::catch_unwind(run).ok().and_then(Result::ok).unwrap_or_else(|| {
            Response::refusal(
                StatusCode::INTERNAL_SERVER_ERROR,
                "the application failed; the web server's error log says why",
            )
        });
    if !matches!(response.status, StatusCode::NO_CONTENT | StatusCode::NOT_MODIFIED) {
        response.headers.insert(CONTENT_LENGTH, response.body.len().into());
    }
    if variable("REQUEST_METHOD").is_some_and(|method| method == b"HEAD") {
        response.body.clear();
    }
    let mut output = response.head("Status: ");
    output.append(&mut response.body);
    // If the server has gone, there is nobody to tell.
    let _ = std::io::stdout().write_all(&output);
}

fn request(site: &Site) -> Result<Request, Box<Response>> {
    let malformed = |why| Response::refusal(StatusCode::BAD_REQUEST, why);
    let method =
        variable("REQUEST_METHOD").map_or(Ok(Method::GET), |method| Method::from_bytes(&method));
    let script = variable("SCRIPT_NAME").unwrap_or_default();
    let base = script[..memchr::memrchr(b'/', &script).unwrap_or(0)].to_vec();
    Ok(Request {
        method: method.map_err(|_| malformed("the method is not valid"))?,
        target: target_below(&base, &script),
        headers: headers(),
        body: body(site.settings.max_post_length)?
            .ok_or_else(|| malformed("the body is incomplete"))?
            .into(),
        connection: Connection { cgi_base: Some(base), ..Connection::default() },
    })
}

/// The path below the folder `base` that the visitor asked for, and the query.
fn target_below(base: &[u8], script: &[u8]) -> Vec<u8> {
    let query = variable("QUERY_STRING").unwrap_or_default();
    let encode =
        |path: &[u8]| percent_encoding::percent_encode(path, target::PATH).to_string().into_bytes();
    let path = match variable("REQUEST_URI").as_deref().map(target::split) {
        Some((path, asked)) if asked == query => {
            let path = target::decode(path);
            let inside =
                path.strip_prefix(script).filter(|rest| matches!(rest.first(), None | Some(b'/')));
            encode(inside.unwrap_or_else(|| target::below(base, &path)))
        }
        // A rewrite rule has moved the path into the query, as the classic one does.
        Some(_) => Vec::new(),
        None => encode(&variable("PATH_INFO").unwrap_or_default()),
    };
    [b"/", target::below(b"", &path), b"?", &query].concat()
}

fn headers() -> HeaderMap {
    let mut headers = HeaderMap::new();
    for (name, value) in std::env::vars_os().filter(|(_, value)| !value.is_empty()) {
        let name = match name.as_bytes() {
            b"CONTENT_TYPE" => Some(CONTENT_TYPE),
            b"CONTENT_LENGTH" => Some(CONTENT_LENGTH),
            b"REDIRECT_HTTP_AUTHORIZATION" => Some(AUTHORIZATION),
            other => other.strip_prefix(b"HTTP_").and_then(|name| {
                HeaderName::try_from(String::from_utf8_lossy(name).replace('_', "-")).ok()
            }),
        };
        if let Some((name, value)) = name.zip(HeaderValue::from_bytes(value.as_bytes()).ok()) {
            let _ = headers.try_insert(name, value);
        }
    }
    headers
}

/// `None` if it ends before its stated length.
fn body(limit: usize) -> Result<Option<Vec<u8>>, Box<Response>> {
    let stated =
        std::env::var("CONTENT_LENGTH").ok().and_then(|length| length.parse::<usize>().ok());
    let expected = stated.unwrap_or(if variable("HTTP_TRANSFER_ENCODING").is_some() {
        limit.saturating_add(1)
    } else {
        0
    });
    let mut body = Vec::new();
    if expected == 0 {
        return Ok(Some(body));
    }
    let is_too_large = stated.is_some_and(|stated| stated > limit);
    let read = std::io::stdin()
        .take(if is_too_large { 0 } else { expected as u64 })
        .read_to_end(&mut body);
    if is_too_large || body.len() > limit {
        return Err(Response::too_large(limit).into());
    }
    Ok(read.ok().filter(|length| stated.is_none_or(|stated| stated == *length)).map(|_| body))
}
