//! One line for each request, written by a thread of its own so that a slow disk delays nobody.

use std::fs::OpenOptions;
use std::io::{self, Write};
use std::net::IpAddr;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{self, SyncSender};
use std::time::Duration;

use axum::body::{Body, HttpBody};
use http::header::{CONTENT_LENGTH, REFERER, USER_AGENT};
use http::{HeaderName, HeaderValue, Method, Uri, Version};

use super::StartError;
use super::site::Response;
use crate::web::Connection;

const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");
/// Lines beyond this many that wait for the disk are dropped.
const BACKLOG: usize = 16_384;

#[derive(Clone, Copy, clap::ValueEnum)]
pub(crate) enum Format {
    /// The combined log format, then the seconds taken and the request's id
    Text,
    /// One object on each line
    Json,
}

enum Message {
    Line(String),
    Flush(SyncSender<()>),
}

pub(super) struct AccessLog {
    format: Format,
    lines: SyncSender<Message>,
    /// Starts at random, so that instances' ids differ.
    next_id: AtomicU64,
}

/// What is kept of a request until it is answered.
pub(super) struct Entry {
    id: HeaderValue,
    client: IpAddr,
    method: Method,
    uri: Uri,
    version: Version,
    referer: Option<HeaderValue>,
    agent: Option<HeaderValue>,
}

/// Opens the file for each batch, so that it can be rotated. `-` is standard output.
fn append(path: &Path, text: &str) -> io::Result<()> {
    if path == "-" {
        return io::stdout().write_all(text.as_bytes());
    }
    OpenOptions::new().create(true).append(true).open(path)?.write_all(text.as_bytes())
}

impl AccessLog {
    pub(super) fn open(path: &Path, format: Format) -> Result<Self, StartError> {
        append(path, "").map_err(|error| StartError::File(path.to_owned(), error.to_string()))?;
        let (lines, inbox) = mpsc::sync_channel(BACKLOG);
        let path = path.to_owned();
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
                drop(waiting);
                std::thread::sleep(Duration::from_millis(10));
            }
        })?;
        Ok(Self { format, lines, next_id: getrandom::u64().unwrap_or_default().into() })
    }

    /// Gives the request an id, unless a trusted proxy has. Scripts see it as `HTTP_X_REQUEST_ID`.
    pub(super) fn begin(
        &self,
        request: &mut http::Request<Body>,
        connection: &Connection,
        is_proxied: bool,
    ) -> Entry {
        let is_token = |id: &&HeaderValue| {
            (1..=128).contains(&id.len())
                && id.as_bytes().iter().all(|it| it.is_ascii_alphanumeric() || *it == b'-')
        };
        let id = request
            .headers()
            .get(REQUEST_ID)
            .filter(is_token)
            .filter(|_| is_proxied)
            .cloned()
            .unwrap_or_else(|| {
                let id = format!("{:016x}", self.next_id.fetch_add(1, Ordering::Relaxed));
                id.try_into().expect("hexadecimal digits are a valid header")
            });
        request.headers_mut().insert(REQUEST_ID, id.clone());
        let [referer, agent] =
            [REFERER, USER_AGENT].map(|name| request.headers().get(name).cloned());
        let (method, uri, version) =
            (request.method().clone(), request.uri().clone(), request.version());
        Entry {
            id,
            client: connection.client.ip().to_canonical(),
            method,
            uri,
            version,
            referer,
            agent,
        }
    }

    pub(super) fn finish(&self, entry: Entry, response: &mut Response, taken: Duration) {
        let declared = || response.headers().get(CONTENT_LENGTH)?.to_str().ok()?.parse().ok();
        let bytes = declared().or(response.body().size_hint().exact()).unwrap_or_default();
        let (status, seconds) = (response.status().as_u16(), taken.as_micros() as f64 / 1e6);
        let Entry { client, method, version, .. } = &entry;
        let target = entry.uri.path_and_query().map_or("/", |target| target.as_str());
        let text = |value: Option<&HeaderValue>| {
            value.map(|value| String::from_utf8_lossy(value.as_bytes()).into_owned())
        };
        let [id, referer, agent] =
            [Some(&entry.id), entry.referer.as_ref(), entry.agent.as_ref()].map(text);
        let now = jiff::Timestamp::now();
        let line = match self.format {
            Format::Text => {
                let [id, referer, agent] = [id, referer, agent].map(|text| text.unwrap_or_else(|| "-".into()));
                let (time, request) = (now.strftime("%d/%b/%Y:%H:%M:%S +0000"), format!("{method} {target} {version:?}"));
                format!("{client} - - [{time}] {request:?} {status} {bytes} {referer:?} {agent:?} {seconds:.6} {id}")
            }
            Format::Json => serde_json::json!({
                "time": format!("{now:.3}"), "id": id, "client": client.to_string(), "method": method.as_str(), "url": target,
                "status": status, "bytes": bytes, "seconds": seconds, "referer": referer, "user_agent": agent,
            })
            .to_string(),
        };
        let _ = self.lines.try_send(Message::Line(line + "\n"));
        let _ = response.headers_mut().try_insert(REQUEST_ID, entry.id);
    }

    /// Waits, briefly, until the lines so far are written.
    pub(super) fn flush(&self) {
        let (done, written) = mpsc::sync_channel(0);
        if self.lines.try_send(Message::Flush(done)).is_ok() {
            let _ = written.recv_timeout(Duration::from_secs(1));
        }
    }
}
