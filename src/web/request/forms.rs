//! Request bodies: forms, uploads and binary data.

use std::convert::Infallible;

use bytes::Bytes;
use futures_util::FutureExt;
use http::header::{ACCEPT_ENCODING, CONTENT_DISPOSITION, CONTENT_ENCODING};
use http::{HeaderValue, StatusCode};

use super::disposition::{self, Disposition};
use super::{Request, target};
use crate::web::Response;

/// In one query or form.
pub(crate) const MAX_FIELDS: usize = 100_000;
const MAX_PARTS: usize = 10_000;

/// One field of a form.
pub(crate) struct Part {
    pub(crate) name: Vec<u8>,
    pub(crate) data: Vec<u8>,
    pub(super) upload: Option<Upload>,
}

pub(super) struct Upload {
    pub(super) filename: Vec<u8>,
    pub(crate) content_type: Option<String>,
}

pub(crate) type Refusal = Box<Response>;

fn too_many(limit: usize, what: &str) -> Refusal {
    Response::refusal(
        StatusCode::PAYLOAD_TOO_LARGE,
        &format!("the form has more than {limit} {what}"),
    )
    .into()
}

/// The compression that a body has, in which it cannot be read as a form or as JSON.
pub(super) fn content_coding(request: &Request) -> Option<&HeaderValue> {
    let mut codings = request.headers.get_all(CONTENT_ENCODING).iter();
    // Some clients put a charset here, which is no coding and does no harm.
    codings.find(|codings| {
        let known = ["gzip", "x-gzip", "deflate", "compress", "x-compress", "br", "zstd"];
        let mut named = codings.as_bytes().split(|byte| *byte == b',').map(<[u8]>::trim_ascii);
        named.any(|name| known.iter().any(|it| it.as_bytes().eq_ignore_ascii_case(name)))
    })
}

pub(super) fn unsupported(coding: &HeaderValue) -> Refusal {
    let why = format!("the body has Content-Encoding {coding:?}; send it uncompressed");
    let mut refusal = Response::refusal(StatusCode::UNSUPPORTED_MEDIA_TYPE, &why);
    refusal.headers.insert(ACCEPT_ENCODING, HeaderValue::from_static("identity"));
    refusal.into()
}

/// The fields of a query, or of a body of type `application/x-www-form-urlencoded`.
pub(crate) fn url_encoded(text: &[u8]) -> Result<impl Iterator<Item = Part>, Refusal> {
    if text.len() >= MAX_FIELDS && memchr::memchr_iter(b'&', text).count() >= MAX_FIELDS {
        return Err(too_many(MAX_FIELDS, "fields"));
    }
    Ok(target::pairs(text).map(|(name, data)| Part { name, data, upload: None }))
}

/// The media type, without its parameters and in lower case.
pub(crate) fn media_type(content_type: &[u8]) -> Vec<u8> {
    content_type
        .split(|byte| *byte == b';')
        .next()
        .unwrap_or_default()
        .trim_ascii()
        .to_ascii_lowercase()
}

/// For a body that someone has typed without naming its type.
pub(crate) fn likely_type(body: &[u8]) -> &'static str {
    match body.trim_ascii_start() {
        [b'{' | b'[', ..] => "application/json",
        _ => "application/x-www-form-urlencoded",
    }
}

pub(crate) fn is_json(media_type: &[u8]) -> bool {
    media_type == b"application/json"
        || media_type.starts_with(b"application/") && media_type.ends_with(b"+json")
}

/// The fields of a body of type `multipart/form-data`. A file field that was left empty is none.
pub(crate) fn multipart(content_type: &[u8], body: Bytes) -> Result<Vec<Part>, Refusal> {
    let malformed = |error: multer::Error| -> Refusal {
        Response::refusal(
            StatusCode::BAD_REQUEST,
            &format!("the multipart body is malformed: {error}"),
        )
        .into()
    };
    let boundary =
        multer::parse_boundary(String::from_utf8_lossy(content_type)).map_err(malformed)?;
    let mut form =
        multer::Multipart::new(futures_util::stream::iter([Ok::<_, Infallible>(body)]), boundary);
    let read = async {
        let mut parts = Vec::new();
        while let Some(field) = form.next_field().await.map_err(malformed)? {
            if field.index() >= MAX_PARTS {
                return Err(too_many(MAX_PARTS, "parts"));
            }
            let header = field.headers().get(CONTENT_DISPOSITION);
            let Disposition { name, filename } =
                header.map(|it| disposition::parse(it.as_bytes())).unwrap_or_default();
            let content_type = field.content_type().map(ToString::to_string);
            let upload = filename.map(|filename| Upload { filename, content_type });
            let data: Vec<u8> = field.bytes().await.map_err(malformed)?.into();
            if !(data.is_empty()
                && upload.as_ref().is_some_and(|upload| upload.filename.is_empty()))
            {
                parts.push(Part { name, data, upload });
            }
        }
        Ok(parts)
    };
    // The whole body is at hand, so the parser waits only if the body ends too soon.
    read.now_or_never().unwrap_or_else(|| Err(malformed(multer::Error::IncompleteStream)))
}
