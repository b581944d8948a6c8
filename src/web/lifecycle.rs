//! One request from start to end: variables, plugins, routes, errors, the response.

use std::sync::Arc;
use std::time::{Duration, Instant};

use http::StatusCode;

use super::app::Site;
use super::library::{load, utilities};
use super::request::variables::{Variables, page_url};
use super::request::{origin, tables, target};
use super::response::Outlet;
use super::response::head::{self, Head};
use super::response::output::{self, Output};
use super::{Request, Response, log};
use crate::lisp::{Args, Builtin, Error, Event, Interp, Report, Result, Str, Value};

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
    /// Whether the page is named by the URL's path as it stands.
    pub(crate) is_page_in_url: bool,
}

impl Default for Current {
    fn default() -> Self {
        Self { site: None, began: Instant::now(), cgi_base: None, is_page_in_url: false }
    }
}

/// Answers a request with what `page` prints, which is usually [`route`].
///
/// If the page flushes, its response goes to `outlet`, and the one returned has only an error to tell.
pub(crate) fn answer(
    lisp: &mut Interp,
    site: &Arc<Site>,
    variables: &Variables,
    request: &Request,
    outlet: &mut Option<Outlet>,
    page: impl FnOnce(&mut Interp) -> Result<Value>,
) -> Response {
    let mut response = match begin(lisp, site, variables, request) {
        Err(refusal) => *refusal,
        Ok(()) => {
            lisp.resource::<Output>().outlet = outlet.take();
            let loaded = site.request_plugins.iter().try_for_each(|it| load::load_active(lisp, it));
            let plugins_head = lisp.setting::<Head>().cloned();
            let ended = run_to_end(lisp, |lisp| loaded.and_then(|()| page(lisp)));
            *outlet = lisp.resource::<Output>().outlet.take();
            ended.unwrap_or_else(|report| show_failure(lisp, report, plugins_head))
        }
    };
    lisp.limit(None, None);
    response.finish();
    response
}

/// Refuses the request, or gives it to the interpreter and starts its limits.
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
    origin::check(request, &settings.trusted_origins)?;
    let cgi_base = &request.connection.cgi_base;
    let query_string = Str::from(target::query_string(site.base_of(request), &request.target));
    lisp.host.output = Some(Vec::new());
    let page = page_url(&query_string);
    let is_page_in_url = page == target::split(&request.target).0;
    lisp.set_named(|it| it.page, Value::string(page));
    tables::read(lisp, site, request, &query_string)?;
    variables.apply(lisp, request, query_string);
    let current = lisp.resource::<Current>();
    (current.site, current.cgi_base) = (Some(Arc::clone(site)), cgi_base.clone());
    current.is_page_in_url = is_page_in_url;
    let deadline = settings.timeout.map(|timeout| current.began + timeout);
    lisp.limit(deadline, settings.memory);
    Ok(())
}

/// Runs `work` and then `send-and-exit`. An `exit` is success.
fn run_to_end(
    lisp: &mut Interp,
    work: impl FnOnce(&mut Interp) -> Result<Value>,
) -> Result<Response, Box<Report>> {
    let result = work(lisp).and_then(|_| lisp.call_framework(|it| it.send_and_exit, &[]));
    // Work that a limit has cut short must not pass for a page.
    let result =
        result.map(drop).or_else(|error| if error.is_exit() { lisp.poll() } else { Err(error) });
    if let Err(error) = result.and_then(|()| output::end_stream(lisp)) {
        // The output goes first, so that the error page has its memory.
        lisp.set_named(|it| it.stdout, "");
        lisp.host.output = Some(Vec::new());
        lisp.limit(None, Some(ERROR_PAGE_MEMORY));
        if let Ok(mut report) = lisp.report(error) {
            report.suggestion = lisp.suggestion(&report);
            return Err(Box::new(report));
        }
    }
    Ok(output::take_response(lisp))
}

/// Logs a failure and shows the error page. Of the headers, only those of the plugins stay.
fn show_failure(lisp: &mut Interp, report: Box<Report>, plugins_head: Option<Head>) -> Response {
    lisp.limit(Some(Instant::now() + ERROR_PAGE_TIME), Some(ERROR_PAGE_MEMORY));
    *lisp.setting_mut::<Head>() = plugins_head.unwrap_or_default();
    let line = report.to_string();
    if lisp.call_framework(|it| it.log_err, &[line.as_str().into()]).is_err() {
        log::write(lisp, b"[ERROR]: ", line.as_bytes());
    }
    let plain = || {
        Response::refusal(StatusCode::INTERNAL_SERVER_ERROR, "the page failed; the log says why")
    };
    if lisp.resource::<Output>().is_sent {
        return Response { error: Some(report), ..plain() };
    }
    let shown = run_to_end(lisp, |lisp| match lisp.handler(Event::Error) {
        Some(handler) => {
            lisp.setting_mut::<Head>().set_status(StatusCode::INTERNAL_SERVER_ERROR);
            lisp.call_named(handler, &[])
        }
        None => lisp.call_framework(|it| it.display_error, &[Value::Int(500)]),
    });
    let response = shown.unwrap_or_else(|again| {
        lisp.limit(None, None);
        log::write(lisp, b"[ERROR]: ", format!("the error page failed too: {again}").as_bytes());
        plain()
    });
    Response { error: Some(report), ..response }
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
        && head::type_of_extension(extension)
            .is_none_or(|it| !["xml", "json", "text/plain"].iter().any(|kind| it.contains(kind)))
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
    let is_sent = lisp.resource::<Output>().is_sent;
    if !lisp.is_original(|it| it.send_headers) && !has_printed && !is_sent {
        lisp.call_framework(|it| it.send_headers, &[])?;
    }
    lisp.resource::<Output>().sends_page = true;
    Err(Error::exit(0))
}
