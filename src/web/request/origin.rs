//! Refusing what another site's page has made a browser send.

use http::StatusCode;
use http::header::{HOST, ORIGIN};

use super::Request;
use crate::web::Response;

pub(crate) const REFUSAL: &str =
    "this request came from another site's page; to allow that site, add it to TRUSTED_ORIGINS";

pub(crate) fn check(request: &Request, trusted: &[String]) -> Result<(), Box<Response>> {
    if !is_forged(request, trusted) {
        return Ok(());
    }
    Err(Response::refusal(StatusCode::FORBIDDEN, REFUSAL).into())
}

/// Whether a browser says that another site's page has sent this state-changing request.
fn is_forged(request: &Request, trusted: &[String]) -> bool {
    if request.method.is_safe() {
        return false;
    }
    let origin = request.header(ORIGIN);
    !is_trusted(origin, trusted)
        && is_foreign(request.header("sec-fetch-site"), origin, request.header(HOST))
}

pub(crate) fn is_trusted(origin: Option<&[u8]>, trusted: &[String]) -> bool {
    trusted.iter().any(|known| known == "*") || origin.is_some_and(|it| is_among(it, trusted))
}

pub(crate) fn is_among(origin: &[u8], known: &[String]) -> bool {
    known.iter().any(|known| origin.eq_ignore_ascii_case(known.trim_end_matches('/').as_bytes()))
}

/// Whether these headers say that another origin's page has sent a request.
pub(crate) fn is_foreign(
    fetch_site: Option<&[u8]>,
    origin: Option<&[u8]>,
    host: Option<&[u8]>,
) -> bool {
    match (fetch_site, origin) {
        (Some(site), _) => site != b"same-origin" && site != b"none",
        (None, Some(origin)) => {
            let authority =
                origin.strip_prefix(b"https://").or_else(|| origin.strip_prefix(b"http://"));
            !authority.zip(host).is_some_and(|(from, to)| from.eq_ignore_ascii_case(to))
        }
        (None, None) => false,
    }
}
