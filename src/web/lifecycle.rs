//! One request from start to end: variables, plugins, routes, errors, the response.

use std::sync::Arc;
use std::time::{Duration, Instant};

use http::header::{CONTENT_LENGTH, HOST, ORIGIN, TRANSFER_ENCODING, X_CONTENT_TYPE_OPTIONS};
use http::{HeaderValue, StatusCode};

use super::app::Site;
use super::library::{load, utilities};
use super::request::variables::{Variables, page_url};
use super::request::{tables, target};
use super::response::cgi_output;
use super::response::head::Head;
use super::{Request, Response};
use crate::lisp::{
    Args, Builtin, Error, Event, Freshness, Interp, Report, Result, Str, Sym, Value,
};

/// What an error page may use after the request has used up its own time or memory.
const ERROR_PAGE_TIME: Duration = Duration::from_secs(2);
const ERROR_PAGE_MEMORY: usize = 16 << 20;

pub(crate) static BUILTINS: &[Builtin] = &[
    Builtin::new("listener", listener).outside(),
    Builtin::new("send-and-exit", send_and_exit).outside(),
];

/// The request being answered.
pub(crate) struct Current {
    pub(crate) site: Option<Arc<Site>>,
    pub(crate) began: Instant,
    pub(crate) cgi_base: Option<Vec<u8>>,
    /// An answer that takes the place of the page.
    answer: Option<Response>,
    /// Whether `DF:STDOUT` goes out even after headers that the script printed itself.
    sends_page: bool,
}

impl Default for Current {
    fn default() -> Self {
        Self { site: None, began: Instant::now(), cgi_base: None, answer: None, sends_page: false }
    }
}

/// Ends the request with `response`, once the error that this returns has unwound it.
pub(super) fn answer_with(lisp: &mut Interp, response: Response) -> Error {
    lisp.resource::<Current>().answer = Some(response);
    Error::exit(0)
}

/// The usual page: whatever the routes make of the request.
pub(crate) fn route(lisp: &mut Interp) -> Result<Value> {
    lisp.call_framework(|it| it.listener, &[])
}

/// Shows a template as the page, with the type that its extension implies.
pub(crate) fn show_template(lisp: &mut Interp, file: &Str) -> Result<Value> {
    utilities::set_self(lisp, file);
    if let Some(extension) = utilities::extension(file)
        && !names_html_views(lisp, extension)
    {
        let media_type =
            lisp.call_framework(|it| it.extension_type, &[Value::string(extension)])?;
        lisp.call_framework(|it| it.content_type, &[media_type])?;
    }
    lisp.call_framework(|it| it.display_file, &[file.clone().into()])
}

/// Whether this is a `VIEW_EXTENSION` such as `.tpl`, which means HTML whatever else it is known for.
fn names_html_views(lisp: &Interp, extension: &[u8]) -> bool {
    extension != b"html"
        && lisp
            .named_text(|it| it.view_extension)
            .is_ok_and(|it| it.strip_prefix(b".") == Some(extension))
        && super::response::head::type_of_extension(extension)
            .is_none_or(|it| !["xml", "json", "text/plain"].iter().any(|kind| it.contains(kind)))
}

/// Answers a request with what `page` prints.
pub(crate) fn answer(
    lisp: &mut Interp,
    site: &Arc<Site>,
    variables: &Variables,
    request: &Request,
    page: impl FnOnce(&mut Interp) -> Result<Value>,
) -> Response {
    let mut response = match begin(lisp, site, variables, request) {
        Ok(()) => run(lisp, site, page),
        Err(refusal) => *refusal,
    };
    lisp.limit(None, None);
    finish_headers(&mut response);
    response
}

/// The transport frames the body, whatever a script has claimed.
pub(super) fn finish_headers(response: &mut Response) {
    response.headers.remove(CONTENT_LENGTH);
    response.headers.remove(TRANSFER_ENCODING);
    if let Ok(entry) = response.headers.try_entry(X_CONTENT_TYPE_OPTIONS) {
        entry.or_insert(const { HeaderValue::from_static("nosniff") });
    }
}

fn begin(
    lisp: &mut Interp,
    site: &Arc<Site>,
    variables: &Variables,
    request: &Request,
) -> Result<(), Box<Response>> {
    let settings = &site.settings;
    if request.body.len() > settings.max_post_length {
        return Err(Response::too_large(settings.max_post_length).into());
    }
    if is_forged(request, &settings.trusted_origins) {
        let why = "this request came from another site's page; to allow that site, add it to TRUSTED_ORIGINS";
        return Err(Response::refusal(StatusCode::FORBIDDEN, why).into());
    }
    let cgi_base = &request.connection.cgi_base;
    let query_string = Str::from(target::query_string(site.base_of(request), &request.target));
    lisp.host.output = Some(Vec::new());
    lisp.set_named(|it| it.page, Value::string(page_url(&query_string)));
    tables::read(lisp, site, request, &query_string)?;
    variables.apply(lisp, request, query_string);
    let current = lisp.resource::<Current>();
    (current.site, current.cgi_base) = (Some(Arc::clone(site)), cgi_base.clone());
    let deadline = settings.timeout.map(|timeout| current.began + timeout);
    lisp.limit(deadline, settings.memory);
    Ok(())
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

fn run(
    lisp: &mut Interp,
    site: &Site,
    page: impl FnOnce(&mut Interp) -> Result<Value>,
) -> Response {
    let load = |plugin: &std::path::PathBuf| {
        load::load_once(lisp, plugin, Sym::MAIN, Freshness::Recent).map(drop)
    };
    let loaded = site.request_plugins.iter().try_for_each(load);
    let plugins_head = lisp.setting::<Head>().cloned();
    let Err(report) = ending(lisp, |lisp| loaded.and_then(|()| page(lisp))) else {
        return response(lisp);
    };

    // What the failed page had said about the response goes, with its output.
    lisp.limit(Some(Instant::now() + ERROR_PAGE_TIME), Some(ERROR_PAGE_MEMORY));
    *lisp.setting_mut::<Head>() = plugins_head.unwrap_or_default();
    lisp.set_named(|it| it.stdout, "");
    lisp.host.output = Some(Vec::new());
    log_failure(lisp, &report);
    let shown = ending(lisp, |lisp| match lisp.handler(Event::Error) {
        Some(handler) => {
            lisp.setting_mut::<Head>().set_status(StatusCode::INTERNAL_SERVER_ERROR);
            lisp.call_named(handler, &[])
        }
        None => lisp.call_framework(|it| it.display_error, &[Value::Int(500)]),
    });
    let mut response = shown.map(|()| response(lisp)).unwrap_or_else(|again| {
        lisp.limit(None, None);
        super::log::write(
            lisp,
            b"[ERROR]: ",
            format!("the error page failed too: {again}").as_bytes(),
        );
        Response::refusal(StatusCode::INTERNAL_SERVER_ERROR, "the page failed; the log says why")
    });
    response.error = Some(report);
    response
}

/// Runs `work` and then `send-and-exit`. An `exit` is success.
fn ending(
    lisp: &mut Interp,
    work: impl FnOnce(&mut Interp) -> Result<Value>,
) -> Result<(), Box<Report>> {
    let result = work(lisp).and_then(|_| lisp.call_framework(|it| it.send_and_exit, &[]));
    // Work that a limit has cut short must not pass for a page.
    let result =
        result.map(drop).or_else(|error| if error.is_exit() { lisp.poll() } else { Err(error) });
    result.or_else(|error| {
        lisp.limit(None, Some(ERROR_PAGE_MEMORY));
        let Ok(mut report) = lisp.report(error) else { return Ok(()) };
        report.suggestion = lisp.suggestion(&report);
        Err(Box::new(report))
    })
}

fn log_failure(lisp: &mut Interp, report: &Report) {
    let line = report.to_string();
    if lisp.call_framework(|it| it.log_err, &[line.as_str().into()]).is_err() {
        super::log::write(lisp, b"[ERROR]: ", line.as_bytes());
    }
}

fn response(lisp: &mut Interp) -> Response {
    let current = lisp.resource::<Current>();
    let sends_page = current.sends_page;
    if let Some(answer) = current.answer.take() {
        return answer;
    }
    let page = match lisp.symbols.force(lisp.names().stdout, Value::Nil) {
        Value::Str(page) => page.into_vec(),
        _ => Vec::new(),
    };
    let raw = lisp.host.output.take().unwrap_or_default();
    if raw.is_empty() {
        return Response { body: page, ..Head::response(lisp) };
    }
    match cgi_output::parse(&raw) {
        Some(response) if !sends_page => response,
        Some(response) => Response { body: [response.body, page].concat(), ..response },
        None => Response { body: [raw, page].concat(), ..Head::response(lisp) },
    }
}

fn listener(args: &mut Args) -> Result<Value> {
    let lisp = &mut *args.lisp;
    let (matches, run) = (Value::Symbol(lisp.names().matches), Value::Symbol(lisp.names().run));
    for route in lisp.named(|it| it.routes).as_list().cloned().unwrap_or_default().iter() {
        if lisp.call_framework(|it| it.colon, &[matches.clone(), route.clone()])?.is_true() {
            tracing::debug!(target: "route", "{}", String::from_utf8_lossy(&lisp.plain(&route.as_list().and_then(|it| it.first()).cloned().into())));
            return lisp.call_framework(|it| it.colon, &[run, route.clone()]);
        }
    }
    lisp.call_framework(|it| it.display_error, &[Value::Int(404)])
}

fn send_and_exit(args: &mut Args) -> Result<Value> {
    let lisp = &mut *args.lisp;
    let has_printed = lisp.host.output.as_ref().is_some_and(|output| !output.is_empty());
    if !lisp.is_original(|it| it.send_headers) && !has_printed {
        lisp.call_framework(|it| it.send_headers, &[])?;
    }
    lisp.resource::<Current>().sends_page = true;
    Err(Error::exit(0))
}
