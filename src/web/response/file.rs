//! `Response:file`: a file of any size as the answer, or the part of it that is asked for.

use std::fs::File;
use std::io::{self, Seek, SeekFrom};
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use http::header::{ACCEPT_RANGES, CONTENT_DISPOSITION, CONTENT_RANGE, CONTENT_TYPE, ETAG};
use http::{HeaderValue, StatusCode};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use super::head::Head;
use super::output::answer_with;
use super::{Body, Response, asset, cors};
use crate::lisp::{Args, Interp, Result, Value};
use crate::web::lifecycle::Current;
use crate::web::request::variables;

/// The first and last byte of a `Range`; the first may lie beyond the end. Any but one range of bytes is ignored.
pub(crate) fn range_in(range: &str, length: u64) -> Option<(u64, u64)> {
    let (unit, range) = range.split_once('=')?;
    let (first, last) = range.trim().split_once('-')?;
    let number = |digits: &str| {
        let is_number = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
        // What does not fit lies beyond the end of any file.
        is_number.then(|| digits.parse().unwrap_or(u64::MAX))
    };
    if !unit.eq_ignore_ascii_case("bytes") || length == 0 {
        return None;
    }
    let (first, last) = match (first, last) {
        ("", suffix) => (length.saturating_sub(number(suffix)?), u64::MAX),
        (first, "") => (number(first)?, u64::MAX),
        (first, last) => {
            Some((number(first)?, number(last)?)).filter(|(first, last)| first <= last)?
        }
    };
    Some((first, last.min(length - 1)))
}

/// As RFC 6266 has it: a plain name for old clients, and the whole one encoded.
fn attachment(name: &str) -> String {
    const KEPT: &percent_encoding::AsciiSet =
        &NON_ALPHANUMERIC.remove(b'.').remove(b'-').remove(b'_');
    let plain = name.replace(|it: char| !matches!(it, ' '..='~') || "\"\\/%".contains(it), "_");
    match plain == name {
        true => format!("attachment; filename=\"{plain}\""),
        false => format!(
            "attachment; filename=\"{plain}\"; filename*=UTF-8''{}",
            utf8_percent_encode(name, KEPT)
        ),
    }
}

fn ascii(text: String) -> HeaderValue {
    text.try_into().expect("it is printable ASCII")
}

fn response(lisp: &Interp, path: &Path, name: Option<&str>) -> io::Result<Response> {
    // Opening a pipe would wait for a writer.
    if !path.metadata()?.is_file() {
        return Err(io::Error::other("it is not a file"));
    }
    let (mut file, mut response) = (File::open(path)?, Head::response(lisp));
    let (facts, headers) = (file.metadata()?, &mut response.headers);
    if headers.get(CONTENT_TYPE).is_none_or(|it| it == super::head::HTML) {
        let typed_name =
            name.map(Path::new).filter(|name| mime_guess::from_path(name).first_raw().is_some());
        let media_type = asset::media_type(typed_name.unwrap_or(path));
        let is_utf8 = asset::takes_charset(media_type) && asset::is_utf8(&file)?;
        headers.insert(CONTENT_TYPE, asset::content_type(media_type, is_utf8));
    }
    headers.extend(name.map(|name| (CONTENT_DISPOSITION, ascii(attachment(name)))));
    let (whole, mut length) = (facts.len(), facts.len());
    let header = |name| variables::header(lisp, name).map(|it| it.lossy().into_owned());
    if response.status == StatusCode::OK
        && matches!(header("REQUEST_METHOD").as_deref(), Some("GET" | "HEAD"))
    {
        let tag = format!("\"{:x}-{:x}-{whole:x}\"", facts.ctime(), facts.ctime_nsec());
        let tag = headers.entry(ETAG).or_insert_with(|| ascii(tag)).clone();
        headers.insert(ACCEPT_RANGES, HeaderValue::from_static("bytes"));
        let has_it =
            |tags: String| tags.split(',').any(|it| tag == it.trim().trim_start_matches("W/"));
        let range =
            header("HTTP_RANGE").filter(|_| header("HTTP_IF_RANGE").is_none_or(|it| tag == it));
        match range.and_then(|range| range_in(&range, whole)) {
            _ if header("HTTP_IF_NONE_MATCH").is_some_and(has_it) => {
                response.status = StatusCode::NOT_MODIFIED
            }
            Some((first, _)) if first >= whole => {
                headers.insert(CONTENT_RANGE, ascii(format!("bytes */{whole}")));
                (response.status, length) = (StatusCode::RANGE_NOT_SATISFIABLE, 0);
            }
            Some((first, last)) => {
                file.seek(SeekFrom::Start(first))?;
                headers.insert(CONTENT_RANGE, ascii(format!("bytes {first}-{last}/{whole}")));
                (response.status, length) = (StatusCode::PARTIAL_CONTENT, last + 1 - first);
            }
            None => {}
        }
    }
    Ok(Response { body: Body::File { file, length }, ..response })
}

pub(super) fn file(args: &mut Args) -> Result<Value> {
    let mut call = args.usage("(Response:file path [download-name])");
    let path = call.string("path")?;
    let name = call
        .optional("download-name", "a string", |_, it| Some(it.as_str()?.lossy().into_owned()))?;
    call.end()?;
    if call.lisp().resource::<Current>().site.is_none() {
        return Err(call.failure("there is no request here to answer"));
    }
    cors::admit(call.lisp())?;
    let path = call.lisp().path(&path);
    match response(call.args.lisp, &path, name.as_deref()) {
        Ok(response) => Err(answer_with(call.lisp(), response)),
        Err(error) => Err(call.failure(format_args!("cannot send {}: {error}", path.display()))),
    }
}
