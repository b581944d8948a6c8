//! `Response:cors`: letting other sites' pages use the site, without the visitor's cookies.

use http::header::{
    ACCESS_CONTROL_ALLOW_CREDENTIALS, ACCESS_CONTROL_ALLOW_HEADERS, ACCESS_CONTROL_ALLOW_METHODS,
    ACCESS_CONTROL_ALLOW_ORIGIN, ACCESS_CONTROL_EXPOSE_HEADERS, ACCESS_CONTROL_MAX_AGE,
    CONTENT_TYPE, SET_COOKIE, VARY,
};
use http::{HeaderMap, HeaderValue, StatusCode};

use super::output::{Output, answer_with, require_unsent};
use super::{Response, failure};
use crate::lisp::{Args, Interp, Result, Str, Value};
use crate::web::lifecycle::Current;
use crate::web::request::{origin, tables, variables};

/// As a site's code names the function.
pub(crate) const NAME: &[u8] = b"Response:cors";
/// For how many seconds a browser may keep the answer to a preflight. Chromium takes no more.
const PREFLIGHT_LIFE: u32 = 7200;

#[derive(Default)]
pub(crate) struct Cors {
    /// Whether the function has been called, so that the response depends on `Origin`.
    is_declared: bool,
    /// What `Access-Control-Allow-Origin` says.
    allowed: Option<HeaderValue>,
    has_credentials: bool,
    /// Whether the request has lost its cookies, and can set none.
    is_anonymous: bool,
    /// Refusals that wait until the site has had its chance to call the function. The first is
    /// lifted if it allows the origin; the second then gets the headers.
    forgery: Option<Response>,
    malformed: Option<Response>,
}

fn state(lisp: &mut Interp) -> &mut Cors {
    lisp.resource::<Output>().cors.get_or_insert_default()
}

pub(crate) fn is_anonymous(lisp: &mut Interp) -> bool {
    lisp.resource::<Output>().cors.as_ref().is_some_and(|cors| cors.is_anonymous)
}

fn make_anonymous(lisp: &mut Interp) {
    state(lisp).is_anonymous = true;
    tables::forget_cookies(lisp);
}

pub(crate) fn hold_forgery(lisp: &mut Interp, refusal: Response) {
    make_anonymous(lisp);
    state(lisp).forgery = Some(refusal);
}

pub(crate) fn hold_malformed(lisp: &mut Interp, refusal: Response) {
    state(lisp).malformed = Some(refusal);
}

/// Ends a request whose refusal has been held. No route's own code runs before this.
pub(crate) fn admit(lisp: &mut Interp) -> Result<()> {
    let Some(cors) = &mut lisp.resource::<Output>().cors else { return Ok(()) };
    match (cors.forgery.take(), cors.malformed.take()) {
        (Some(refusal), _) => Err(answer_with(lisp, refusal)),
        (None, Some(refusal)) => Err(failure::refuse(lisp, refusal)),
        (None, None) => Ok(()),
    }
}

impl Cors {
    /// Adds to any response, even a failure's.
    pub(super) fn apply(&mut self, response: &mut Response) {
        if let Some(refusal) = self.forgery.take() {
            *response = Response { error: response.error.take(), ..refusal };
        }
        let headers = &mut response.headers;
        if self.is_anonymous {
            headers.remove(SET_COOKIE);
        }
        if let Some(allowed) = &self.allowed {
            headers.extend(exposed(headers).map(|names| (ACCESS_CONTROL_EXPOSE_HEADERS, names)));
            headers.insert(ACCESS_CONTROL_ALLOW_ORIGIN, allowed.clone());
        }
        if self.has_credentials {
            headers.insert(ACCESS_CONTROL_ALLOW_CREDENTIALS, HeaderValue::from_static("true"));
        }
        if self.is_declared {
            headers.append(VARY, HeaderValue::from_static("Origin"));
        }
    }
}

/// A page may read only those headers that are named to it.
fn exposed(headers: &HeaderMap) -> Option<HeaderValue> {
    let names = headers.keys().filter(|name| ![CONTENT_TYPE, SET_COOKIE, VARY].contains(name));
    let names: Vec<_> =
        names.map(|it| it.as_str()).filter(|it| !it.starts_with("access-control-")).collect();
    let is_wanted = !names.is_empty() && !headers.contains_key(ACCESS_CONTROL_EXPOSE_HEADERS);
    HeaderValue::from_str(&names.join(", ")).ok().filter(|_| is_wanted)
}

/// `"*"`, or a scheme and a host as a browser writes them.
fn origin_in(value: &Value) -> Option<String> {
    let text = value.as_str()?.lossy();
    let whole = |url: url::Url| {
        let is_bare = matches!(url.path(), "" | "/") && url.query().is_none() && url.has_host();
        let written = || text.trim_end_matches('/').to_ascii_lowercase();
        is_bare.then(|| {
            if url.origin().is_tuple() { url.origin().ascii_serialization() } else { written() }
        })
    };
    if text == "*" {
        Some(text.into_owned())
    } else {
        whole(url::Url::parse(&text).ok()?).filter(|it| !it.contains('*'))
    }
}

fn preflight(lisp: &Interp, method: &Str) -> Response {
    let mut response = Response { status: StatusCode::NO_CONTENT, ..Response::default() };
    let asked = [
        (ACCESS_CONTROL_ALLOW_METHODS, Some(method.clone())),
        (
            ACCESS_CONTROL_ALLOW_HEADERS,
            variables::header(lisp, "HTTP_ACCESS_CONTROL_REQUEST_HEADERS"),
        ),
    ];
    for (name, value) in asked {
        // It came in a header, so it fits into one.
        response
            .headers
            .extend(value.and_then(|it| HeaderValue::from_bytes(&it).ok()).map(|it| (name, it)));
    }
    response.headers.insert(ACCESS_CONTROL_MAX_AGE, PREFLIGHT_LIFE.into());
    response
}

pub(super) fn cors(args: &mut Args) -> Result<Value> {
    let mut call = args.usage("(Response:cors origins)");
    let wanted = r#""*" or a list such as ("https://example.com")"#;
    let origins: Vec<String> = call.get("origins", wanted, |_, value| {
        value
            .as_data_list()
            .map_or(std::slice::from_ref(value), |all| all)
            .iter()
            .map(origin_in)
            .collect()
    })?;
    call.end()?;
    let Some(site) = call.lisp().resource::<Current>().site.clone() else {
        return Err(
            call.failure("there is no request here; call it in a _before.lsp or an active plugin")
        );
    };
    let lisp = call.lisp();
    require_unsent(lisp)?;
    let header = |name| variables::header(lisp, name);
    let (origin, asked_method) =
        (header("HTTP_ORIGIN"), header("HTTP_ACCESS_CONTROL_REQUEST_METHOD"));
    let is_own = !origin::is_foreign(
        header("HTTP_SEC_FETCH_SITE").as_deref(),
        origin.as_deref(),
        header("HTTP_HOST").as_deref(),
    );
    let is_options = header("REQUEST_METHOD").is_some_and(|method| *method == *b"OPTIONS");
    let is_among =
        |known: &[String]| origin.as_ref().is_some_and(|origin| origin::is_among(origin, known));
    let is_open = origins.iter().any(|known| known == "*");
    let is_allowed = is_open || is_among(&origins);
    // A `"*"` among these is the flat layout's default, and no decision to share cookies with everyone.
    let is_trusted = is_allowed && is_among(&site.settings.trusted_origins);
    let cors = state(lisp);
    (cors.is_declared, cors.has_credentials) = (true, is_trusted);
    cors.allowed = match &origin {
        _ if is_open && !is_trusted => Some(HeaderValue::from_static("*")),
        Some(origin) if is_allowed => HeaderValue::from_bytes(origin).ok(),
        _ => None,
    };
    if origin.is_some() && is_allowed && !is_own && !is_trusted {
        cors.forgery = None;
        make_anonymous(lisp);
    }
    match asked_method.filter(|_| is_options && origin.is_some()) {
        Some(method) if is_allowed => Err(answer_with(lisp, preflight(lisp, &method))),
        Some(_) => Err(answer_with(
            lisp,
            Response::refusal(StatusCode::FORBIDDEN, "Response:cors does not allow this origin"),
        )),
        None => Ok(Value::TRUE),
    }
}
