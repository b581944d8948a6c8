//! No request and no mistake in a page takes the server down or holds others up.

use std::io::{Read, Write};
use std::net::TcpListener;

use crate::support::http::{Answer, connect};
use crate::support::site::{Server, Site, eventually, port_in};
use crate::support::{BINARY, command};

/// Waits until the file `go` exists, after noting that it has begun.
pub(crate) const WAITER: &str =
    r#"<% (append-file "begun" "x") (until (file? "go") (sleep 20)) %>done"#;

/// Each must end with a 500 and a log line with this cause and its place, also inside `catch`.
fn assert_stopped(config: &str, cause: &str, runaways: &[&str]) {
    let site = Site::with(&[
        ("config.lsp", config),
        ("views/ok.html", "ok"),
        ("views/500.html", "stopped"),
    ]);
    for (number, code) in runaways.iter().enumerate() {
        site.write(
            &format!("views/r{number}.html"),
            format!("\n<% (while true (catch (begin {code}) 'swallowed)) %>"),
        );
    }
    let server = site.serve();
    for (number, code) in runaways.iter().enumerate() {
        server.get(&format!("/r{number}")).assert(500, "stopped");
        let is_its_line =
            |line: &str| line.contains(&format!("r{number}.html:2:")) && line.contains(cause);
        assert!(server.log().lines().any(is_its_line), "{code}\n{}", server.log());
        assert_eq!(server.page("/ok"), "ok");
    }
}

#[test]
fn the_time_limit_ends_whatever_a_page_does() {
    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = silent.local_addr().unwrap().port();
    let runaways = [
        "",
        "(sleep 600000)",
        r#"(regex "^(a|a?)+$" (append (dup "a" 5000) "b"))"#,
        &format!(r#"(get-url "http://127.0.0.1:{port}/")"#),
        &format!(r#"(net-receive (net-connect "127.0.0.1" {port}) buffer 1)"#),
        r#"(exec "sleep 600")"#,
        r#"(! "sleep 600")"#,
        "(set 'x '(1)) (dotimes (i 99) (set 'x (list x x))) (= x (copy x))",
    ];
    assert_stopped("(set 'DF:REQUEST_TIMEOUT 0.3)", "time limit exceeded", &runaways);
}

#[test]
fn the_memory_limit_ends_whatever_a_page_does() {
    let sql = |query: &str| {
        format!(
            "(activate-plugin {{db/database}}) (set 'db (app-db)) (db:rows-for-query {{{query}}})"
        )
    };
    let endless = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n)";
    let runaways = [
        &sql("SELECT length(randomblob(900000000))"),
        &sql(&format!("{endless} SELECT length(group_concat(hex(zeroblob(500)))) FROM n")),
        r#"(print (dup "x" 1000))"#,
        r#"(push (dup "x" 1000) all)"#,
        r#"(dup "x" 9000000000)"#,
        "(sequence 1 9000000000)",
        "(array 90000 90000)",
        r#"(format "%900000000d" 1)"#,
        r#"(read-file "/dev/zero")"#,
        r#"(exec "yes")"#,
    ];
    assert_stopped("(set 'DF:REQUEST_MEMORY 8000000)", "not enough memory", &runaways);
}

#[test]
fn a_view_that_includes_itself_fails() {
    let site = Site::with(&[("views/t.html", "x<% (display-view \"t\") %>")]);
    let server = site.serve();
    server.get("/t").assert(500, "");
    server.assert_logged("t.html:1:5: call or result stack overflow");
}

#[test]
fn a_request_past_a_limit_is_refused_by_name() {
    let site = Site::with(&[
        ("config.lsp", "(set 'MAX_POST_LENGTH 900000)"),
        ("views/t.html", "<%= (length ($POST \"a\")) %>"),
    ]);
    site.write("views/json.html", "<% (Request:json) %>");
    site.write("views/xml.html", "<%= (or (xml-parse (Request:body)) (first (xml-error))) %>");
    let server = site.serve();
    let post = || server.call("POST", "/t");
    post()
        .header("Content-Length", "900001")
        .header("Expect", "100-continue")
        .send()
        .assert(413, "MAX_POST_LENGTH, 900000 bytes");
    let chunked = |size: usize| {
        post()
            .header("Transfer-Encoding", "chunked")
            .form(format!("2\r\na=\r\n{size:x}\r\n{}\r\n0\r\n\r\n", "x".repeat(size)))
    };
    chunked(5000).send().assert(200, "5000");
    chunked(900_000).send().assert(413, "MAX_POST_LENGTH");
    post().header("Transfer-Encoding", "chunked").body("zz\r\n").send().assert(400, "malformed");
    post().form("a&".repeat(100_001)).send().assert(413, "more than 100000 fields");
    post()
        .multipart(&vec![("name=\"a\"", &b""[..]); 10_001])
        .send()
        .assert(413, "more than 10000 parts");
    post().header("X-Big", &"x".repeat(70_000)).send().assert(431, "longer than 65536 bytes");
    (0..101)
        .fold(post(), |call, number| call.header(&format!("X-{number}"), "1"))
        .send()
        .assert(431, "more than 100 headers");
    server
        .call("POST", "/json")
        .json("[".repeat(9999) + &"]".repeat(9999))
        .send()
        .assert(400, "nest");
    server
        .call("POST", "/xml")
        .header("Content-Type", "text/xml")
        .body("<a>".repeat(9999))
        .send()
        .assert(200, "nest");
}

#[test]
fn slow_clients_are_dropped() {
    let site = Site::with(&[("config.lsp", "(set 'DF:HEADER_TIMEOUT 0.5 'DF:BODY_TIMEOUT 0.5)")]);
    let server = site.serve();
    let mut unfinished = connect(server.port).unwrap();
    unfinished.write_all(b"GET / HTTP/1.1\r\nHost: x").unwrap();
    assert!(unfinished.read_to_end(&mut Vec::new()).is_ok(), "the server closes the connection");
    server
        .call("POST", "/")
        .header("Content-Length", "100")
        .body("only this")
        .send()
        .assert(408, "BODY_TIMEOUT");
}

#[test]
fn a_thousand_idle_or_trickling_connections_delay_nobody() {
    let (_, hard) =
        nix::sys::resource::getrlimit(nix::sys::resource::Resource::RLIMIT_NOFILE).unwrap();
    nix::sys::resource::setrlimit(
        nix::sys::resource::Resource::RLIMIT_NOFILE,
        hard.min(8192),
        hard,
    )
    .unwrap();
    let site = Site::with(&[
        ("config.lsp", "(set 'DF:HEADER_TIMEOUT 600 'DF:BODY_TIMEOUT 600)"),
        ("views/t.html", "ok"),
    ]);
    let server = site.serve_with(&["--max-workers", "1", "--workers", "1"]);
    let beginnings = ["", "GET /t HT", "POST /t HTTP/1.1\r\nContent-Length: 9\r\n\r\n1"];
    let open = |beginning: &&str| {
        connect(server.port)
            .and_then(|mut stream| stream.write_all(beginning.as_bytes()).map(|()| stream))
            .unwrap()
    };
    let _held: Vec<_> = beginnings.iter().cycle().take(1000).map(open).collect();
    assert_eq!(server.call("POST", "/t").form("a=1").send().text(), "ok");
}

#[test]
fn buffered_bodies_are_bounded_in_total() {
    let site = Site::with(&[("views/t.html", "ok")]);
    let server = site.serve();
    let big = || {
        server
            .call("POST", "/t")
            .header("Content-Type", "application/octet-stream")
            .body(vec![0; 30 << 20])
    };
    let held: Vec<_> =
        (0..8).map(|_| big().header("Content-Length", "33000000").begin().unwrap()).collect();
    eventually("a ninth is refused", || big().send().text().contains("too many large bodies"));
    assert_eq!(server.call("POST", "/t").form("a=1").send().text(), "ok");
    drop(held);
    eventually("there is room again", || big().send().status == 200);
}

#[test]
fn pages_that_wait_hold_nobody_up() {
    let site = Site::with(&[
        ("views/wait.html", WAITER),
        ("views/spin.html", r#"<% (until (file? "go")) %>done"#),
        ("views/t.html", "ok"),
    ]);
    site.write("config.lsp", "(set 'DF:REQUEST_TIMEOUT 120)");
    let server = site.serve_with(&["--workers", "1"]);
    let targets = std::iter::repeat_n("/wait", 100).chain(["/spin"; 2]);
    let waiting: Vec<_> =
        targets.map(|target| server.call("GET", target).begin().unwrap()).collect();
    eventually("all hundred wait at once", || site.read("begun").len() == 100);
    assert_eq!(server.page("/t"), "ok");
    site.write("go", "");
    assert!(waiting.into_iter().all(|stream| Answer::read(stream).unwrap().text() == "done"));
}

#[test]
fn a_full_queue_answers_503_and_abandoned_work_is_skipped() {
    let site = Site::with(&[
        ("views/wait.html", WAITER),
        ("views/mark.html", r#"<% (append-file "marks" ($GET "m")) %>"#),
    ]);
    let mut server = site.serve_with(&[
        "--workers",
        "1",
        "--max-workers",
        "1",
        "--max-queue",
        "2",
        "--admin-listen",
        "127.0.0.1:0",
    ]);
    let admin = port_in(&server.next_line()).unwrap();
    let metrics = || crate::support::http::Call::new(admin, "GET", "/metrics").send().text();
    let running = server.call("GET", "/wait").begin().unwrap();
    eventually("the only worker is busy", || site.read("begun") == "x");
    let [kept, abandoned] = ["/mark?m=kept", "/mark?m=abandoned"]
        .map(|target| server.call("GET", target).begin().unwrap());
    eventually("two are queued", || metrics().contains("dragonfly_queued_requests 2"));
    assert_eq!(
        server
            .get("/mark?m=refused")
            .assert(503, "too many requests")
            .header("retry-after")
            .unwrap(),
        "1"
    );
    drop(abandoned);
    eventually("it has left the queue", || metrics().contains("dragonfly_queued_requests 1"));
    site.write("go", "");
    assert_eq!([running, kept].map(|stream| Answer::read(stream).unwrap().status), [200, 200]);
    server.page("/mark?m=,later");
    assert_eq!(site.read("marks"), "kept,later");
}

#[test]
fn running_out_of_descriptors_is_survived() {
    let site = Site::with(&[("views/t.html", "ok")]);
    let server = Server::start(command("sh", site.root()).args([
        "-c",
        "ulimit -n 48 && exec \"$0\" serve --listen 127.0.0.1:0",
        BINARY,
    ]));
    let held: Vec<_> = (0..100).map(|_| connect(server.port).unwrap()).collect();
    eventually("accepting fails", || {
        server.log().contains("cannot accept a connection: Too many open files")
    });
    drop(held);
    eventually("service is back", || {
        server.call("GET", "/t").try_send().is_some_and(|answer| answer.text() == "ok")
    });
}

#[test]
#[cfg(target_os = "linux")]
fn spare_database_connections_are_closed_after_a_burst() {
    let burst = r#"<% (activate-plugin "db/database_sqlite3")
        (dotimes (i 4) (set 'db (instantiate Sqlite3 "burst.sqlite"))) %><%= (db:rows-for-query "SELECT 1") %>"#;
    let site = Site::with(&[("views/t.html", burst), ("views/pid.html", "<%= (sys-info 7) %>")]);
    let server = site.serve();
    let descriptors = format!("/proc/{}/fd", server.page("/pid"));
    let connections = || {
        let files = std::fs::read_dir(&descriptors).unwrap().flatten();
        let targets = files.filter_map(|file| file.path().read_link().ok());
        targets.filter(|target| target.ends_with("burst.sqlite")).count()
    };
    assert_eq!(server.page("/t"), "((1))");
    assert_eq!(connections(), 4);
    eventually("only one is left", || connections() == 1);
    assert_eq!(server.page("/t"), "((1))");
}

#[test]
#[cfg(debug_assertions)]
fn a_panic_costs_one_request_and_its_worker() {
    let site = Site::with(&[("views/count.html", "<%= (++ visits) %>")]);
    let mut serving = site.serving();
    serving
        .args(["--workers", "1", "--max-workers", "1"])
        .env("DRAGONFLY_PANIC_AT", "/count?panic");
    let server = Server::start(&mut serving);
    for _ in 0..3 {
        server.get("/count?panic").assert(500, "the log says why");
        assert_eq!(server.page("/count"), "1");
    }
    server.assert_logged("a worker panicked and is replaced");
}

#[test]
fn a_throw_that_nothing_catches_is_logged_with_its_place() {
    let site = Site::with(&[("views/t.html", "\n<% (when true (throw 1)) %>")]);
    let server = site.serve();
    server.get("/t").assert(500, "");
    server.assert_logged("t.html:2:15: throw without catch");
}
