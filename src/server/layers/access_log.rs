//! One line for each request, written by a thread of its own so that a slow disk delays nobody.

use std::fs::OpenOptions;
use std::io::{self, Write};
use std::net::IpAddr;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{self, SyncSender};
use std::time::{Duration, Instant};

use axum::extract::State;
use axum::middleware::Next;
use http::header::{REFERER, USER_AGENT};
use http::{HeaderValue, Method, Version};

use crate::server::StartError;
use crate::server::observed::{Observer, observe};
use crate::server::router::{Caller, Request, Response};
use crate::web::log::Format;

/// Lines beyond this many that wait for the disk are dropped, and counted.
const BACKLOG: usize = 16_384;
/// The URL, the referer and the user agent are each cut to this length.
const MAX_FIELD_BYTES: usize = 2048;
/// nginx's status for a request whose client left before there was a response.
const CLIENT_LEFT: u16 = 499;

enum Message {
    Line(String),
    Flush(SyncSender<()>),
}

pub(in crate::server) struct AccessLog {
    format: Format,
    lines: SyncSender<Message>,
    dropped: Arc<AtomicU64>,
}

/// A request's line, which is written when this is dropped: at the response's end, or when the client leaves.
struct Entry {
    log: Arc<AccessLog>,
    began: Instant,
    client: IpAddr,
    method: Method,
    target: String,
    version: Version,
    id: Option<String>,
    referer: Option<String>,
    agent: Option<String>,
    status: u16,
    bytes: usize,
}

/// Opens the file for each batch, so that it can be rotated. `-` is standard output.
fn append(path: &Path, text: &str) -> io::Result<()> {
    if path == "-" {
        return io::stdout().write_all(text.as_bytes());
    }
    OpenOptions::new().create(true).append(true).open(path)?.write_all(text.as_bytes())
}

impl AccessLog {
    pub(in crate::server) fn open(path: &Path, format: Format) -> Result<Self, StartError> {
        append(path, "").map_err(|error| StartError::File(path.to_owned(), error.to_string()))?;
        let (lines, inbox) = mpsc::sync_channel(BACKLOG);
        let dropped = Arc::new(AtomicU64::new(0));
        let (path, lost) = (path.to_owned(), Arc::clone(&dropped));
        std::thread::Builder::new().name("access-log".into()).spawn(move || {
            let mut is_failing = false;
            while let Ok(first) = inbox.recv() {
                let (mut batch, mut waiting) = (String::new(), Vec::new());
                for message in std::iter::once(first).chain(inbox.try_iter().take(BACKLOG)) {
                    match message {
                        Message::Line(line) => batch += &line,
                        Message::Flush(done) => waiting.push(done),
                    }
                }
                let failure = append(&path, &batch).err();
                if let Some(error) = failure.as_ref().filter(|_| !is_failing) {
                    tracing::warn!("cannot write the access log {}: {error}", path.display());
                }
                is_failing = failure.is_some();
                if let count @ 1.. = lost.swap(0, Ordering::Relaxed) {
                    tracing::warn!("the access log fell behind, and lacks {count} lines");
                }
                drop(waiting);
                std::thread::sleep(Duration::from_millis(10));
            }
        })?;
        Ok(Self { format, lines, dropped })
    }

    /// Waits, briefly, until the lines so far are written.
    pub(in crate::server) fn flush(&self) {
        let (done, written) = mpsc::sync_channel(0);
        if self.lines.try_send(Message::Flush(done)).is_ok() {
            // A disk that hangs must not keep the server from ending.
            let _ = written.recv_timeout(Duration::from_secs(1));
        }
    }
}

fn field(bytes: &[u8]) -> String {
    let ending = if bytes.len() > MAX_FIELD_BYTES { "..." } else { "" };
    String::from_utf8_lossy(&bytes[..bytes.len().min(MAX_FIELD_BYTES)]).into_owned() + ending
}

pub(in crate::server) async fn record(
    State(log): State<Arc<AccessLog>>,
    request: Request,
    next: Next,
) -> Response {
    let (caller, headers) = (Caller::of(&request), request.headers());
    let [id, referer, agent] = [caller.id.as_ref(), headers.get(REFERER), headers.get(USER_AGENT)]
        .map(|value| value.map(HeaderValue::as_bytes).map(field));
    let mut entry = Entry {
        log,
        began: caller.began,
        client: caller.connection.client.ip().to_canonical(),
        method: request.method().clone(),
        target: field(request.uri().path_and_query().map_or("/", |it| it.as_str()).as_bytes()),
        version: request.version(),
        id,
        referer,
        agent,
        status: CLIENT_LEFT,
        bytes: 0,
    };
    let response = next.run(request).await;
    entry.status = response.status().as_u16();
    response.map(|body| observe(body, entry))
}

impl Observer for Entry {
    fn asked(&mut self, bytes: Option<usize>) {
        self.bytes += bytes.unwrap_or(0);
    }
}

impl Entry {
    fn line(&self) -> String {
        let Self { client, method, target, version, id, referer, agent, status, bytes, .. } = self;
        let (now, seconds) =
            (jiff::Timestamp::now(), self.began.elapsed().as_micros() as f64 / 1e6);
        match self.log.format {
            Format::Text => {
                let [id, referer, agent] =
                    [id, referer, agent].map(|it| it.as_deref().unwrap_or("-"));
                let time = now.strftime("%d/%b/%Y:%H:%M:%S +0000");
                let request = format!("{method} {target} {version:?}");
                format!(
                    "{client} - - [{time}] {request:?} {status} {bytes} {referer:?} {agent:?} {seconds:.6} {id}\n"
                )
            }
            Format::Json => {
                let entry = serde_json::json!({
                    "time": format!("{now:.3}"), "id": id, "client": client.to_string(),
                    "method": method.as_str(), "url": target, "status": status, "bytes": bytes,
                    "seconds": seconds, "referer": referer, "user_agent": agent,
                });
                format!("{entry}\n")
            }
        }
    }
}

impl Drop for Entry {
    fn drop(&mut self) {
        if self.log.lines.try_send(Message::Line(self.line())).is_err() {
            self.log.dropped.fetch_add(1, Ordering::Relaxed);
        }
    }
}
