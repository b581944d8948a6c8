//! The HTTP client. Scripts supply and receive header lines as text, exactly as they are sent.

use std::time::Instant;

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use bytes::BytesMut;

pub(in crate::lisp) use super::response::Response;
use super::response::{HeadReader, header, lines, value_of};
use super::transport::{Transport, report_progress};
use super::url::Url;
use super::{Fault, Net};
use crate::lisp::Interp;
use crate::lisp::os::input::BLOCK;

const MAX_REDIRECTS: usize = 10;
/// Headers that are meant for the site that the script named.
const SECRETS: [&str; 3] = ["Authorization", "Cookie", "Host"];
/// Headers that describe a body, and go when it does.
const ABOUT_THE_BODY: [&str; 11] = [
    "Content-Digest",
    "Content-Disposition",
    "Content-Encoding",
    "Content-Language",
    "Content-Length",
    "Content-Location",
    "Content-MD5",
    "Content-Range",
    "Content-Type",
    "Expect",
    "Transfer-Encoding",
];

#[derive(Default)]
pub(in crate::lisp) struct Request<'a> {
    pub(in crate::lisp) method: &'a str,
    pub(in crate::lisp) body: Option<&'a [u8]>,
    pub(in crate::lisp) content_type: Option<&'a [u8]>,
    /// Lines that take the place of the `User-Agent`.
    pub(in crate::lisp) headers: Option<&'a [u8]>,
    pub(in crate::lisp) appends: bool,
    pub(in crate::lisp) head_only: bool,
    pub(in crate::lisp) stays_put: bool,
    pub(in crate::lisp) is_echoed: bool,
    pub(in crate::lisp) until: Option<Instant>,
}

/// How redirects have changed a request.
#[derive(Clone, Copy, Default)]
struct Detour {
    is_at_other_site: bool,
    has_lost_body: bool,
}

fn authorization(name: &str, url: &Url) -> Option<String> {
    url.credentials.as_ref().map(|it| format!("{name}: Basic {}\r\n", BASE64.encode(it)))
}

impl Request<'_> {
    fn head(&self, url: &Url, proxy: Option<&Url>, detour: Detour) -> Net<Vec<u8>> {
        let is_dropped = |line: &[u8]| {
            let is_any = |names: &[&str]| names.iter().any(|it| value_of(line, it).is_some());
            let is_secret = is_any(&SECRETS) || proxy.is_none() && is_any(&["Proxy-Authorization"]);
            detour.is_at_other_site && is_secret || detour.has_lost_body && is_any(&ABOUT_THE_BODY)
        };
        let custom = self.headers.unwrap_or(b"User-Agent: newLISP v10705");
        let custom = lines(custom).filter(|line| !is_dropped(line));
        let custom: Vec<u8> = custom.flat_map(|line| [line, b"\r\n"].concat()).collect();
        let unless_custom = |name: &str, value: &[u8]| match header(&custom, name) {
            None => [name.as_bytes(), b": ", value, b"\r\n"].concat(),
            Some(_) => Vec::new(),
        };
        let origin = proxy.map(|_| url.origin()).unwrap_or_default();
        let mut head = format!("{} {origin}{} HTTP/1.1\r\n", self.method, url.target).into_bytes();
        head.extend(unless_custom("Host", url.authority.as_bytes()));
        head.extend(&custom);
        head.extend(authorization("Authorization", url).unwrap_or_default().bytes());
        head.extend(
            proxy
                .and_then(|it| authorization("Proxy-Authorization", it))
                .unwrap_or_default()
                .bytes(),
        );
        head.extend(b"Connection: close\r\n");
        if self.appends {
            head.extend(b"Pragma: append\r\n");
        }
        if let Some(body) = self.body {
            if let Some(content_type) = self.content_type {
                if content_type.iter().any(u8::is_ascii_control) {
                    return Err(Fault::BadHeader.into());
                }
                head.extend(unless_custom("Content-type", content_type));
            }
            head.extend(unless_custom("Content-length", body.len().to_string().as_bytes()));
        }
        head.extend(b"\r\n");
        Ok(head)
    }
}

impl Interp {
    /// Sends a request, and follows the redirects that answer it.
    pub(in crate::lisp) fn fetch(&mut self, mut url: Url, mut request: Request) -> Net<Response> {
        let (home, mut detour) = (url.clone(), Detour::default());
        for _ in 0..=MAX_REDIRECTS {
            detour.is_at_other_site = url.origin() != home.origin()
                && !(url.host == home.host && url.port == 443 && url.is_secure);
            let (mut transport, mut response) = self.send_request(&url, &request, detour)?;
            if request.is_echoed {
                self.write_stdout(&[&response.status_line[..], b"\n"].concat())?;
            }
            let is_redirect = matches!(response.code, 301..=303 | 307 | 308) && !request.stays_put;
            let Some(location) = header(&response.headers, "Location").filter(|_| is_redirect)
            else {
                if !request.head_only {
                    response.read_body(self, &mut transport)?;
                }
                return Ok(response);
            };
            url = url.follow(location).ok_or(Fault::BadUrl)?;
            if response.code == 303 && request.method != "HEAD" {
                detour.has_lost_body |= request.method != "GET";
                (request.method, request.body, request.appends) = ("GET", None, false);
            }
        }
        Err(Fault::BadResponse.into())
    }

    /// Gives the connection, and the response without its body.
    fn send_request(
        &mut self,
        url: &Url,
        request: &Request,
        detour: Detour,
    ) -> Net<(Transport, Response)> {
        let proxy = self.http_proxy().choose(url)?;
        let head = request.head(url, proxy.as_ref().filter(|_| !url.is_secure), detour)?;
        let first = proxy.as_ref().unwrap_or(url);
        let socket = self.connect(first.host.as_bytes(), first.port, request.until)?;
        let mut transport = Transport::new(socket, request.until);
        if url.is_secure {
            if let Some(proxy) = &proxy {
                self.tunnel(&mut transport, proxy, url)?;
            }
            transport.secure(self, &url.host)?;
        }
        let body = request.body.unwrap_or_default();
        if request.is_echoed {
            self.write_stdout(&[&head, body, b"\n"].concat())?;
        }
        let response = self.exchange(&mut transport, &head, body)?;
        Ok((transport, response))
    }

    /// Sends a request for as long as the server wants it, and reads the head of the response.
    fn exchange(&mut self, transport: &mut Transport, head: &[u8], body: &[u8]) -> Net<Response> {
        let mut reader = HeadReader::default();
        // After a success, or a redirect to its result, a server may still be using what it reads.
        let mut is_refusal = |received: &mut BytesMut| {
            Ok(matches!(reader.advance(received)?, Some(307 | 308 | 400..)))
        };
        if transport.send(self, head, &mut is_refusal)? {
            for block in body.chunks(BLOCK) {
                if !transport.send(self, block, &mut is_refusal)? {
                    break;
                }
                report_progress(self, block.len())?;
            }
        }
        reader.finish(self, transport)
    }

    fn tunnel(&mut self, transport: &mut Transport, proxy: &Url, to: &Url) -> Net<()> {
        let (to, login) =
            (to.endpoint(), authorization("Proxy-Authorization", proxy).unwrap_or_default());
        let head = format!("CONNECT {to} HTTP/1.1\r\nHost: {to}\r\n{login}\r\n");
        let response = self.exchange(transport, head.as_bytes(), b"")?;
        if response.code == 200 { Ok(()) } else { Err(Fault::Connect.into()) }
    }
}
