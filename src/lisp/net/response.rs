//! Reading an HTTP response.
//!
//! `ureq-proto` decides how the body is framed. Lines are split here, because it refuses servers
//! that scripts can talk to: those with an unusual status line, a folded or malformed header, more
//! than 128 headers, a bare LF around a chunk, or more than 20 bytes in the line before one.

use std::io;

use bytes::BytesMut;
use ureq_proto::client::{Call, RecvResponseResult, SendRequestResult};
use ureq_proto::{BodyMode, Error};

use super::transport::{Transport, is_reset, take_line};
use super::{Fault, Net, Trouble};
use crate::lisp::Interp;

const MAX_HEADER_BYTES: usize = 1 << 20;

#[derive(Default)]
pub(in crate::lisp) struct Response {
    pub(in crate::lisp) status_line: Vec<u8>,
    pub(in crate::lisp) code: u16,
    /// With the empty line that ends them.
    pub(in crate::lisp) headers: Vec<u8>,
    pub(in crate::lisp) body: Vec<u8>,
}

pub(super) fn lines(headers: &[u8]) -> impl Iterator<Item = &[u8]> {
    headers.split(|byte| *byte == b'\n').map(<[u8]>::trim_ascii).filter(|line| !line.is_empty())
}

pub(super) fn value_of<'a>(line: &'a [u8], name: &str) -> Option<&'a [u8]> {
    let (found, rest) = line.split_at_checked(name.len())?;
    rest.strip_prefix(b":")
        .filter(|_| found.eq_ignore_ascii_case(name.as_bytes()))
        .map(<[u8]>::trim_ascii)
}

pub(super) fn header<'a>(headers: &'a [u8], name: &str) -> Option<&'a [u8]> {
    lines(headers).find_map(|line| value_of(line, name))
}

fn because(fault: Fault, cause: &str) -> Trouble {
    Trouble::Fault(fault, Some(io::Error::other(cause)))
}

/// Gathers the status and headers as they arrive, passing over interim responses.
#[derive(Default)]
pub(super) struct HeadReader {
    response: Response,
    is_complete: bool,
}

impl HeadReader {
    /// Takes what it can from `received`, and gives the status once the head is complete.
    pub(super) fn advance(&mut self, received: &mut BytesMut) -> Result<Option<u16>, Fault> {
        while !self.is_complete {
            let Some(line) = take_line(received) else { return Ok(None) };
            let response = &mut self.response;
            if response.status_line.is_empty() {
                let code = line.strip_prefix(b"HTTP/").and_then(|rest| {
                    str::from_utf8(rest.split(u8::is_ascii_whitespace).nth(1)?).ok()?.parse().ok()
                });
                (response.code, response.status_line) = (code.ok_or(Fault::BadResponse)?, line);
                continue;
            }
            if response.headers.len() >= MAX_HEADER_BYTES {
                return Err(Fault::BadHeader);
            }
            response.headers.extend(&line);
            match (line.trim_ascii(), response.code) {
                ([], 100..200) => *response = Response::default(),
                ([], _) => self.is_complete = true,
                _ => {}
            }
        }
        Ok(Some(self.response.code))
    }

    /// Waits for the rest of the head.
    pub(super) fn finish(mut self, lisp: &mut Interp, transport: &mut Transport) -> Net<Response> {
        while self.advance(&mut transport.received)?.is_none() {
            if !transport.await_line(lisp)? {
                let has_begun = !self.response.status_line.is_empty();
                return Err(if has_begun { Fault::BadHeader } else { Fault::NoResponse }.into());
            }
        }
        Ok(self.response)
    }
}

/// The framing that the headers called `name` give, shown to `ureq-proto` as one tidy line.
fn framing_by(headers: &[u8], name: &str) -> Result<BodyMode, Error> {
    let values = lines(headers).filter_map(|line| value_of(line, name));
    let values: Vec<_> = values.map(|it| it.strip_prefix(b"+").unwrap_or(it)).collect();
    if values.is_empty() {
        return Ok(BodyMode::CloseDelimited);
    }
    let head = [b"HTTP/1.1 200 OK\r\n", name.as_bytes(), b":", &values.join(&b','), b"\r\n\r\n"];
    // It reads a response only after it has written a request.
    let mut call = Call::new(http::Request::new(()))?.proceed();
    call.write(&mut [0; 64])?;
    let Some(SendRequestResult::RecvResponse(mut call)) = call.proceed()? else {
        unreachable!("the request fits its buffer, and has no body");
    };
    call.try_response(&head.concat(), false)?;
    match call.proceed() {
        Some(RecvResponseResult::RecvBody(call)) => Ok(call.body_mode()),
        Some(_) => Ok(BodyMode::NoBody),
        None => Err(Error::BadHeader(name.to_owned())),
    }
}

fn framing(headers: &[u8]) -> Net<BodyMode> {
    match framing_by(headers, "Transfer-Encoding") {
        Ok(BodyMode::CloseDelimited) => framing_by(headers, "Content-Length"),
        decided => decided,
    }
    .map_err(|error| match error {
        Error::TooManyContentLengthHeaders => because(Fault::BadHeader, "the lengths differ"),
        _ => Fault::BadHeader.into(),
    })
}

impl Response {
    pub(super) fn read_body(&mut self, lisp: &mut Interp, transport: &mut Transport) -> Net<()> {
        if matches!(self.code, 204 | 304) {
            return Ok(());
        }
        match framing(&self.headers)? {
            BodyMode::NoBody => Ok(()),
            BodyMode::Chunked => self.read_chunks(lisp, transport),
            BodyMode::LengthDelimited(length) => {
                let is_whole = transport.content(lisp, &mut self.body, length as usize)?;
                if is_whole { Ok(()) } else { Err(Fault::Transfer.into()) }
            }
            BodyMode::CloseDelimited => match transport.content(lisp, &mut self.body, usize::MAX) {
                // A server that refuses a request without reading it closes with a reset.
                Err(Trouble::Fault(_, Some(cause))) if self.code >= 400 && is_reset(&cause) => {
                    Ok(())
                }
                outcome => outcome.map(drop),
            },
        }
    }

    fn read_chunks(&mut self, lisp: &mut Interp, transport: &mut Transport) -> Net<()> {
        loop {
            let line = transport.line(lisp)?.ok_or(Fault::BadChunk)?;
            let size = line
                .split(|byte| *byte == b';')
                .next()
                .and_then(|size| usize::from_str_radix(str::from_utf8(size).ok()?.trim(), 16).ok());
            let size = size.ok_or(Fault::BadChunk)?;
            if size == 0 {
                return Ok(());
            }
            if !transport.content(lisp, &mut self.body, size)? {
                return Err(Fault::BadChunk.into());
            }
            if !matches!(&transport.line(lisp)?.ok_or(Fault::BadChunk)?[..], b"\r\n" | b"\n") {
                return Err(because(Fault::BadChunk, "a chunk is longer than its size"));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(300))]

        #[test]
        fn a_head_is_kept_as_sent_however_it_arrives(
            interim in "(HTTP/1\\.1 10[03] A\r?\n(a: b\r\n)?\r?\n){0,2}",
            code in 200_u16..1000,
            headers in "([ \t]?[a-z:é][ -~]{0,9}\r?\n){0,5}\r?\n",
            piece in 1_usize..40,
        ) {
            let (mut reader, mut received) = (HeadReader::default(), BytesMut::new());
            let status_line = format!("HTTP/1.1 {code} B\r\n");
            for piece in format!("{interim}{status_line}{headers}body\n").as_bytes().chunks(piece) {
                received.extend(piece);
                prop_assert!(reader.advance(&mut received).is_ok());
            }
            prop_assert!(reader.advance(&mut received) == Ok(Some(code)));
            prop_assert_eq!(reader.response.status_line, status_line.as_bytes());
            prop_assert_eq!(reader.response.headers, headers.as_bytes());
            prop_assert_eq!(&received[..], b"body\n");
        }

        #[test]
        fn lengths_must_agree(lengths in prop::collection::vec(1_u64..3, 1..4), is_list: bool) {
            let texts: Vec<_> = lengths.iter().map(u64::to_string).collect();
            let joined = texts.join(if is_list { ", " } else { "\ncontent-length:" });
            let agreed = lengths.iter().all(|it| *it == lengths[0]);
            prop_assert_eq!(
                framing(format!("Content-Length: {joined}\r\n").as_bytes()).ok(),
                agreed.then_some(BodyMode::LengthDelimited(lengths[0]))
            );
        }
    }
}
