//! The HTTP client. Scripts supply and receive header lines as text, exactly as they are sent.

use std::time::Instant;

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;

use super::transport::{Transport, report_progress};
use super::url::Url;
use super::{Fault, Net};
use crate::lisp::Interp;
use crate::lisp::os::input::BLOCK;

const MAX_REDIRECTS: usize = 10;
const MAX_HEADER_BYTES: usize = 1 << 20;

#[derive(Default)]
pub(in crate::lisp) struct Request<'a> {
    pub(in crate::lisp) method: &'static str,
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

pub(in crate::lisp) struct Response {
    pub(in crate::lisp) status_line: Vec<u8>,
    pub(in crate::lisp) code: u16,
    /// With the empty line that ends them.
    pub(in crate::lisp) headers: Vec<u8>,
    pub(in crate::lisp) body: Vec<u8>,
}

fn lines(headers: &[u8]) -> impl Iterator<Item = &[u8]> {
    headers.split(|byte| *byte == b'\n').map(<[u8]>::trim_ascii).filter(|line| !line.is_empty())
}

fn value_of<'a>(line: &'a [u8], name: &str) -> Option<&'a [u8]> {
    let (found, rest) = line.split_at_checked(name.len())?;
    rest.strip_prefix(b":")
        .filter(|_| found.eq_ignore_ascii_case(name.as_bytes()))
        .map(<[u8]>::trim_ascii)
}

fn header<'a>(headers: &'a [u8], name: &str) -> Option<&'a [u8]> {
    lines(headers).find_map(|line| value_of(line, name))
}

fn authorization(name: &str, url: &Url) -> Option<String> {
    url.credentials.as_ref().map(|it| format!("{name}: Basic {}\r\n", BASE64.encode(it)))
}

impl Request<'_> {
    /// `is_trusted` is false once a redirect has led to another site, which gets no secrets.
    fn head(&self, url: &Url, proxy: Option<&Url>, is_trusted: bool) -> Net<Vec<u8>> {
        let is_secret = |line: &&[u8]| {
            ["Authorization", "Cookie", "Host"].iter().any(|it| value_of(line, it).is_some())
        };
        let custom = self.headers.unwrap_or(b"User-Agent: newLISP v10705");
        let custom = lines(custom).filter(|line| is_trusted || !is_secret(line));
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
        let home = url.clone();
        for _ in 0..=MAX_REDIRECTS {
            let is_trusted = url.origin() == home.origin()
                || (url.host == home.host && url.port == 443 && url.is_secure);
            let mut transport = self.send_request(&url, &request, is_trusted)?;
            let mut response = self.read_head(&mut transport)?;
            if request.is_echoed {
                self.write_stdout(&[&response.status_line[..], b"\n"].concat())?;
            }
            let is_redirect = matches!(response.code, 301..=303 | 307 | 308) && !request.stays_put;
            let Some(location) = header(&response.headers, "Location").filter(|_| is_redirect)
            else {
                if !request.head_only && !matches!(response.code, 204 | 304) {
                    response.body = self.read_body(&mut transport, &response.headers)?;
                }
                return Ok(response);
            };
            url = url.follow(location).ok_or(Fault::BadUrl)?;
            if response.code == 303 {
                (request.method, request.body) = ("GET", None);
            }
        }
        Err(Fault::BadResponse.into())
    }

    fn send_request(&mut self, url: &Url, request: &Request, is_trusted: bool) -> Net<Transport> {
        let proxy =
            self.http_proxy().map(|proxy| Url::parse(&proxy).ok_or(Fault::BadUrl)).transpose()?;
        let head = request.head(url, proxy.as_ref().filter(|_| !url.is_secure), is_trusted)?;
        let first = proxy.as_ref().unwrap_or(url);
        let socket = self.connect(first.host.as_bytes(), first.port, request.until)?;
        let mut transport = Transport::new(socket, request.until);
        if url.is_secure {
            if let Some(proxy) = &proxy {
                self.tunnel(&mut transport, proxy, url)?;
            }
            transport.secure(self, &url.host)?;
        }
        if request.is_echoed {
            self.write_stdout(&[&head, request.body.unwrap_or_default(), b"\n"].concat())?;
        }
        transport.send(self, &head)?;
        for block in request.body.unwrap_or_default().chunks(BLOCK) {
            transport.send(self, block)?;
            report_progress(self, block.len())?;
        }
        Ok(transport)
    }

    fn tunnel(&mut self, transport: &mut Transport, proxy: &Url, to: &Url) -> Net<()> {
        let host = if to.host.contains(':') { format!("[{}]", to.host) } else { to.host.clone() };
        let (port, login) =
            (to.port, authorization("Proxy-Authorization", proxy).unwrap_or_default());
        let head = format!("CONNECT {host}:{port} HTTP/1.1\r\nHost: {host}:{port}\r\n{login}\r\n");
        transport.send(self, head.as_bytes())?;
        if self.read_head(transport)?.code == 200 { Ok(()) } else { Err(Fault::Connect.into()) }
    }

    /// The status and headers of the response, after any interim ones.
    fn read_head(&mut self, transport: &mut Transport) -> Net<Response> {
        loop {
            let status_line = transport.line(self)?.ok_or(Fault::NoResponse)?;
            let code = status_line.strip_prefix(b"HTTP/").and_then(|rest| {
                str::from_utf8(rest.split(u8::is_ascii_whitespace).nth(1)?).ok()?.parse().ok()
            });
            let (code, mut headers) = (code.ok_or(Fault::BadResponse)?, Vec::new());
            loop {
                let line = transport.line(self)?.filter(|_| headers.len() < MAX_HEADER_BYTES);
                let line = line.ok_or(Fault::BadHeader)?;
                headers.extend(&line);
                if line.trim_ascii().is_empty() {
                    break;
                }
            }
            if !(100..200).contains(&code) {
                return Ok(Response { status_line, code, headers, body: Vec::new() });
            }
        }
    }

    fn read_body(&mut self, transport: &mut Transport, headers: &[u8]) -> Net<Vec<u8>> {
        let number = |text: &[u8], radix| {
            usize::from_str_radix(str::from_utf8(text).ok()?.trim(), radix).ok()
        };
        let mut body = Vec::new();
        let encoding = header(headers, "Transfer-Encoding").unwrap_or_default();
        if !encoding.to_ascii_lowercase().ends_with(b"chunked") {
            let length =
                header(headers, "Content-Length").map(|it| number(it, 10).ok_or(Fault::BadHeader));
            let length = length.transpose()?;
            let is_whole = transport.content(self, &mut body, length.unwrap_or(usize::MAX))?;
            return if is_whole || length.is_none() {
                Ok(body)
            } else {
                Err(Fault::Transfer.into())
            };
        }
        loop {
            let line = transport.line(self)?.unwrap_or_default();
            let size = line.split(|byte| *byte == b';').next().and_then(|size| number(size, 16));
            let size = size.ok_or(Fault::BadChunk)?;
            if size == 0 {
                return Ok(body);
            }
            if !transport.content(self, &mut body, size)? || transport.line(self)?.is_none() {
                return Err(Fault::BadChunk.into());
            }
        }
    }
}
