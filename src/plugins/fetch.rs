//! The plugin `fetch`: HTTP requests whose failures are errors.

use std::time::Duration;

use http::header::{ACCEPT, CONTENT_LENGTH, CONTENT_TYPE, TRANSFER_ENCODING, USER_AGENT};
use http::{HeaderMap, HeaderName, HeaderValue, Method};

use crate::lisp::{Args, Builtin, HttpRequest, HttpResponse, Result, Str, Usage, Value};
use crate::web::library::plugin::Plugin;

pub(super) const PLUGIN: Plugin = Plugin::named("fetch")
    .provides(&["Fetch:"])
    .native(|lisp| _ = lisp.install_in("Fetch", BUILTINS));

static BUILTINS: &[Builtin] =
    &[Builtin::new("json", json).outside(), Builtin::new("request", request).outside()];

/// Less than a page has by default, so that it can still tell of the failure.
const TIMEOUT: Duration = Duration::from_secs(20);
/// How much of a failure's body an error repeats.
const MAX_SHOWN: usize = 300;

struct Request {
    method: Method,
    url: Str,
    headers: HeaderMap,
    body: Option<Vec<u8>>,
    timeout: Duration,
    follows_redirects: bool,
}

pub(crate) fn method(call: &mut Usage) -> Result<Method> {
    call.get("method", r#"one such as "GET""#, |lisp, method| {
        Method::from_bytes(&lisp.name_in(method)?.to_ascii_uppercase()).ok()
    })
}

/// The option `"headers"`. A line break in one is an error, so that no value can add a header.
pub(crate) fn headers(call: &Usage, given: &Value) -> Result<HeaderMap> {
    let mut headers = HeaderMap::new();
    for (name, pair) in if given.is_nil() { Vec::new() } else { call.pairs_in("headers", given)? } {
        let text = (pair[1].as_str().is_some() || pair[1].is_number())
            .then(|| call.args.lisp.plain(&pair[1]));
        let parsed = HeaderName::from_bytes(&name)
            .ok()
            .zip(text.and_then(|it| HeaderValue::from_bytes(&it).ok()));
        let wrong = || {
            call.misuse(format_args!(
                "the header {:?} needs a valid name, and one line of text",
                name.lossy()
            ))
        };
        let (name, value) = parsed.ok_or_else(wrong)?;
        headers.try_append(name, value).map_err(|_| call.misuse("there are too many headers"))?;
    }
    Ok(headers)
}

impl Request {
    fn start(call: &mut Usage) -> Result<Self> {
        let method = method(call)?;
        let url = call.get("url", "a string that starts with http:// or https://", |_, url| {
            let is_web = |url: &&Str| {
                ["http://", "https://"]
                    .iter()
                    .any(|it| url.to_ascii_lowercase().starts_with(it.as_bytes()))
            };
            url.as_str().filter(is_web).cloned()
        })?;
        Ok(Self {
            method,
            url,
            headers: HeaderMap::new(),
            body: None,
            timeout: TIMEOUT,
            follows_redirects: true,
        })
    }

    fn take_options(
        &mut self,
        call: &Usage,
        [given, timeout, stays_put]: [&Value; 3],
    ) -> Result<()> {
        self.headers = headers(call, given)?;
        if !timeout.is_nil() {
            let seconds = timeout.as_float().filter(|it| (1e-3..1e9).contains(it));
            let wrong = || call.wrong("timeout", "a positive number of seconds", timeout);
            self.timeout = Duration::from_secs_f64(seconds.ok_or_else(wrong)?);
        }
        self.follows_redirects = !stays_put.is_true();
        Ok(())
    }

    /// The method and the URL, without the login and the query, where keys travel.
    fn shown(&self) -> String {
        let url = self.url.lossy();
        let (scheme, rest) =
            url.split(['?', '#']).next().and_then(|it| it.split_once("://")).unwrap_or_default();
        format!("{} {scheme}://{}", self.method, rest.rsplit('@').next().unwrap_or_default())
    }

    fn send(&mut self, call: &mut Usage) -> Result<HttpResponse> {
        self.headers.entry(USER_AGENT).or_insert(HeaderValue::from_static("Dragonfly"));
        // The client frames the body, whatever a script has claimed.
        self.headers.remove(CONTENT_LENGTH);
        self.headers.remove(TRANSFER_ENCODING);
        let needs_length = [Method::POST, Method::PUT, Method::PATCH].contains(&self.method);
        let sent = call.lisp().send_http(&HttpRequest {
            method: self.method.as_str(),
            url: &self.url,
            headers: &self.headers,
            body: self.body.as_deref().or(needs_length.then_some(b"")),
            timeout: self.timeout,
            follows_redirects: self.follows_redirects,
        })?;
        sent.map_err(|why| call.failure(format_args!("{} got no answer: {why}", self.shown())))
    }
}

fn request(args: &mut Args) -> Result<Value> {
    let mut call = args.usage("(Fetch:request method url [options])");
    let mut request = Request::start(&mut call)?;
    let [headers, timeout, stays_put, body] =
        call.options(["headers", "timeout", "no-redirects", "body"])?;
    request.take_options(&call, [&headers, &timeout, &stays_put])?;
    if !body.is_nil() {
        request.body =
            Some(body.as_str().ok_or_else(|| call.wrong("body", "a string", &body))?.to_vec());
    }
    let HttpResponse { status, headers, body } = request.send(&mut call)?;
    let headers = headers
        .into_iter()
        .map(|(name, value)| Value::pair(Value::string(name), Value::string(value)));
    Ok(Value::list([
        Value::pair("status", i64::from(status)),
        Value::pair("headers", Value::object(headers.collect())),
        Value::pair("body", Value::string(body)),
    ]))
}

fn json(args: &mut Args) -> Result<Value> {
    const JSON: HeaderValue = HeaderValue::from_static("application/json");
    let mut call = args.usage("(Fetch:json method url [value [options]])");
    let (mut request, value) = (Request::start(&mut call)?, call.args.value()?);
    let [headers, timeout, stays_put] = call.options(["headers", "timeout", "no-redirects"])?;
    request.take_options(&call, [&headers, &timeout, &stays_put])?;
    request.headers.entry(ACCEPT).or_insert(JSON);
    if !value.is_nil() {
        request.body = Some(super::json::encode(&mut call, &value)?);
        request.headers.entry(CONTENT_TYPE).or_insert(JSON);
    }
    let HttpResponse { status, body, .. } = request.send(&mut call)?;
    if status >= 400 {
        let start = String::from_utf8_lossy(&body[..body.len().min(MAX_SHOWN)]);
        return Err(call.failure(format_args!(
            "{} answered {status}: {}",
            request.shown(),
            start.trim()
        )));
    }
    if body.trim_ascii().is_empty() {
        return Ok(Value::NIL);
    }
    super::json::parse(&mut call, &body, &format!("the answer to {}", request.shown()))
}
