//! One HTTP request that has arrived at newLISP's prompt.

use std::ffi::OsStr;
use std::fs::{self, OpenOptions};
use std::io::{BufRead, Read, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::sync::Arc;

use http::header::{CONTENT_LENGTH, ORIGIN, PRAGMA, USER_AGENT};
use http::{HeaderName, HeaderValue, Method, StatusCode};

use crate::web::request::target;
use crate::web::{Request, Response, Worker};

const MAX_HEAD: u64 = 64 << 10;
const MAX_BODY: u64 = 1 << 30;

pub(super) fn is_request_line(line: &[u8]) -> bool {
    let verb = line.iter().take_while(|byte| byte.is_ascii_uppercase()).count();
    verb >= 3 && line[verb..].starts_with(b" ") && memchr::memmem::find(line, b" HTTP/").is_some()
}

fn read(input: &mut impl BufRead) -> Option<Request> {
    let mut head = Vec::new();
    while !head.ends_with(b"\n\r\n") && !head.ends_with(b"\n\n") {
        input
            .take(MAX_HEAD - head.len() as u64)
            .read_until(b'\n', &mut head)
            .ok()
            .filter(|length| *length > 0)?;
    }
    let mut fields = [httparse::EMPTY_HEADER; 100];
    let mut parsed = httparse::Request::new(&mut fields);
    parsed.parse(&head).ok()?;
    let mut request = Request {
        method: parsed.method?.parse().ok()?,
        target: parsed.path?.into(),
        ..Request::default()
    };
    for field in parsed.headers {
        request.headers.append(
            HeaderName::try_from(field.name).ok()?,
            HeaderValue::from_bytes(field.value).ok()?,
        );
    }
    let length = request
        .headers
        .get(CONTENT_LENGTH)
        .map_or(Some(0), |length| length.to_str().ok()?.parse().ok())?;
    let mut body = Vec::new();
    input
        .take(MAX_BODY.min(length))
        .read_to_end(&mut body)
        .ok()
        .filter(|read| *read as u64 == length)?;
    Some(Request { body: body.into(), ..request })
}

/// Reads, writes or deletes a file for another newLISP process.
fn transfer(request: &Request, file: &Path) -> Option<Response> {
    let result = match request.method {
        Method::GET if file.is_file() && file.extension().is_none_or(|it| it != "cgi") => {
            fs::read(file)
        }
        Method::PUT => {
            let appends = request.header(PRAGMA) == Some(b"append");
            let opened = OpenOptions::new()
                .create(true)
                .write(true)
                .append(appends)
                .truncate(!appends)
                .open(file);
            let written = opened.and_then(|mut file| file.write_all(&request.body));
            written.map(|()| format!("{} bytes transferred\r\n", request.body.len()).into_bytes())
        }
        Method::DELETE => fs::remove_file(file).map(|()| b"File deleted.\r\n".to_vec()),
        _ => return None,
    };
    let failed =
        |error: std::io::Error| Response::refusal(StatusCode::NOT_FOUND, &error.to_string());
    Some(result.map_or_else(failed, |body| Response { body: body.into(), ..Response::default() }))
}

fn respond(request: &Request, transfers_files: bool) -> Response {
    let path = target::decode(target::split(&request.target).0);
    let is_browser = request.headers.contains_key(ORIGIN)
        || request.header(USER_AGENT).is_some_and(|it| it.starts_with(b"Mozilla"));
    let file = Path::new(OsStr::from_bytes(path.strip_prefix(b"/").unwrap_or(&path)));
    let transferred = (transfers_files && !is_browser && target::is_confined(&path))
        .then(|| transfer(request, file))
        .flatten();
    transferred.unwrap_or_else(|| {
        match super::loader(Path::new(".")).boot() {
            // On a thread of its own, since a thread's limits belong to one interpreter.
            Ok(app) => std::thread::scope(|scope| {
                let answer = || {
                    app.site
                        .asset_response(request)
                        .unwrap_or_else(|| Worker::new(Arc::new(app)).handle(request))
                };
                scope.spawn(answer).join().unwrap_or_else(|_| {
                    Response::refusal(StatusCode::INTERNAL_SERVER_ERROR, "the page failed")
                })
            }),
            Err(error) => Response::refusal(StatusCode::INTERNAL_SERVER_ERROR, &error.to_string()),
        }
    })
}

/// Writes the response to the request that `input` starts with.
pub(super) fn answer(
    input: &mut impl BufRead,
    out: impl Write,
    transfers_files: bool,
) -> std::io::Result<()> {
    let Some(request) = read(input) else {
        let refusal = Response::refusal(StatusCode::BAD_REQUEST, "the request is malformed");
        return refusal.write_to(out, "HTTP/1.0 ", true);
    };
    respond(&request, transfers_files).write_to(out, "HTTP/1.0 ", request.method != Method::HEAD)
}
