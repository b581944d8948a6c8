//! A small HTTP/1.1 client that sends exactly what it is told to, to a port on loopback.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use super::text;

#[derive(Clone)]
pub(crate) struct Call {
    pub(super) port: u16,
    pub(super) method: String,
    pub(super) target: String,
    pub(super) headers: Vec<(String, String)>,
    pub(super) body: Option<Vec<u8>>,
}

#[derive(Debug)]
pub(crate) struct Answer {
    pub(crate) status: u16,
    pub(crate) head: String,
    pub(crate) body: Vec<u8>,
}

pub(crate) fn connect(port: u16) -> std::io::Result<TcpStream> {
    let stream = TcpStream::connect(("127.0.0.1", port))?;
    stream.set_read_timeout(Some(Duration::from_secs(120)))?;
    Ok(stream)
}

impl Call {
    pub(crate) fn new(port: u16, method: &str, target: &str) -> Self {
        Self { port, method: method.into(), target: target.into(), headers: Vec::new(), body: None }
    }

    pub(crate) fn header(mut self, name: &str, value: &str) -> Self {
        self.headers.push((name.into(), value.into()));
        self
    }

    pub(crate) fn body(mut self, body: impl Into<Vec<u8>>) -> Self {
        self.body = Some(body.into());
        self
    }

    pub(crate) fn form(self, body: impl Into<Vec<u8>>) -> Self {
        self.header("Content-Type", "application/x-www-form-urlencoded").body(body)
    }

    pub(crate) fn json(self, body: impl Into<Vec<u8>>) -> Self {
        self.header("Content-Type", "application/json").body(body)
    }

    /// Each part is what follows `form-data; ` in its header, and its data.
    pub(crate) fn multipart(self, parts: &[(&str, &[u8])]) -> Self {
        let mut body = Vec::new();
        for (disposition, data) in parts {
            body.extend(
                format!("--a=b\r\nContent-Disposition: form-data; {disposition}\r\n\r\n").bytes(),
            );
            body.extend([data, &b"\r\n"[..]].concat());
        }
        body.extend(b"--a=b--\r\n");
        self.header("Content-Type", "multipart/form-data; boundary=\"a=b\"").body(body)
    }

    /// Sends the request, and leaves the answer to [`Answer::read`].
    pub(crate) fn begin(&self) -> std::io::Result<TcpStream> {
        let has = |wanted: &str| self.headers.iter().any(|(name, _)| name == wanted);
        let mut head = format!("{} {} HTTP/1.1\r\nConnection: close\r\n", self.method, self.target);
        if !has("Host") {
            head += &format!("Host: 127.0.0.1:{}\r\n", self.port);
        }
        if let Some(body) =
            self.body.as_ref().filter(|_| !has("Content-Length") && !has("Transfer-Encoding"))
        {
            head += &format!("Content-Length: {}\r\n", body.len());
        }
        head.extend(self.headers.iter().map(|(name, value)| format!("{name}: {value}\r\n")));
        let mut stream = connect(self.port)?;
        // A server may refuse a request before it is all sent.
        let _ = stream.write_all(
            &[head.as_bytes(), b"\r\n", self.body.as_deref().unwrap_or_default()].concat(),
        );
        Ok(stream)
    }

    pub(crate) fn try_send(&self) -> Option<Answer> {
        Answer::read(self.begin().ok()?)
    }

    pub(crate) fn send(&self) -> Answer {
        self.try_send().unwrap_or_else(|| panic!("no answer to {} {}", self.method, self.target))
    }
}

impl Answer {
    pub(crate) fn read(mut stream: TcpStream) -> Option<Self> {
        let mut all = Vec::new();
        // What came before a reset still counts.
        let _ = stream.read_to_end(&mut all);
        let end = memchr::memmem::find(&all, b"\r\n\r\n")?;
        let head = text(&all[..end]);
        let mut answer =
            Self { status: head.get(9..12)?.parse().ok()?, head, body: all.split_off(end + 4) };
        if answer.header("transfer-encoding").is_some() {
            let (mut rest, mut whole) = (&answer.body[..], Vec::new());
            while let Some(line) = memchr::memmem::find(rest, b"\r\n") {
                let length = usize::from_str_radix(&text(&rest[..line]), 16).ok()?;
                whole.extend(rest.get(line + 2..line + 2 + length)?);
                rest = rest.get(line + 4 + length..)?;
            }
            answer.body = whole;
        }
        Some(answer)
    }

    /// All values of a header, joined by commas.
    pub(crate) fn header(&self, name: &str) -> Option<String> {
        let fields = self.head.lines().filter_map(|line| line.split_once(':'));
        let values: Vec<_> = fields
            .filter(|(known, _)| known.eq_ignore_ascii_case(name))
            .map(|(_, value)| value.trim())
            .collect();
        (!values.is_empty()).then(|| values.join(", "))
    }

    /// The `name=value` of the first cookie set.
    pub(crate) fn cookie(&self) -> String {
        self.header("set-cookie").expect("a cookie is set").split(';').next().unwrap().to_owned()
    }

    pub(crate) fn text(&self) -> String {
        text(&self.body)
    }

    #[track_caller]
    pub(crate) fn assert(&self, status: u16, part: &str) -> &Self {
        assert!(
            self.status == status && self.text().contains(part),
            "wanted {status} with {part:?}, got\n{}\n\n{}",
            self.head,
            self.text()
        );
        self
    }
}
