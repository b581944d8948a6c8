//! What is said of a file that is sent as it is.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;

use http::HeaderValue;
use http::header::CONTENT_TYPE;

use super::{Body, Response};

/// A longer file's encoding is judged by this much of it.
const MAX_SCANNED: u64 = 16 << 20;

/// The media type that a file's name implies.
pub(crate) fn media_type(name: &Path) -> &'static str {
    mime_guess::from_path(name).first_raw().unwrap_or("application/octet-stream")
}

/// Whether a browser would have to guess the encoding of this type.
pub(crate) fn takes_charset(media_type: &str) -> bool {
    media_type.starts_with("text/") || media_type.ends_with("javascript")
}

pub(crate) fn content_type(media_type: &'static str, is_utf8: bool) -> HeaderValue {
    if !is_utf8 {
        return HeaderValue::from_static(media_type);
    }
    format!("{media_type}; charset=utf-8").try_into().expect("a media type is a valid header")
}

/// Leaves the file's position alone.
pub(crate) fn is_utf8(file: &File) -> io::Result<bool> {
    let (mut block, mut at) = (vec![0; 64 << 10], 0);
    while at < MAX_SCANNED {
        let length = file.read_at(&mut block, at)?;
        at += match std::str::from_utf8(&block[..length]) {
            Ok("") => break,
            Ok(_) => length,
            // The block ends within a character, with which the next one starts.
            Err(cut) if cut.error_len().is_none() && cut.valid_up_to() > 0 => cut.valid_up_to(),
            Err(_) => return Ok(false),
        } as u64;
    }
    Ok(true)
}

/// The whole file at `path`, with the type that `name` implies.
pub(crate) fn response(path: &Path, name: &Path) -> io::Result<Response> {
    let (file, media_type) = (File::open(path)?, media_type(name));
    let content_type = content_type(media_type, takes_charset(media_type) && is_utf8(&file)?);
    let length = file.metadata()?.len();
    let mut response = Response { body: Body::File { file, length }, ..Response::default() };
    response.headers.insert(CONTENT_TYPE, content_type);
    response.finish();
    Ok(response)
}
