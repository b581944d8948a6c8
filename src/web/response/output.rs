//! From what a page has printed to its response: at its end, or sooner by `Response:flush`.

use super::head::Head;
use super::stream::{self, Writer};
use super::{Body, Outlet, Response, cgi_output};
use crate::lisp::{Args, Error, Interp, Result, Value};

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
}

/// Ends the request with `response`, once the error that this returns has unwound it.
pub(crate) fn answer_with(lisp: &mut Interp, response: Response) -> Error {
    if let Err(error) = require_unsent(lisp) {
        return error;
    }
    lisp.resource::<Output>().answer = Some(response);
    Error::exit(0)
}

pub(crate) fn require_unsent(lisp: &mut Interp) -> Result<()> {
    match lisp.resource::<Output>().is_sent {
        true => Err(Error::user("Response:flush has already sent the status and the headers")),
        false => Ok(()),
    }
}

/// What has gone to standard output itself, and what to `DF:STDOUT`.
fn take_printed(lisp: &mut Interp) -> (Vec<u8>, Vec<u8>) {
    let page = match lisp.symbols.force(lisp.names().stdout, Value::Nil) {
        Value::Str(page) => page.into_vec(),
        _ => Vec::new(),
    };
    (lisp.host.output.replace(Vec::new()).unwrap_or_default(), page)
}

/// Takes the response as it stands.
pub(crate) fn take_response(lisp: &mut Interp) -> Response {
    let output = lisp.resource::<Output>();
    let sends_page = output.sends_page;
    if let Some(answer) = output.answer.take() {
        return answer;
    }
    let (mut raw, page) = take_printed(lisp);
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
    if !is_head && Head::response(lisp).may_have_content() {
        match lisp.resource::<Output>().outlet.take() {
            Some(outlet) => begin_stream(lisp, outlet)?,
            None => send_printed(lisp)?,
        }
    }
    Ok(Value::True)
}

fn begin_stream(lisp: &mut Interp, outlet: Outlet) -> Result<()> {
    lisp.resource::<Output>().sends_page = true;
    let (mut response, (writer, stream)) = (take_response(lisp), stream::pipe());
    lisp.set_named(|it| it.stdout, "");
    let printed = std::mem::replace(&mut response.body, Body::Stream(stream));
    response.finish();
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
