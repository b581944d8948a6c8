//! From what a page has printed to its response: at its end, or sooner by `Response:flush`.

use http::header::{CACHE_CONTROL, CONTENT_TYPE, VARY};
use http::{HeaderMap, HeaderValue, StatusCode};

use super::cors::{self, Cors};
use super::failure::Failure;
use super::head::Head;
use super::live::Exchange;
use super::stream::{self, Writer};
use super::{Body, Outlet, Response, cgi_output};
use crate::lisp::{Args, Error, Interp, Result, Value};
use crate::web::view::layout;

/// How far the response has got.
#[derive(Default)]
pub(crate) struct Output {
    /// Where it may go before the page ends, until it has gone there.
    pub(crate) outlet: Option<Outlet>,
    /// Where its body goes once it has.
    writer: Option<Writer>,
    pub(crate) is_sent: bool,
    /// An answer that takes the place of the page.
    answer: Option<Response>,
    /// Whether `DF:STDOUT` goes out even after headers that the script printed itself.
    pub(crate) sends_page: bool,
    /// Whether a page that says nothing at all is a 204.
    pub(crate) may_be_empty: bool,
    /// Whether the URL is a resource's, so that a client without a preference wants JSON.
    pub(crate) is_for_programs: bool,
    /// Whether the page has read the session, so that no shared cache may keep it.
    pub(crate) is_private: bool,
    pub(crate) failure: Option<Box<Failure>>,
    /// Whether that has yet to be shown.
    pub(super) is_failure_due: bool,
    /// Whether the page is an error's, so that no transaction around it commits.
    pub(crate) has_failed: bool,
    /// Whether the page depends on `Accept`.
    pub(super) is_negotiated: bool,
    pub(super) cors: Option<Box<Cors>>,
    pub(crate) exchange: Option<Box<Exchange>>,
}

impl Output {
    /// Whether what has been printed is not to be sent.
    pub(crate) fn is_replaced(&self) -> bool {
        self.answer.is_some() || self.is_failure_due
    }

    pub(crate) fn take_due_failure(&mut self) -> Option<StatusCode> {
        let is_due = std::mem::take(&mut self.is_failure_due);
        self.failure.as_ref().map(|failure| failure.status).filter(|_| is_due)
    }

    /// Forgets how the page meant to end, since it has gone wrong on the way there.
    pub(crate) fn forget_ending(&mut self) {
        (self.answer, self.failure, self.is_failure_due, self.may_be_empty) =
            (None, None, false, false);
    }

    /// Adds what goes with any response to this request, and finishes it.
    pub(crate) fn complete(&mut self, response: &mut Response) {
        self.cors.iter_mut().for_each(|cors| cors.apply(response));
        if self.is_negotiated {
            response.headers.append(VARY, HeaderValue::from_static("Accept"));
        }
        if self.is_private {
            mark_private(&mut response.headers);
        }
        response.finish();
    }
}

/// A page that says itself who may keep it has its way.
fn mark_private(headers: &mut HeaderMap) {
    let said = headers.get(CACHE_CONTROL).map_or(Vec::new(), |it| it.as_bytes().to_vec());
    let mut words = said.split(|byte| *byte == b',').map(<[u8]>::trim_ascii);
    if !words.any(|word| {
        ["public", "private", "no-store"].iter().any(|it| it.as_bytes().eq_ignore_ascii_case(word))
    }) {
        let marked =
            [b"private".as_slice(), if said.is_empty() { b"" } else { b", " }, &said].concat();
        headers.insert(
            CACHE_CONTROL,
            HeaderValue::from_bytes(&marked).expect("it was a header already"),
        );
    }
}

/// Ends the request with `response`, once the error that this returns has unwound it.
pub(crate) fn answer_with(lisp: &mut Interp, response: Response) -> Error {
    if let Err(error) = require_unsent(lisp) {
        return error;
    }
    let has_failed = response.status.as_u16() >= 400;
    lisp.resource::<Output>().answer = Some(response);
    Error::exit(has_failed.into())
}

pub(crate) fn require_unsent(lisp: &mut Interp) -> Result<()> {
    match lisp.resource::<Output>().is_sent {
        true => Err(Error::user("Response:flush has already sent the status and the headers")),
        false => Ok(()),
    }
}

/// What has gone to standard output itself, and what to `DF:STDOUT`.
fn take_printed(lisp: &mut Interp) -> (Vec<u8>, Vec<u8>) {
    let page = match lisp.symbols.force(lisp.names().stdout, Value::NIL) {
        Value::Str(page) => page.into_vec(),
        _ => Vec::new(),
    };
    (lisp.host.output.replace(Vec::new()).unwrap_or_default(), page)
}

/// Takes the response as it stands.
pub(crate) fn take_response(lisp: &mut Interp) -> Response {
    let output = lisp.resource::<Output>();
    let (sends_page, may_be_empty) = (output.sends_page, output.may_be_empty);
    if let Some(answer) = output.answer.take() {
        return answer;
    }
    let (mut raw, page) = take_printed(lisp);
    if may_be_empty && raw.is_empty() && page.is_empty() && !Head::has_status(lisp) {
        let mut response = Response { status: StatusCode::NO_CONTENT, ..Head::response(lisp) };
        response.headers.remove(CONTENT_TYPE);
        return response;
    }
    if raw.is_empty() {
        return Response { body: page.into(), ..Head::response(lisp) };
    }
    let printed_head = cgi_output::take_head(&mut raw);
    if printed_head.is_none() || sends_page {
        raw.extend(page);
    }
    Response { body: raw.into(), ..printed_head.unwrap_or_else(|| Head::response(lisp)) }
}

/// `(Response:flush)`. Where the response cannot go out early, it is kept to the end.
pub(super) fn flush(args: &mut Args) -> Result<Value> {
    let lisp = &mut *args.lisp;
    let is_head = lisp.named(|it| it.request_method).as_str().is_some_and(|it| **it == *b"HEAD");
    cors::admit(lisp)?;
    lisp.resource::<Output>().may_be_empty = false;
    if Head::response(lisp).may_have_content() && layout::prepare_flush(lisp)? {
        if is_head {
            // All that is wanted has been said, and the page may never end by itself.
            let (writer, stream) = stream::pipe();
            writer.finish(lisp)?;
            let head = Response { body: Body::Stream(stream), ..take_response(lisp) };
            return Err(answer_with(lisp, head));
        }
        match lisp.resource::<Output>().outlet.take() {
            Some(outlet) => begin_stream(lisp, outlet)?,
            None => send_printed(lisp)?,
        }
    }
    Ok(Value::TRUE)
}

fn begin_stream(lisp: &mut Interp, outlet: Outlet) -> Result<()> {
    lisp.resource::<Output>().sends_page = true;
    let (mut response, (writer, stream)) = (take_response(lisp), stream::pipe());
    lisp.set_named(|it| it.stdout, "");
    let printed = std::mem::replace(&mut response.body, Body::Stream(stream));
    response.forbid_buffering();
    lisp.resource::<Output>().complete(&mut response);
    outlet(response);
    lisp.resource::<Output>().is_sent = true;
    send(lisp, writer, [printed.bytes(), &[]])
}

/// After a failure the writer is gone, so that the body cannot be taken for whole.
fn send(lisp: &mut Interp, writer: Writer, parts: [&[u8]; 2]) -> Result<()> {
    parts.into_iter().try_for_each(|part| writer.write(lisp, part))?;
    lisp.resource::<Output>().writer = Some(writer);
    Ok(())
}

fn send_printed(lisp: &mut Interp) -> Result<()> {
    let Some(writer) = lisp.resource::<Output>().writer.take() else { return Ok(()) };
    let (raw, page) = take_printed(lisp);
    lisp.set_named(|it| it.stdout, "");
    send(lisp, writer, [&raw, &page])
}

/// Sends the rest of a page that has been flushed, and marks its end.
pub(crate) fn end_stream(lisp: &mut Interp) -> Result<()> {
    send_printed(lisp)?;
    lisp.resource::<Output>().writer.take().map_or(Ok(()), |writer| writer.finish(lisp))
}
