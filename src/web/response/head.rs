//! The context `Response`: status, headers and cookies.

use std::borrow::Cow;

use cookie::Cookie;
use http::header::{CONTENT_TYPE, LOCATION, SET_COOKIE};
use http::{HeaderMap, HeaderName, HeaderValue, StatusCode};

use super::json::Style;
use super::{Response, cookies, cors, failure, output, tables};
use crate::lisp::{Args, Builtin, Error, Interp, Result, Str, Value};
use crate::web::request::forms::media_type;

pub(crate) const HTML: &str = "text/html; charset=utf-8";
const JSON: &str = "application/json; charset=utf-8";
/// Headers and cookies together.
const MAX_FIELDS: usize = 10_000;

/// Each constant, its type, and the extensions that have the type.
pub(super) const TYPES: [(&str, &str, &[&str]); 7] = [
    ("html-type", HTML, &["html", "htm"]),
    ("text-type", "text/plain; charset=utf-8", &["txt"]),
    ("xml-type", "text/xml; charset=utf-8", &["xml", "rss"]),
    ("js-type", "application/javascript; charset=utf-8", &["js"]),
    ("css-type", "text/css; charset=utf-8", &["css"]),
    ("atom-type", "application/atom+xml; charset=utf-8", &["atom"]),
    ("json-type", JSON, &["json"]),
];

static BUILTINS: &[Builtin] = &[
    Builtin::new("_show", failure::show_builtin).outside(),
    Builtin::new("content-type", content_type),
    Builtin::new("cookie", cookies::cookie),
    Builtin::new("cors", cors::cors).outside(),
    Builtin::new("extension->type", |args| {
        let extension = args.string()?;
        let listed = tables::media_type(args.lisp, &extension);
        Ok(listed.map_or_else(|| type_of_extension(&extension).as_deref().into(), Value::Str))
    }),
    Builtin::new("fail", failure::fail_builtin).outside(),
    Builtin::new("file", super::file::file).outside(),
    Builtin::new("flush", output::flush).outside(),
    Builtin::new("header", header),
    Builtin::new("json", json),
    Builtin::new("message", failure::message).outside(),
    Builtin::new("redirect", redirect).outside(),
    Builtin::new("send-headers", send_headers).outside(),
    Builtin::new("send-headers-with-status", send_headers_with_status).outside(),
    Builtin::new("status", status),
];

pub(crate) fn install(lisp: &mut Interp) {
    let context = lisp.install_in("Response", BUILTINS);
    for (name, media_type, _) in TYPES {
        let symbol = lisp.symbols.intern(context, name.as_bytes());
        lisp.symbols.force(symbol, media_type.into());
    }
}

/// What scripts have said about the response so far.
#[derive(Clone)]
pub(crate) struct Head {
    status: Option<StatusCode>,
    reason: Option<Vec<u8>>,
    /// Names keep the spelling that the script gave them.
    headers: Vec<(Cow<'static, str>, HeaderValue)>,
    cookies: Vec<Cookie<'static>>,
}

impl Default for Head {
    fn default() -> Self {
        let headers = vec![("Content-Type".into(), HeaderValue::from_static(HTML))];
        Self { status: None, reason: None, headers, cookies: Vec::new() }
    }
}

impl Head {
    /// For a change, unless it is too late for one.
    pub(crate) fn open(lisp: &mut Interp) -> Result<&mut Self> {
        output::require_unsent(lisp)?;
        let head = lisp.setting_mut::<Self>();
        if head.headers.len() + head.cookies.len() >= MAX_FIELDS {
            return Err(Error::user(format!(
                "a response may have {MAX_FIELDS} headers and cookies"
            )));
        }
        Ok(head)
    }

    /// The cookie of this name that is to be set, rather than deleted.
    pub(super) fn cookie(&self, name: &str) -> Option<&Cookie<'static>> {
        self.cookies.iter().rfind(|it| it.name() == name && it.max_age().is_none())
    }

    fn position(&self, name: &[u8]) -> Option<usize> {
        self.headers.iter().position(|(known, _)| known.as_bytes().eq_ignore_ascii_case(name))
    }

    pub(crate) fn set(&mut self, name: Cow<'static, str>, value: Option<HeaderValue>) {
        match (self.position(name.as_bytes()), value) {
            (Some(at), Some(value)) => self.headers[at].1 = value,
            (Some(at), None) => drop(self.headers.remove(at)),
            (None, Some(value)) => self.headers.push((name, value)),
            (None, None) => {}
        }
    }

    pub(crate) fn set_status(&mut self, status: StatusCode) {
        (self.status, self.reason) = (Some(status), None);
    }

    /// Replaces the cookie with the same name, path and domain.
    pub(crate) fn set_cookie(&mut self, cookie: Cookie<'static>) {
        self.cookies.retain(|it| {
            (it.name(), it.path(), it.domain()) != (cookie.name(), cookie.path(), cookie.domain())
        });
        self.cookies.push(cookie);
    }

    /// Whether a script has chosen the status, if only by a header that implies one.
    pub(crate) fn has_status(lisp: &Interp) -> bool {
        lisp.setting::<Self>().is_some_and(|head| {
            head.status.is_some()
                || head.position(b"Status").or(head.position(b"Location")).is_some()
        })
    }

    /// Whether a script has chosen a status that is no success.
    pub(crate) fn refuses(lisp: &Interp) -> bool {
        lisp.setting::<Self>().and_then(|head| head.status).is_some_and(|it| !it.is_success())
    }

    pub(crate) fn is_html(lisp: &Interp) -> bool {
        lisp.setting::<Self>().is_none_or(|head| {
            let named = head.position(b"Content-Type").map(|at| head.headers[at].1.as_bytes());
            named.is_some_and(|it| {
                matches!(&media_type(it)[..], b"text/html" | b"application/xhtml+xml")
            })
        })
    }

    /// The response so far, without a body.
    pub(crate) fn response(lisp: &Interp) -> Response {
        let mut headers = HeaderMap::with_capacity(4);
        let Some(head) = lisp.setting::<Self>() else {
            headers.insert(CONTENT_TYPE, const { HeaderValue::from_static(HTML) });
            return Response { headers, ..Response::default() };
        };
        let checked = "names and values are checked when they are set";
        for (name, value) in &head.headers {
            headers.append(HeaderName::from_bytes(name.as_bytes()).expect(checked), value.clone());
        }
        for cookie in &head.cookies {
            let value = HeaderValue::from_bytes(cookie.to_string().as_bytes());
            headers.append(SET_COOKIE, value.expect(checked));
        }
        Response {
            status: head.status.unwrap_or_default(),
            reason: head.reason.clone(),
            headers,
            ..Response::default()
        }
    }
}

pub(crate) fn type_of_extension(extension: &[u8]) -> Option<Cow<'static, str>> {
    let extension = std::str::from_utf8(extension.strip_prefix(b".").unwrap_or(extension)).ok()?;
    if let Some((_, known, _)) =
        TYPES.iter().find(|(.., all)| all.iter().any(|it| it.eq_ignore_ascii_case(extension)))
    {
        return Some((*known).into());
    }
    let guess = mime_guess::from_ext(extension).first_raw()?;
    Some(if guess.starts_with("text/") {
        format!("{guess}; charset=utf-8").into()
    } else {
        guess.into()
    })
}

/// Refuses what could end a header line, so that no value can add a header of its own.
pub(crate) fn single_line(text: &[u8], what: &str) -> Result<HeaderValue> {
    HeaderValue::from_bytes(text).map_err(|_| {
        Error::user(format!("{what} may not hold a line break or another control character"))
    })
}

/// A registered status within `range`.
pub(super) fn status_in(value: &Value, range: std::ops::Range<i64>) -> Option<StatusCode> {
    let Value::Int(code) = value else { return None };
    let status = StatusCode::from_u16(range.contains(code).then_some(*code as u16)?);
    status.ok().filter(|status| status.canonical_reason().is_some())
}

fn status(args: &mut Args) -> Result<Value> {
    if let Some(code) = args.maybe(Args::int)? {
        let status = u16::try_from(code).ok().filter(|code| (200..600).contains(code));
        let status = status.and_then(|code| StatusCode::from_u16(code).ok());
        let status = status.ok_or_else(|| {
            Error::user(format!("{code} is no final HTTP status: use 200 to 599"))
        })?;
        let reason = optional_text(args)?.or_else(|| tables::status_text(args.lisp, code));
        let reason = reason.map(|text| single_line(&text, "a status text")).transpose()?;
        if reason.is_none() && status.canonical_reason().is_none() {
            return Err(Error::user(format!(
                "status {code} is not registered, so it needs a description"
            )));
        }
        let head = Head::open(args.lisp)?;
        (head.status, head.reason) =
            (Some(status), reason.map(|reason| reason.as_bytes().to_vec()));
    }
    let response = Head::response(args.lisp);
    Ok(Value::list([i64::from(response.status.as_u16()).into(), Value::string(response.reason())]))
}

/// The next operand as text, unless it is nil or missing.
pub(super) fn optional_text(args: &mut Args) -> Result<Option<Str>> {
    Ok(match args.value()? {
        Value::Nil(_) => None,
        Value::Str(text) => Some(text),
        other => Some(args.lisp.plain(&other).into()),
    })
}

fn header_value(lisp: &mut Interp, name: &[u8]) -> Value {
    let head = lisp.setting_mut::<Head>();
    head.position(name).map(|at| Value::string(head.headers[at].1.as_bytes())).into()
}

pub(super) fn header_pairs(lisp: &mut Interp) -> Value {
    let pair = |(name, value): &(Cow<str>, HeaderValue)| {
        Value::list([(**name).into(), Value::string(value.as_bytes())])
    };
    Value::list(lisp.setting_mut::<Head>().headers.iter().map(pair))
}

fn header(args: &mut Args) -> Result<Value> {
    let Some(name) = optional_text(args)? else { return Ok(header_pairs(args.lisp)) };
    if !args.is_empty() {
        let shown = || String::from_utf8_lossy(&name[..name.len().min(100)]);
        HeaderName::from_bytes(&name)
            .map_err(|_| Error::user(format!("{:?} is no valid header name", shown())))?;
        let value =
            optional_text(args)?.map(|value| single_line(&value, "a header")).transpose()?;
        Head::open(args.lisp)?.set(name.lossy().into_owned().into(), value);
        tables::show_headers(args.lisp);
    }
    Ok(header_value(args.lisp, &name))
}

fn content_type(args: &mut Args) -> Result<Value> {
    let Some(media_type) = optional_text(args)? else {
        return Ok(header_value(args.lisp, b"Content-Type"));
    };
    if *media_type != *HTML.as_bytes() || args.lisp.setting::<Head>().is_some() {
        let value = single_line(&media_type, "a header")?;
        Head::open(args.lisp)?.set("Content-Type".into(), Some(value));
        tables::show_headers(args.lisp);
    }
    Ok(media_type.into())
}

fn json(args: &mut Args) -> Result<Value> {
    let mut call = args.usage("(Response:json value [status])");
    let value = call.args.value()?;
    let status = call.optional("status", "a registered status from 200 to 599", |_, it| {
        status_in(it, 200..600)
    })?;
    let text = super::json::to_text(args.lisp, &value, Style::Lenient)?;
    let head = Head::open(args.lisp)?;
    head.set("Content-Type".into(), Some(const { HeaderValue::from_static(JSON) }));
    status.into_iter().for_each(|status| head.set_status(status));
    crate::web::view::print_value(args.lisp, text)
}

fn redirect(args: &mut Args) -> Result<Value> {
    let mut call = args.usage("(Response:redirect url [status])");
    let url = call.args.optional()?.map(|url| call.args.lisp.data_of(url)).unwrap_or_default();
    let location = url.as_str().ok_or_else(|| call.wrong("url", "a string", &url))?;
    let location = single_line(location, "a redirect's URL")?;
    let status = call.optional("status", "301, 302, 303, 307 or 308", |_, it| {
        status_in(it, 301..304).or_else(|| status_in(it, 307..309))
    })?;
    let mut response = Head::response(args.lisp);
    (response.status, response.reason) = (status.unwrap_or(StatusCode::FOUND), None);
    response.headers.insert(LOCATION, location);
    Err(output::answer_with(args.lisp, response))
}

fn send_headers(args: &mut Args) -> Result<Value> {
    output::require_unsent(args.lisp)?;
    args.lisp.write_stdout(&Head::response(args.lisp).head("Status: "))?;
    Ok(Value::TRUE)
}

fn send_headers_with_status(args: &mut Args) -> Result<Value> {
    status(args)?;
    args.lisp.call_framework(|it| it.send_headers, &[])
}
