//! Refusing a request whose head is too large, or does not name one host.

use std::convert::Infallible;
use std::future::{Ready, ready};
use std::task::{Context, Poll};

use futures_util::future::Either;
use http::header::HOST;
use http::{HeaderMap, StatusCode, Version};
use tower::Service;
use tower::layer::{LayerFn, layer_fn};

use crate::server::responses::convert;
use crate::server::router::{Request, Response};
use crate::web;

/// The URL and all headers together.
pub(in crate::server) const MAX_HEADER_BYTES: usize = 64 << 10;
/// Also hyper's limit for HTTP/1, which costs each request nothing only while it is left as it is.
pub(in crate::server) const MAX_HEADERS: usize = 100;

pub(in crate::server) fn layer<S>() -> LayerFn<fn(S) -> Limits<S>> {
    layer_fn(Limits)
}

/// Written out rather than as an `async fn`, since every request passes it and this allocates nothing.
#[derive(Clone)]
pub(in crate::server) struct Limits<S>(S);

impl<S: Service<Request, Response = Response, Error = Infallible>> Service<Request> for Limits<S> {
    type Response = Response;
    type Error = Infallible;
    type Future = Either<S::Future, Ready<Result<Response, Infallible>>>;

    fn poll_ready(&mut self, task: &mut Context) -> Poll<Result<(), Infallible>> {
        self.0.poll_ready(task)
    }

    fn call(&mut self, request: Request) -> Self::Future {
        match refusal(&request) {
            None => Either::Left(self.0.call(request)),
            Some(refusal) => Either::Right(ready(Ok(convert(refusal)))),
        }
    }
}

pub(in crate::server) fn too_long() -> web::Response {
    let why = format!("the URL and headers are longer than {MAX_HEADER_BYTES} bytes");
    web::Response::refusal(StatusCode::REQUEST_HEADER_FIELDS_TOO_LARGE, &why)
}

pub(in crate::server) fn too_many() -> web::Response {
    let why = format!("there are more than {MAX_HEADERS} headers");
    web::Response::refusal(StatusCode::REQUEST_HEADER_FIELDS_TOO_LARGE, &why)
}

fn refusal(request: &Request) -> Option<web::Response> {
    let headers = request.headers();
    if headers.len() > MAX_HEADERS {
        return Some(too_many());
    }
    let target = request.uri().path_and_query().map_or(0, |target| target.as_str().len());
    let bytes: usize = headers.iter().map(|(name, value)| name.as_str().len() + value.len()).sum();
    if target + bytes > MAX_HEADER_BYTES {
        return Some(too_long());
    }
    let in_url = request.uri().authority().map(|it| it.as_str().as_bytes());
    let why = host_fault(headers, in_url, request.version())?;
    Some(web::Response::refusal(StatusCode::BAD_REQUEST, why))
}

/// As RFC 9112, section 3.2, has it.
fn host_fault(
    headers: &HeaderMap,
    in_url: Option<&[u8]>,
    version: Version,
) -> Option<&'static str> {
    let mut hosts = headers.get_all(HOST).iter().map(http::HeaderValue::as_bytes);
    match (hosts.next(), hosts.next()) {
        (_, Some(_)) => Some("there is more than one Host header"),
        (None, _)
            if version == Version::HTTP_11 || version == Version::HTTP_2 && in_url.is_none() =>
        {
            Some("there is no Host header")
        }
        (host, _) => host
            .into_iter()
            .chain(in_url)
            .any(|host| !is_host(host))
            .then_some("the host is not valid"),
    }
}

fn is_host(text: &[u8]) -> bool {
    let name = web::host_name(text);
    let is_in_name = |byte: &u8| {
        byte.is_ascii_alphanumeric() || *byte == b'.' || b"-_~%!$&'()*+,;=".contains(byte)
    };
    let is_name = match name {
        [b'[', address @ .., b']'] => {
            !address.is_empty() && address.iter().all(|it| *it == b':' || is_in_name(it))
        }
        _ => !name.is_empty() && name.iter().all(is_in_name),
    };
    is_name && text[name.len()..].iter().skip(1).all(u8::is_ascii_digit)
}
