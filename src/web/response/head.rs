//! The context `Response`: status, headers and cookies.

use std::borrow::Cow;

use cookie::time::{Duration, OffsetDateTime};
use cookie::{Cookie, SameSite};
use http::header::{CONTENT_TYPE, LOCATION, SET_COOKIE};
use http::{HeaderMap, HeaderName, HeaderValue, StatusCode};

use crate::lisp::{Args, Builtin, Error, Interp, Result, Str, Value};
use crate::web::Response;

pub(crate) const HTML: &str = "text/html; charset=utf-8";
const JSON: &str = "application/json; charset=utf-8";
/// Stands for `;` in a cookie's value, where that would start an attribute.
pub(crate) const SEMICOLON: &str = "%3B";

/// Each constant, its type, and the extensions that have the type.
const TYPES: [(&str, &str, &[&str]); 7] = [
    ("html-type", HTML, &["html", "htm"]),
    ("text-type", "text/plain; charset=utf-8", &["txt"]),
    ("xml-type", "text/xml; charset=utf-8", &["xml", "rss"]),
    ("js-type", "application/javascript; charset=utf-8", &["js"]),
    ("css-type", "text/css; charset=utf-8", &["css"]),
    ("atom-type", "application/atom+xml; charset=utf-8", &["atom"]),
    ("json-type", JSON, &["json"]),
];

static BUILTINS: &[Builtin] = &[
    Builtin::new("content-type", content_type),
    Builtin::new("cookie", cookie),
    Builtin::new("extension->type", |args| {
        Ok(type_of_extension(&args.string()?).as_deref().into())
    }),
    Builtin::new("header", header),
    Builtin::new("json", json),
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
    status: StatusCode,
    reason: Option<Vec<u8>>,
    /// Names keep the spelling that the script gave them.
    headers: Vec<(Cow<'static, str>, HeaderValue)>,
    cookies: Vec<Cookie<'static>>,
}

impl Default for Head {
    fn default() -> Self {
        let headers = vec![("Content-Type".into(), HeaderValue::from_static(HTML))];
        Self { status: StatusCode::OK, reason: None, headers, cookies: Vec::new() }
    }
}

impl Head {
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
        (self.status, self.reason) = (status, None);
    }

    /// Replaces the cookie with the same name, path and domain.
    pub(crate) fn set_cookie(&mut self, cookie: Cookie<'static>) {
        self.cookies.retain(|it| {
            (it.name(), it.path(), it.domain()) != (cookie.name(), cookie.path(), cookie.domain())
        });
        self.cookies.push(cookie);
    }

    /// The response so far, without a body.
    pub(crate) fn response(lisp: &Interp) -> Response {
        let mut headers = HeaderMap::with_capacity(4);
        let Some(head) = lisp.setting::<Self>() else {
            headers.insert(CONTENT_TYPE, const { HeaderValue::from_static(HTML) });
            return Response { headers, ..Response::default() };
        };
        let named = head
            .headers
            .iter()
            .filter_map(|(name, value)| Some((HeaderName::try_from(&**name).ok()?, value.clone())));
        let cookies = head
            .cookies
            .iter()
            .filter_map(|it| Some((SET_COOKIE, it.to_string().try_into().ok()?)));
        for (name, value) in named.chain(cookies) {
            // Only tens of thousands of headers fail this.
            let _ = headers.try_append(name, value);
        }
        Response {
            status: head.status,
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
fn single_line(text: &[u8], what: &str) -> Result<HeaderValue> {
    HeaderValue::from_bytes(text).map_err(|_| {
        Error::user(format!("{what} may not hold a line break or another control character"))
    })
}

fn status(args: &mut Args) -> Result<Value> {
    if let Some(code) = args.maybe(Args::int)? {
        let status = u16::try_from(code).ok().filter(|code| (200..600).contains(code));
        let status = status.and_then(|code| StatusCode::from_u16(code).ok());
        let status = status.ok_or_else(|| {
            Error::user(format!("{code} is no final HTTP status: use 200 to 599"))
        })?;
        let reason =
            optional_text(args)?.map(|text| single_line(&text, "a status text")).transpose()?;
        if reason.is_none() && status.canonical_reason().is_none() {
            return Err(Error::user(format!(
                "status {code} is not registered, so it needs a description"
            )));
        }
        let head = args.lisp.setting_mut::<Head>();
        (head.status, head.reason) = (status, reason.map(|reason| reason.as_bytes().to_vec()));
    }
    let response = Head::response(args.lisp);
    Ok(Value::list([i64::from(response.status.as_u16()).into(), Value::string(response.reason())]))
}

/// The next operand as text, unless it is nil or missing.
fn optional_text(args: &mut Args) -> Result<Option<Str>> {
    Ok(match args.value()? {
        Value::Nil => None,
        Value::Str(text) => Some(text),
        other => Some(args.lisp.plain(&other).into()),
    })
}

fn header_value(lisp: &mut Interp, name: &[u8]) -> Value {
    let head = lisp.setting_mut::<Head>();
    head.position(name).map(|at| Value::string(head.headers[at].1.as_bytes())).into()
}

fn header(args: &mut Args) -> Result<Value> {
    let Some(name) = optional_text(args)? else {
        let pair = |(name, value): &(Cow<str>, HeaderValue)| {
            Value::list([(**name).into(), Value::string(value.as_bytes())])
        };
        return Ok(Value::list(args.lisp.setting_mut::<Head>().headers.iter().map(pair)));
    };
    if !args.is_empty() {
        HeaderName::from_bytes(&name)
            .map_err(|_| Error::user(format!("{:?} is no valid header name", name.lossy())))?;
        let value =
            optional_text(args)?.map(|value| single_line(&value, "a header")).transpose()?;
        args.lisp.setting_mut::<Head>().set(name.lossy().into_owned().into(), value);
    }
    Ok(header_value(args.lisp, &name))
}

fn content_type(args: &mut Args) -> Result<Value> {
    let Some(media_type) = optional_text(args)? else {
        return Ok(header_value(args.lisp, b"Content-Type"));
    };
    if *media_type != *HTML.as_bytes() || args.lisp.setting::<Head>().is_some() {
        let value = single_line(&media_type, "a header")?;
        args.lisp.setting_mut::<Head>().set("Content-Type".into(), Some(value));
    }
    Ok(media_type.into())
}

/// A cookie's name, path or domain, which unlike its value cannot be escaped.
fn attribute(args: &mut Args, what: &str, forbidden: &[u8]) -> Result<Option<String>> {
    let Some(text) = optional_text(args)? else { return Ok(None) };
    single_line(&text, what)?;
    match text.iter().find(|byte| forbidden.contains(byte)) {
        Some(byte) => Err(Error::user(format!("{what} may not hold {:?}", char::from(*byte)))),
        None => Ok(Some(text.lossy().into_owned())),
    }
}

/// `(Response:cookie name [value [expires [path [domain [http-only [secure [same-site]]]]]]])`
fn cookie(args: &mut Args) -> Result<Value> {
    let name = attribute(args, "a cookie's name", b";= \t")?.filter(|name| !name.is_empty());
    let name = name.ok_or_else(|| Error::user("a cookie needs a name"))?;
    if args.is_empty() {
        let head = args.lisp.setting_mut::<Head>();
        return Ok(head
            .cookies
            .iter()
            .rfind(|it| it.name() == name && it.max_age().is_none())
            .map(describe)
            .into());
    }
    let value = optional_text(args)?;
    let text = value.clone().unwrap_or_default();
    single_line(&text, "a cookie")?;
    let mut cookie = Cookie::new(name, text.lossy().replace(';', SEMICOLON));
    if let expires @ (Value::Int(_) | Value::Float(_) | Value::Str(_)) = args.value()? {
        let time = OffsetDateTime::from_unix_timestamp(expires.to_int()?);
        cookie.set_expires(time.map_err(|_| Error::user("a cookie's expiry is out of range"))?);
    }
    attribute(args, "a cookie's path", b";")?.into_iter().for_each(|path| cookie.set_path(path));
    attribute(args, "a cookie's domain", b";")?
        .into_iter()
        .for_each(|domain| cookie.set_domain(domain));
    cookie.set_http_only(args.flag()?);
    cookie.set_secure(args.flag()?.then_some(true));
    cookie.set_same_site(optional_text(args)?.map(|policy| same_site(&policy)).transpose()?);
    if value.is_none() {
        cookie.set_expires(OffsetDateTime::UNIX_EPOCH);
        cookie.set_max_age(Duration::ZERO);
    }
    args.lisp.setting_mut::<Head>().set_cookie(cookie);
    Ok(value.into())
}

fn same_site(policy: &[u8]) -> Result<SameSite> {
    match &policy.to_ascii_lowercase()[..] {
        b"strict" => Ok(SameSite::Strict),
        b"lax" => Ok(SameSite::Lax),
        b"none" => Ok(SameSite::None),
        _ => Err(Error::user(r#"SameSite must be "Strict", "Lax" or "None""#)),
    }
}

fn describe(cookie: &Cookie) -> Value {
    Value::list([
        cookie.name().into(),
        cookie.value().replace(SEMICOLON, ";").into(),
        cookie.expires_datetime().map(OffsetDateTime::unix_timestamp).into(),
        cookie.path().into(),
        cookie.domain().into(),
        cookie.http_only().into(),
    ])
}

fn json(args: &mut Args) -> Result<Value> {
    let value = args.value()?;
    let text = Value::string(super::json::encode(args.lisp, &value, false)?);
    args.lisp
        .setting_mut::<Head>()
        .set("Content-Type".into(), Some(const { HeaderValue::from_static(JSON) }));
    crate::web::view::print_value(args.lisp, text)
}

fn redirect(args: &mut Args) -> Result<Value> {
    let location = single_line(&args.string()?, "a redirect's URL")?;
    let mut response = Head::response(args.lisp);
    (response.status, response.reason) = (StatusCode::FOUND, None);
    response.headers.insert(LOCATION, location);
    Err(crate::web::lifecycle::answer_with(args.lisp, response))
}

fn send_headers(args: &mut Args) -> Result<Value> {
    args.lisp.write_stdout(&Head::response(args.lisp).head("Status: "))?;
    Ok(Value::True)
}

fn send_headers_with_status(args: &mut Args) -> Result<Value> {
    status(args)?;
    args.lisp.call_framework(|it| it.send_headers, &[])
}
