//! Under a cap that the system enforces, the server refuses work and does not die.

use std::io::Read;

use crate::limits::WAITER;
use crate::support::http::{Answer, Call};
use crate::support::site::{Server, Site, eventually, port_in};
use crate::support::{BINARY, command};

/// Serves with at most this many MiB of writable memory, and gives the admin port too.
fn capped(site: &Site, mebibytes: usize, flags: &str) -> (Server, u16) {
    let binary = std::env::var("DRAGONFLY").unwrap_or_else(|_| BINARY.to_owned());
    let line = format!(
        "ulimit -d {}; exec \"$0\" serve --listen 127.0.0.1:0 --admin-listen 127.0.0.1:0 {flags}",
        mebibytes << 10
    );
    let mut server = Server::start(command("sh", site.root()).args(["-c", &line, &binary]));
    let admin = port_in(&server.next_line()).unwrap();
    (server, admin)
}

fn gauge(admin: u16, name: &str) -> usize {
    let metrics = Call::new(admin, "GET", "/metrics").send().text();
    metrics
        .lines()
        .find_map(|line| line.strip_prefix(&format!("dragonfly_{name} "))?.parse().ok())
        .unwrap()
}

#[test]
fn responses_that_nobody_reads_stay_within_their_budget() {
    let site = Site::with(&[("views/t.html", r#"<% (print (dup (dup "x" 1000) 20000)) %>"#)]);
    let (server, admin) = capped(&site, 700, "--workers 2 --max-workers 2");
    let mut clients: Vec<_> = (0..50).map(|_| server.call("GET", "/t").begin().unwrap()).collect();
    clients.iter().for_each(|client| assert_eq!(client.peek(&mut [0]).unwrap(), 1));
    assert!((100 << 20..=128 << 20).contains(&gauge(admin, "response_body_bytes")));
    for client in [clients.remove(0), clients.pop().unwrap()] {
        let answer = Answer::read(client).unwrap();
        assert_eq!((answer.status, answer.body.len()), (200, 20_000_000));
    }
    drop(clients);
    eventually("all is given back", || gauge(admin, "response_body_bytes") == 0);
}

#[test]
fn a_response_that_cannot_be_kept_is_refused_and_logged() {
    let site = Site::with(&[("views/t.html", r#"<% (print (dup (dup "x" 1000) 70000)) %>"#)]);
    let server = Server::start(site.serving().env("TMPDIR", site.path("absent")));
    let mut first = server.call("GET", "/t").begin().unwrap();
    first.read_exact(&mut [0]).unwrap();
    server.get("/t").assert(503, "too many large responses");
    server.call("POST", "/t").send().assert(500, "too many large responses");
    server.assert_logged("a page ran, but its 70000000 bytes cannot be kept");
}

#[test]
fn uploads_that_are_abandoned_in_the_queue_are_given_back() {
    let site = Site::with(&[("views/wait.html", WAITER), ("views/t.html", "ok")]);
    let (server, admin) = capped(&site, 600, "--workers 1 --max-workers 1");
    let _running = server.call("GET", "/wait").begin().unwrap();
    eventually("the only worker is busy", || site.read("begun") == "x");
    let upload = server
        .call("POST", "/t")
        .header("Content-Type", "application/octet-stream")
        .body(vec![0; 30 << 20]);
    for _ in 0..30 {
        let client = upload.begin().unwrap();
        eventually("it is queued", || gauge(admin, "queued_requests") == 1);
        drop(client);
        eventually("it is dropped", || gauge(admin, "request_body_bytes") == 0);
    }
    site.write("go", "");
    upload.send().assert(200, "ok");
}

#[test]
fn the_stack_the_reader_and_backtracking_count_too() {
    let deep = "(setq l '()) (dotimes (i 150000) (setq l (list (begin (swap l m) m))))";
    let pages = [
        (format!("{deep} (setq l nil)"), 200),
        (format!("{deep} (string l)"), 500),
        (format!("{deep} (flat l)"), 500),
        (r#"(read-expr (dup "'" 6000000))"#.to_owned(), 500),
        (r#"(regex "(?:(a)|(b))*c" (string (dup "ab" 1000000) "c"))"#.to_owned(), 500),
    ];
    let site = Site::with(&[("config.lsp", "(set 'DF:REQUEST_MEMORY (* 16 1024 1024))")]);
    for (number, (code, _)) in pages.iter().enumerate() {
        site.write(&format!("views/r{number}.html"), format!("<% {code} %>"));
    }
    let (server, _) = capped(&site, 4000, "--workers 1 --max-workers 1");
    let peak_mebibytes = || {
        let status =
            std::fs::read_to_string(format!("/proc/{}/status", server.process.0.id())).unwrap();
        let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
        line.trim_end_matches("kB").trim().parse::<usize>().unwrap() >> 10
    };
    let before = peak_mebibytes();
    for (number, (code, status)) in pages.iter().enumerate() {
        assert_eq!(server.get(&format!("/r{number}")).status, *status, "{code}");
        assert!(peak_mebibytes() - before <= 5 * 16, "{code}");
    }
}

#[test]
fn no_builtin_ends_the_process() {
    let site = Site::with(&[
        ("config.lsp", "(set 'DF:REQUEST_MEMORY (* 64 1024 1024))"),
        ("views/ok.html", "ok"),
    ]);
    let applied = [
        "print",
        "println",
        "sys-print",
        "html-escape",
        "log-info",
        "view-path",
        "include",
        "display-file",
        "title",
    ];
    let applied =
        applied.map(|name| format!(r#"(apply {name} (dup (dup (dup "x" 1000) 10000) 1000 true))"#));
    let endless = ["include", "load", "sys-load", "display-file"]
        .map(|name| format!(r#"({name} "/dev/zero")"#));
    let others = [
        r#"(html-escape (dup (dup "\"" 1000) 50000))"#,
        r#"(Response:json (dup (dup "\001" 1000) 50000))"#,
    ]
    .map(str::to_owned);
    let all: Vec<&String> = applied.iter().chain(&endless).chain(&others).collect();
    for (number, code) in all.iter().enumerate() {
        site.write(&format!("views/r{number}.html"), format!("<% {code} %>"));
    }
    let (server, _) = capped(&site, 500, "--workers 1 --max-workers 1");
    for (number, code) in all.iter().enumerate() {
        assert_eq!(
            server.call("GET", &format!("/r{number}")).try_send().map(|it| it.status),
            Some(500),
            "{code}"
        );
        let is_its_line = |line: &str| {
            line.contains(&format!("r{number}.html:1:")) && line.contains("not enough memory")
        };
        assert!(server.log().lines().any(is_its_line), "{code}\n{}", server.log());
    }
    assert_eq!(server.page("/ok"), "ok");
}
