//! HTTP itself: bodies that may not be, hosts, clients that stop, and what the logs say of them.

use std::io::{Read, Write};
use std::net::Shutdown;

use serde_json::{Value as Json, json};

use crate::limits::WAITER;
use crate::support::http::{Answer, Call, connect};
use crate::support::http2::{Secure, block_on};
use crate::support::site::{Site, eventually, port_in};
use crate::support::text;

fn raw(port: u16, request: &str) -> Answer {
    let mut stream = connect(port).unwrap();
    stream.write_all(request.as_bytes()).unwrap();
    stream.shutdown(Shutdown::Write).unwrap();
    Answer::read(stream).unwrap_or_else(|| panic!("no answer to {request:.100}"))
}

#[test]
fn some_responses_have_no_body() {
    let site = Site::with(&[
        ("views/t.html", r#"<% (Response:status (int ($GET "s"))) %>body"#),
        ("a.txt", "body"),
    ]);
    let (plain, secure) = (site.serve(), Secure::serve(&site, &[]));
    for (method, target, length) in [
        ("HEAD", "/t?s=200", Some("4")),
        ("HEAD", "/a.txt", Some("4")),
        ("GET", "/t?s=204", None),
        ("GET", "/t?s=304", None),
        ("GET", "/t?s=205", Some("0")),
    ] {
        for answer in
            [plain.call(method, target).send(), secure.send(&secure.server.call(method, target))]
        {
            assert_eq!(
                (answer.text(), answer.header("content-length").as_deref()),
                (String::new(), length),
                "{method} {target}"
            );
        }
    }
    let under_cgi = crate::cgi::by_hand(&site, &[("QUERY_STRING", "t&s=204")], &[], "");
    assert!(text(&under_cgi.stdout).ends_with("\r\n\r\n"));
}

#[test]
fn a_request_names_one_valid_host() {
    let site = Site::with(&[("views/t.html", "ok")]);
    let server = site.serve();
    let status = |version, headers| {
        raw(server.port, &format!("GET /t HTTP/{version}\r\n{headers}\r\n")).status
    };
    for bad in [
        "",
        "Host: a\r\nHost: a\r\n",
        "Host: a b\r\n",
        "Host: a/b\r\n",
        "Host: me@a\r\n",
        "Host: a:x\r\n",
        "Host:\r\n",
        "Host: [::1\r\n",
    ] {
        assert_eq!(status("1.1", bad), 400, "{bad}");
    }
    for good in ["Host: a_b.example.:80\r\n", "Host: [::1]:8080\r\n", "Host: [::1]\r\n"] {
        assert_eq!(status("1.1", good), 200, "{good}");
    }
    assert_eq!([status("1.0", ""), status("1.0", "Host: a\r\nHost: b\r\n")], [200, 400]);
}

#[test]
fn a_client_that_has_finished_sending_is_answered() {
    let site = Site::with(&[
        ("views/t.html", r#"<% (sleep (int ($GET "ms") 0)) %>ok"#),
        ("views/wait.html", WAITER),
    ]);
    let server = site.serve_with(&["--workers", "1", "--max-workers", "1"]);
    for round in 0..50 {
        raw(server.port, &format!("GET /t?ms={} HTTP/1.1\r\nHost: a\r\n\r\n", round % 3 * 20))
            .assert(200, "ok");
    }
    let _running = server.call("GET", "/wait").begin().unwrap();
    eventually("the only worker is busy", || site.read("begun") == "x");
    let (mut queued, mut piped) =
        (server.call("GET", "/t").begin().unwrap(), connect(server.port).unwrap());
    queued.shutdown(Shutdown::Write).unwrap();
    piped.write_all(b"GET /t HTTP/1.1\r\nHost: a\r\n\r\n").unwrap();
    // It is asked whether it is still there.
    queued.peek(&mut [0]).unwrap();
    piped.write_all(b"GET /t HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n").unwrap();
    site.write("go", "");
    let (mut one, mut two) = (String::new(), String::new());
    queued.read_to_string(&mut one).unwrap();
    piped.read_to_string(&mut two).unwrap();
    assert!(one.starts_with("HTTP/1.1 200 OK\r\n") && one.ends_with("\r\n\r\nok"), "{one}");
    assert_eq!(two.matches("HTTP/1.1 200 OK\r\n").count(), 2, "{two}");
}

#[test]
fn the_limits_on_a_head_are_the_manuals() {
    let site = Site::with(&[
        ("views/t.html", "ok"),
        ("config.lsp", r#"(set 'DF:TRUSTED_PROXIES '("127.0.0.1"))"#),
    ]);
    let server = site.serve_with(&["--access-log", "access.log"]);
    for length in [65_530, 66_000, 200_000] {
        server.get(&format!("/t?{}", "a".repeat(length))).assert(431, "longer than 65536 bytes");
    }
    // The client adds two.
    let with = |count| {
        (2..count)
            .fold(server.call("GET", "/t"), |call, n| call.header(&format!("X-{n}"), "1"))
            .send()
    };
    with(100).assert(200, "ok");
    with(101).assert(431, "more than 100 headers");
    with(1000).assert(431, "more than 100 headers");
}

#[test]
fn idle_connections_are_closed() {
    let site = Site::with(&[
        ("config.lsp", "(set 'DF:HEADER_TIMEOUT 0.5)"),
        ("views/t.html", "<% (sleep 2500) %>ok"),
    ]);
    let mut secure = Secure::serve(&site, &["--admin-listen", "127.0.0.1:0"]);
    let mut admin = connect(port_in(&secure.server.next_line()).unwrap()).unwrap();
    assert_eq!(admin.read(&mut [0]).unwrap(), 0);
    secure.send(&secure.server.call("GET", "/t")).assert(200, "ok");
    block_on(async {
        let (_client, connection) = secure.connect().await;
        tokio::time::timeout(std::time::Duration::from_secs(90), connection)
            .await
            .unwrap()
            .unwrap();
    });
}

#[test]
fn the_access_log_has_every_request_and_the_bytes_that_were_sent() {
    let site = Site::with(&[
        ("a.css", &"p { margin: 0 }\n".repeat(100)),
        ("views/wait.html", WAITER),
        ("views/t.html", "body"),
    ]);
    let mut server = site.serve_with(&[
        "--access-log",
        "-",
        "--access-log-format",
        "json",
        "--workers",
        "1",
        "--max-workers",
        "1",
    ]);
    let port = server.port;
    let mut next = || {
        let entry: Json = serde_json::from_str(&server.next_line()).unwrap();
        json!([entry["url"], entry["status"], entry["bytes"]])
    };
    let packed = Call::new(port, "GET", "/a.css").header("Accept-Encoding", "gzip").send();
    assert_eq!(next(), json!(["/a.css", 200, packed.body.len()]));
    for target in ["/a.css", "/t"] {
        Call::new(port, "HEAD", target).send();
        assert_eq!(next(), json!([target, 200, 0]));
    }
    let running = Call::new(port, "GET", "/wait").begin().unwrap();
    eventually("the only worker is busy", || site.read("begun") == "x");
    drop(Call::new(port, "GET", "/t").begin());
    assert_eq!(next(), json!(["/t", 499, 0]));
    drop(running);
    site.write("go", "");
    assert_eq!(next()[0], "/wait");
}

#[test]
fn log_lines_carry_the_requests_id_as_text_or_json() {
    let site = Site::with(&[("views/t.html", r#"<% (log-warn "two\nlines") (oops) %>"#)]);
    let server = site.serve_with(&["--request-id"]);
    let id = server.get("/t").header("x-request-id").unwrap();
    let has_id = |line: &&str| line.ends_with(&format!(" (request {id})"));
    assert_eq!(server.log().lines().filter(has_id).count(), 2, "{}", server.log());

    let server = site.serve_with(&["--log-format", "json"]);
    let id = server.get("/t").header("x-request-id").unwrap();
    let lines: Vec<Json> =
        server.log().lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!(
        json!([lines[0]["level"], lines[0]["message"], lines[0]["id"]]),
        json!(["warning", "two\nlines", id])
    );
    assert_eq!(json!([lines[1]["level"], lines[1]["id"]]), json!(["error", id]));

    let variables = [("QUERY_STRING", "t"), ("DRAGONFLY_LOG_FORMAT", "json"), ("UNIQUE_ID", "Z-1")];
    let log = text(&crate::cgi::by_hand(&site, &variables, &[], "").stderr);
    assert_eq!(serde_json::from_str::<Json>(log.lines().next().unwrap()).unwrap()["id"], "Z-1");
    assert!(site.serve().get("/t").header("x-request-id").is_none());
}

#[test]
fn a_flushed_page_is_sent_while_it_runs() {
    let page = r#"first <% (Response:flush) (until (file? "go") (sleep 20)) (eval-string ($GET "then")) %>last"#;
    let site = Site::with(&[("views/t.html", page)]);
    let server = site.serve();
    let mut stream = server.call("GET", "/t?then=1").begin().unwrap();
    let mut seen = Vec::new();
    while !text(&seen).contains("first ") {
        assert_eq!((&stream).take(1).read_to_end(&mut seen).unwrap(), 1);
    }
    site.write("go", "");
    stream.read_to_end(&mut seen).unwrap();
    assert!(text(&seen).ends_with("last\r\n0\r\n\r\n"));
    for (then, logged) in
        [("(oops)", "invalid function"), ("(Response:status+404)", "has already sent")]
    {
        let (mut broken, mut stream) =
            (Vec::new(), server.call("GET", &format!("/t?then={then}")).begin().unwrap());
        drop(stream.read_to_end(&mut broken));
        assert!(!text(&broken).ends_with("0\r\n\r\n"), "{}", text(&broken));
        eventually("the failure is logged", || server.log().contains(logged));
    }
    let head = server.call("HEAD", "/t?then=1").send();
    assert_eq!(
        (head.status, head.header("content-length"), head.text()),
        (200, None, String::new())
    );
    let under_cgi =
        text(&crate::cgi::by_hand(&site, &[("QUERY_STRING", "t&then=1")], &[], "").stdout);
    assert!(
        under_cgi.ends_with("\r\n\r\nfirst last") && !under_cgi.contains("content-length"),
        "{under_cgi}"
    );
}

#[test]
fn a_flushed_page_ends_when_its_client_goes_or_its_time_is_up() {
    let page = r#"<% (while true (catch (begin (print (dup "x" 100000)) (Response:flush)) 'swallowed)) %>"#;
    let site = Site::with(&[("views/t.html", page), ("config.lsp", "(set 'DF:REQUEST_TIMEOUT 3)")]);
    let server = site.serve();
    let leaving = server.call("GET", "/t").begin().unwrap();
    leaving.peek(&mut [0]).unwrap();
    drop(leaving);
    eventually("the page has ended", || server.log().contains("the client has gone"));
    let _not_reading = server.call("GET", "/t").begin().unwrap();
    eventually("the page has ended", || server.log().contains("time limit exceeded"));
}

#[test]
fn a_flushed_page_is_whole_under_compression_and_head_ends_at_its_flush() {
    let site = Site::with(&[
        ("views/t.html", r#"<% (print "a") (Response:flush) (print "b") %>"#),
        (
            "views/endless.html",
            "<% (Response:header {X-A} 1) (while true (Response:flush) (sleep 10)) %>",
        ),
    ]);
    let server = site.serve_with(&["--compress"]);
    let packed = server.call("GET", "/t").header("Accept-Encoding", "gzip").send();
    assert_eq!(
        std::io::read_to_string(flate2::read::GzDecoder::new(&packed.body[..])).unwrap(),
        "ab"
    );
    server.call("POST", "/t").header("Accept-Encoding", "identity;q=0").send().assert(200, "ab");
    let head = server.call("HEAD", "/endless").send();
    assert_eq!(
        (head.status, head.header("x-a"), head.header("content-length")),
        (200, Some("1".into()), None)
    );
    assert_eq!(server.log(), "");
}

#[test]
fn what_cannot_be_honoured_is_refused_or_logged() {
    let site = Site::with(&[
        ("views/status.html", r#"<% (Response:header "Status" "4040") %>"#),
        (
            "views/cookie.html",
            r#"<% (Response:cookie "a" 1 2000000000L) (Response:cookie "b" 1 (now)) %>"#,
        ),
    ]);
    let server = site.serve();
    let coded = "POST /status HTTP/1.1\r\nHost: a\r\nConnection: close\r\nTransfer-Encoding: gzip, chunked\r\n\r\n1\r\na\r\n0\r\n\r\n";
    assert_eq!(raw(server.port, coded).status, 501);
    assert_eq!(server.get("/status").status, 200);
    server.assert_logged(r#"Status: "4040" sets no status"#);
    assert!(server.get("/cookie").header("set-cookie").unwrap().contains("2033"));
    server.assert_logged("the cookie b ends with the browser");
}

#[test]
fn no_spelling_of_a_page_gets_round_a_guard() {
    let site = Site::with(&[
        (
            "plugins-active/gate.lsp",
            r#"(when (starts-with DF_PAGE "/a/admin") (Response:redirect "/"))"#,
        ),
        ("views/a/admin.html", "SECRET"),
    ]);
    let server = site.serve();
    for target in [
        "/?a/%61dmin",
        "/./a/admin",
        "/a/%2e/admin",
        "/?./a/admin",
        "/a//admin",
        "/?a%2Fadmin",
        "/?%2fa/admin",
    ] {
        assert_eq!(server.get(target).status, 302, "{target}");
    }
}
