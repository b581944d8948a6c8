//! Refusing what another site's page has made a browser send.

use http::StatusCode;
use http::header::{HOST, ORIGIN};

use super::Request;
use crate::web::Response;

pub(crate) fn check(request: &Request, trusted: &[String]) -> Result<(), Box<Response>> {
    if !is_forged(request, trusted) {
        return Ok(());
    }
    let why =
        "this request came from another site's page; to allow that site, add it to TRUSTED_ORIGINS";
    Err(Response::refusal(StatusCode::FORBIDDEN, why).into())
}

/// Whether a browser says that another site's page has sent this state-changing request.
fn is_forged(request: &Request, trusted: &[String]) -> bool {
    if request.method.is_safe() {
        return false;
    }
    let origin = request.header(ORIGIN);
    let is_origin = |known: &String| {
        origin.is_some_and(|it| it.eq_ignore_ascii_case(known.trim_end_matches('/').as_bytes()))
    };
    if trusted.iter().any(|known| known == "*" || is_origin(known)) {
        return false;
    }
    match (request.header("sec-fetch-site"), origin) {
        (Some(site), _) => site != b"same-origin" && site != b"none",
        (None, Some(origin)) => {
            let authority =
                origin.strip_prefix(b"https://").or_else(|| origin.strip_prefix(b"http://"));
            !authority
                .zip(request.header(HOST))
                .is_some_and(|(from, to)| from.eq_ignore_ascii_case(to))
        }
        (None, None) => false,
    }
}
