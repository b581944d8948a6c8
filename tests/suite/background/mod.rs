//! What outlasts a request: files, events, sockets, jobs, mail and the cache.

mod browser;
mod cache;
mod events;
mod files;
mod jobs;
mod mail;
mod sockets;

use std::io::{BufRead, BufReader};
use std::net::TcpStream;

use crate::database::fixture::Database;
use crate::support::http::Call;
use crate::support::site::{Server, Site, port_in};

const FILES: [(&str, &str); 3] = [
    ("config.lsp", "(set 'DF:EDITION 2)"),
    ("resources/run.lsp", "(define (POST) (print (string (eval-string (Request:body)))))"),
    ("resources/listen.lsp", r#"(define (GET) (apply Events:listen (Request:all "topic")))"#),
];

fn site(files: &[(&str, &str)]) -> Site {
    Site::with(&[&FILES, files].concat())
}

fn prepare(database: &Database, files: &[(&str, &str)]) {
    FILES.iter().chain(files).for_each(|(name, contents)| database.site.write(name, contents));
}

fn running(port: u16, code: &str) -> Call {
    Call::new(port, "POST", "/run").header("Content-Type", "text/plain").body(code)
}

#[track_caller]
fn run(server: &Server, code: &str) -> String {
    let answer = running(server.port, code).send();
    assert_eq!(answer.status, 200, "{code}\n{}", server.log());
    answer.text()
}

/// The message of the error that the code must raise.
#[track_caller]
fn failure(server: &Server, code: &str) -> String {
    let said = run(server, &format!("(if (catch (begin {code}) 'why) {{no error}} why)"));
    assert!(said.starts_with("ERR: "), "{code}: {said}");
    said
}

/// A metric of a server that has an `--admin-listen`, whose port is on the next line of its output.
fn metrics(server: &mut Server) -> impl Fn(&str) -> u64 + use<> {
    let port = port_in(&server.next_line()).unwrap();
    move |name| {
        let text = Call::new(port, "GET", "/metrics").send().text();
        text.lines()
            .find_map(|line| line.strip_prefix(&format!("dragonfly_{name} "))?.parse().ok())
            .unwrap()
    }
}

/// A client of server-sent events.
struct Listener {
    lines: BufReader<TcpStream>,
    id: String,
}

impl Listener {
    /// Returns once the server has taken it on.
    fn open(port: u16, query: &str, last_id: Option<&str>) -> Self {
        let mut call = Call::new(port, "GET", &format!("/listen?{query}"));
        if let Some(id) = last_id {
            call = call.header("Last-Event-ID", id);
        }
        let mut listener = Self { lines: BufReader::new(call.begin().unwrap()), id: String::new() };
        assert_eq!(listener.line().unwrap(), "HTTP/1.1 200 OK\r");
        listener.id = std::iter::from_fn(|| listener.line())
            .find_map(|line| Some(line.strip_prefix("id: ")?.to_owned()))
            .unwrap();
        listener
    }

    fn line(&mut self) -> Option<String> {
        let mut line = String::new();
        self.lines.read_line(&mut line).unwrap();
        line.strip_suffix('\n').map(str::to_owned)
    }

    /// The next event's data, or `None` at the end. A chunk holds whole lines, so its framing is skipped with the other fields.
    fn next(&mut self) -> Option<String> {
        let mut data = Vec::new();
        loop {
            match &*self.line()? {
                line if let Some(id) = line.strip_prefix("id: ") => self.id = id.to_owned(),
                line if let Some(more) = line.strip_prefix("data: ") => data.push(more.to_owned()),
                "" if !data.is_empty() => return Some(data.join("\n")),
                _ => {}
            }
        }
    }

    fn take(&mut self, count: usize) -> Vec<String> {
        (0..count).map_while(|_| self.next()).collect()
    }
}
