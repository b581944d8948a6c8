//! One request from start to end: variables, plugins, routes, errors, the response.

use std::sync::Arc;
use std::time::{Duration, Instant};

use http::StatusCode;

use super::app::Site;
use super::library::{load, utilities};
use super::request::variables::{Variables, page_url};
use super::request::{origin, tables, target};
use super::response::head::{self, Head};
use super::response::output::{self, Output};
use super::response::{Outlet, cors, failure};
use super::routing::{self, files};
use super::{Edition, Request, Response, log};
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
    /// That path as it was sent, if it has a `%2F`, which `QUERY_STRING` cannot tell from a slash.
    pub(crate) path_with_encoded_slash: Option<Vec<u8>>,
}

impl Default for Current {
    fn default() -> Self {
        Self {
            site: None,
            began: Instant::now(),
            cgi_base: None,
            is_page_in_url: false,
            path_with_encoded_slash: None,
        }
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
    lisp.resource::<Output>().complete(&mut response);
    response
}

/// Runs `work` after the plugins, which see a GET of `/`. One that would end that request, as a
/// guard does, only ends itself.
pub(super) fn run_apart(
    lisp: &mut Interp,
    site: &Arc<Site>,
    variables: &Variables,
    work: impl FnOnce(&mut Interp) -> Result<Value>,
) -> Result<(), Box<Report>> {
    let request = Request::local(http::Method::GET, b"/", http::HeaderMap::new());
    begin(lisp, site, variables, &request)
        .map_err(|refusal| Report::plain(crate::lisp::Kind::User, refusal.why()))?;
    let load = |it| {
        load::load_active(lisp, it)
            .or_else(|error| if error.is_exit() { Ok(()) } else { Err(error) })
    };
    let result = site.request_plugins.iter().try_for_each(load).and_then(|()| {
        lisp.resource::<Output>().forget_ending();
        lisp.set_named(|it| it.stdout, "");
        work(lisp).and_then(|_| lisp.poll())
    });
    lisp.limit(None, None);
    match result.map_err(|error| lisp.report(error)) {
        Ok(()) | Err(Err(_)) => Ok(()),
        Err(Ok(mut report)) => {
            lisp.explain(&mut report);
            Err(report.into())
        }
    }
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
    let forgery = origin::check(request, &settings.trusted_origins).err();
    let cgi_base = &request.connection.cgi_base;
    let query_string = Str::from(target::query_string(site.base_of(request), &request.target));
    lisp.host.output = Some(Vec::new());
    let page = page_url(&query_string);
    let is_page_in_url = page == target::split(&request.target).0;
    lisp.set_named(|it| it.page, Value::string(page));
    let malformed = tables::read(lisp, site, request, &query_string).err();
    variables.apply(lisp, request, query_string);
    let current = lisp.resource::<Current>();
    (current.site, current.cgi_base) = (Some(Arc::clone(site)), cgi_base.clone());
    current.is_page_in_url = is_page_in_url;
    if settings.edition.routes_by_files {
        current.path_with_encoded_slash =
            target::with_encoded_slash(site.base_of(request), &request.target);
    }
    let deadline = settings.timeout.map(|timeout| current.began + timeout);
    lisp.limit(deadline, settings.memory);
    if forgery.is_some() || malformed.is_some() {
        hold(lisp, site, forgery, malformed)
    } else {
        Ok(())
    }
}

/// Refuses at once, unless the site has a say: by `Response:cors`, or by its view for the status.
fn hold(
    lisp: &mut Interp,
    site: &Site,
    forgery: Option<Box<Response>>,
    malformed: Option<Box<Response>>,
) -> Result<(), Box<Response>> {
    // A site whose routes are wrong has let nobody in.
    let has_cors = site.mentions_cors || files::mentions(lisp, cors::NAME).unwrap_or(false);
    match forgery {
        Some(refusal) if has_cors => cors::hold_forgery(lisp, *refusal),
        Some(refusal) => return Err(refusal),
        None => {}
    }
    match malformed {
        Some(refusal) if has_cors || site.settings.edition.negotiates_failures => {
            cors::hold_malformed(lisp, *refusal)
        }
        Some(refusal) => return Err(refusal),
        None => {}
    }
    Ok(())
}

/// Runs `work` and then `send-and-exit`, and then shows the failure that it may have ended with.
fn run_and_send(
    lisp: &mut Interp,
    work: impl FnOnce(&mut Interp) -> Result<Value>,
) -> Result<Value> {
    let send = |lisp: &mut Interp| lisp.call_framework(|it| it.send_and_exit, &[]);
    let result = work(lisp).and_then(|_| send(lisp));
    let due = lisp.resource::<Output>().take_due_failure();
    let Some(status) = due.filter(|_| result.as_ref().is_err_and(Error::is_exit)) else {
        return result;
    };
    let result = failure::show(lisp, status).and_then(|_| send(lisp));
    match lisp.resource::<Output>().take_due_failure() {
        Some(again) => Err(Error::user(format!(
            "the view for the status {status} has itself ended with {again}"
        ))),
        None => result,
    }
}

/// Runs `work` to its response. An `exit` is success.
fn run_to_end(
    lisp: &mut Interp,
    work: impl FnOnce(&mut Interp) -> Result<Value>,
) -> Result<Response, Box<Report>> {
    let result = run_and_send(lisp, work);
    // Work that a limit has cut short must not pass for a page.
    let result =
        result.map(drop).or_else(|error| if error.is_exit() { lisp.poll() } else { Err(error) });
    if let Err(error) = result.and_then(|()| output::end_stream(lisp)) {
        lisp.resource::<Output>().forget_ending();
        // The output goes first, so that the error page has its memory.
        lisp.set_named(|it| it.stdout, "");
        lisp.host.output = Some(Vec::new());
        lisp.limit(None, Some(ERROR_PAGE_MEMORY));
        if let Ok(mut report) = lisp.report(error) {
            lisp.explain(&mut report);
            return Err(Box::new(report));
        }
    }
    Ok(output::take_response(lisp))
}

/// Logs a failure and shows the error page. Of the headers, only those of the plugins stay.
fn show_failure(lisp: &mut Interp, report: Box<Report>, plugins_head: Option<Head>) -> Response {
    lisp.limit(Some(Instant::now() + ERROR_PAGE_TIME), Some(ERROR_PAGE_MEMORY));
    *lisp.setting_mut::<Head>() = plugins_head.unwrap_or_default();
    let line = report.with_help();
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
        None => show_status(lisp, StatusCode::INTERNAL_SERVER_ERROR),
    });
    let response = shown.unwrap_or_else(|again| {
        lisp.limit(None, None);
        log::write(lisp, b"[ERROR]: ", format!("the error page failed too: {again}").as_bytes());
        plain()
    });
    Response { error: Some(report), ..response }
}

/// Shows one of the framework's own failures, in the edition's form.
pub(crate) fn show_status(lisp: &mut Interp, status: StatusCode) -> Result<Value> {
    match Edition::of(lisp).negotiates_failures {
        true => failure::show(lisp, status),
        false => lisp.call_framework(|it| it.display_error, &[i64::from(status.as_u16()).into()]),
    }
}

/// The usual page: whatever the routes make of the request.
pub(crate) fn route(lisp: &mut Interp) -> Result<Value> {
    lisp.call_framework(|it| it.listener, &[])
}

/// Shows a template as the page, with the type that its extension implies.
pub(crate) fn show_template(lisp: &mut Interp, file: &Str) -> Result<Value> {
    utilities::set_self(lisp, file);
    set_type_by_extension(lisp, file)?;
    lisp.call_framework(|it| it.display_file, &[file.clone().into()])
}

pub(crate) fn set_type_by_extension(lisp: &mut Interp, file: &Str) -> Result<()> {
    if let Some(extension) = utilities::extension(file)
        && !names_html_views(lisp, extension)
    {
        let media_type =
            lisp.call_framework(|it| it.extension_type, &[Value::string(extension)])?;
        lisp.call_framework(|it| it.content_type, &[media_type])?;
    }
    Ok(())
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
        let class =
            |lisp: &Interp| lisp.brief(route.as_list().and_then(|it| it.first()).unwrap_or(route));
        tracing::debug!(target: "tried", "{}", class(lisp));
        if lisp.call_framework(|it| it.colon, &[matches.clone(), route.clone()])?.is_true() {
            tracing::debug!(target: "route", "{}", class(lisp));
            if !routing::admits_by_itself(lisp, route) {
                cors::admit(lisp)?;
            }
            return lisp.call_framework(|it| it.colon, &[run, route.clone()]);
        }
    }
    files::before_not_found(lisp)?;
    tracing::debug!(target: "unanswered", "");
    show_status(lisp, StatusCode::NOT_FOUND)
}

fn send_and_exit(args: &mut Args) -> Result<Value> {
    let lisp = &mut *args.lisp;
    let has_printed = lisp.host.output.as_ref().is_some_and(|output| !output.is_empty());
    let is_sent = lisp.resource::<Output>().is_sent;
    if !lisp.is_original(|it| it.send_headers) && !has_printed && !is_sent {
        lisp.call_framework(|it| it.send_headers, &[])?;
    }
    let output = lisp.resource::<Output>();
    output.sends_page = true;
    Err(Error::exit(output.has_failed.into()))
}
