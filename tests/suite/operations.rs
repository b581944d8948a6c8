//! Running a server: signals, reloads, logs, metrics, proxies, HTTPS, several instances.

use std::collections::BTreeSet;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use nix::sys::signal::Signal;

use crate::limits::WAITER;
use crate::support::http::{Answer, Call, connect};
use crate::support::services::Service;
use crate::support::site::{Server, Site, eventually, port_in};
use crate::support::{project, text};

#[test]
fn sigterm_lets_requests_in_flight_finish() {
    let site = Site::with(&[("views/wait.html", WAITER)]);
    let mut server = site.serve_with(&["--admin-listen", "127.0.0.1:0"]);
    let health = Call::new(port_in(&server.next_line()).unwrap(), "GET", "/health");
    let (_idle, waiting) =
        (connect(server.port).unwrap(), server.call("GET", "/wait").begin().unwrap());
    eventually("it has begun", || site.read("begun") == "x");
    health.send().assert(200, "ok");
    server.process.signal(Signal::SIGTERM);
    eventually("new connections are refused", || connect(server.port).is_err());
    health.send().assert(503, "stopping");
    site.write("go", "");
    Answer::read(waiting).unwrap().assert(200, "done");
    assert!(server.process.0.wait().unwrap().success());
}

#[test]
fn sigterm_has_a_deadline() {
    let site =
        Site::with(&[("views/wait.html", WAITER), ("config.lsp", "(set 'DF:REQUEST_TIMEOUT nil)")]);
    let mut server = site.serve_with(&["--shutdown-timeout", "1"]);
    let _waiting = server.call("GET", "/wait").begin().unwrap();
    eventually("it has begun", || site.read("begun") == "x");
    server.process.stop(Signal::SIGTERM);
    server.assert_logged("stopping with requests or jobs still in flight");
}

#[test]
fn reloads_fail_no_request_and_a_broken_one_keeps_the_old_application() {
    let site = Site::with(&[
        ("config.lsp", r#"(set 'DF:WORD (read-file "word"))"#),
        ("word", "one"),
        ("views/t.html", "<%= WORD %>"),
    ]);
    let (server, done) = (site.serve(), AtomicBool::new(false));
    std::thread::scope(|scope| {
        let edits = scope.spawn(|| {
            site.write("word", "two");
            server.process.signal(Signal::SIGHUP);
            eventually("SIGHUP reloads", || server.page("/t") == "two");
            site.write("plugins-active/broken.lsp", "(oops)");
            eventually("the failure is logged", || {
                server.log().contains("keeping the old application")
            });
            server.assert_logged("broken.lsp:1:1: invalid function");
            assert_eq!(server.page("/t"), "two");
            site.write("plugins-active/broken.lsp", "(set 'DF:WORD 3)");
            eventually("the mended plugin loads", || server.page("/t") == "3");
            done.store(true, Ordering::Relaxed);
        });
        while !edits.is_finished() {
            assert!(["one", "two", "3"].contains(&&*server.page("/t")));
        }
    });
    assert!(done.into_inner());
}

#[test]
fn a_full_disk_or_an_unwritable_log_stops_nothing() {
    for log in ["/dev/full", "/no/such/folder/log"] {
        let site = Site::with(&[("config.lsp", &format!("(set 'DF:LOG_FILE_PATH {log:?})"))]);
        site.write(
            "views/t.html",
            r#"<% (log-err "kept anyway") %><%= (write-file "/dev/full" "x") %>"#,
        );
        let server = site.serve_with(&["--access-log", "/dev/full"]);
        assert_eq!(server.page("/t"), "nil");
        server.assert_logged("kept anyway");
        eventually("the access log's failure is told", || {
            server.log().contains("cannot write the access log")
        });
        assert_eq!(server.page("/t"), "nil");
    }
}

#[test]
fn the_access_log_is_text_or_json_with_request_ids() {
    let site = Site::with(&[("views/t.html", "<%= HTTP_X_REQUEST_ID %>")]);
    let logged = |format: &str| {
        let mut server = site.serve_with(&["--access-log", "-", "--access-log-format", format]);
        let answer = server
            .call("GET", "/t?a=1")
            .header("User-Agent", "a\" \"b")
            .header("X-Request-Id", "forged")
            .send();
        assert_eq!(
            (answer.text().len(), answer.header("x-request-id").unwrap()),
            (16, answer.text())
        );
        (server.next_line(), answer.text())
    };
    let (line, id) = logged("text");
    assert!(line.starts_with("127.0.0.1 - - [") && line.ends_with(&format!(" {id}\n")), "{line}");
    assert!(line.contains(r#"] "GET /t?a=1 HTTP/1.1" 200 16 "-" "a\" \"b" "#), "{line}");
    let (line, id) = logged("json");
    let entry: serde_json::Value = serde_json::from_str(&line).unwrap();
    assert_eq!(
        serde_json::json!([entry["id"], entry["url"], entry["status"], entry["user_agent"]]),
        serde_json::json!([id, "/t?a=1", 200, "a\" \"b"])
    );
}

#[test]
fn metrics_are_on_their_own_address() {
    let site = Site::with(&[("views/t.html", "ok")]);
    let mut server = site.serve_with(&["--admin-listen", "127.0.0.1:0"]);
    let admin = port_in(&server.next_line()).unwrap();
    assert_eq!(["/t", "/t", "/metrics"].map(|url| server.get(url).status), [200, 200, 404]);
    let metrics = Call::new(admin, "GET", "/metrics").send();
    for line in [
        r#"responses_total{status="2xx"} 2"#,
        r#"responses_total{status="4xx"} 1"#,
        r#"request_duration_seconds_bucket{le="+Inf"} 3"#,
    ] {
        metrics.assert(200, &format!("\ndragonfly_{line}\n"));
    }
}

#[test]
fn forwarded_headers_are_believed_only_from_named_proxies() {
    let seen = |proxies: &str| {
        let site =
            Site::with(&[("config.lsp", &format!("(set 'DF:TRUSTED_PROXIES '({proxies}))"))]);
        site.write("views/t.html", "<% (print REMOTE_ADDR { } REQUEST_SCHEME { } SERVER_NAME) %>");
        let server = site.serve();
        let call =
            server.call("GET", "/t").header("X-Forwarded-For", "192.0.2.9, 198.51.100.7, 10.1.2.3");
        call.header("X-Forwarded-Proto", "https")
            .header("X-Forwarded-Host", "shop.example")
            .send()
            .text()
    };
    assert_eq!(seen(r#""10.0.0.0/8""#), "127.0.0.1 http 127.0.0.1");
    assert_eq!(seen(r#""127.0.0.1" "10.0.0.0/8""#), "198.51.100.7 https shop.example");
}

#[test]
#[ignore = "needs curl with HTTP/2"]
fn https_speaks_both_versions_of_http() {
    let made = rcgen::generate_simple_self_signed(["localhost".to_owned(), "127.0.0.1".to_owned()])
        .unwrap();
    let site = Site::with(&[
        (".cert.pem", &made.cert.pem()),
        (".key.pem", &made.signing_key.serialize_pem()),
    ]);
    site.write(
        "views/t.html",
        "<% (print SERVER_PROTOCOL { } HTTPS { } SERVER_NAME { } ($POST \"a\")) %>",
    );
    let server = site.serve_with(&["--tls-cert", ".cert.pem", "--tls-key", ".key.pem"]);
    let fetch = |version| {
        let mut curl = crate::support::command("curl", site.root());
        curl.args([
            "-sS",
            "--noproxy",
            "*",
            "--cacert",
            ".cert.pem",
            "-d",
            "a=1",
            version,
            &format!("https://127.0.0.1:{}/t", server.port),
        ]);
        text(&curl.output().unwrap().stdout)
    };
    assert_eq!(
        [fetch("--http2"), fetch("--http1.1")],
        ["HTTP/2.0 on 127.0.0.1 1", "HTTP/1.1 on 127.0.0.1 1"]
    );
    let swapped =
        site.serving().args(["--tls-cert", ".key.pem", "--tls-key", ".cert.pem"]).output().unwrap();
    assert!(text(&swapped.stderr).contains("cannot use .key.pem: it holds no certificate"));
}

#[test]
fn assets_have_validators_ranges_and_compression() {
    let (small, large) = ("p { margin: 0 }\n".repeat(100), "0123456789".repeat(100_000));
    let site = Site::with(&[
        ("a.css", &small),
        ("large.bin", &large),
        (".well-known/security.txt", "public"),
        ("app.db.js", "public"),
    ]);
    let server = site.serve();
    let tag = server.get("/a.css").header("etag").unwrap();
    assert_eq!(server.call("GET", "/a.css").header("If-None-Match", &tag).send().status, 304);
    let packed = server.call("GET", "/a.css").header("Accept-Encoding", "gzip").send();
    assert_eq!(
        std::io::read_to_string(flate2::read::GzDecoder::new(&packed.body[..])).unwrap(),
        small
    );
    assert_eq!(server.page("/large.bin"), large);
    assert_eq!(
        server
            .call("GET", "/large.bin")
            .header("Range", "bytes=999997-")
            .send()
            .assert(206, "")
            .text(),
        "789"
    );
    assert_eq!(
        [server.page("/.well-known/security.txt"), server.page("/app.db.js")],
        ["public", "public"]
    );
}

/// The nginx configuration that the manual gives, for servers on these ports.
pub(crate) fn documented_nginx(ports: [u16; 2]) -> String {
    let manual = std::fs::read_to_string(project("docs/production.md")).unwrap();
    let block = manual.split("```nginx").nth(1).unwrap().split("```").next().unwrap();
    let block = block
        .replace("127.0.0.1:8081", &format!("127.0.0.1:{}", ports[0]))
        .replace("127.0.0.1:8082", &format!("127.0.0.1:{}", ports[1]));
    block.replace("listen 80;", "listen 127.0.0.1:@PORT@;")
}

#[test]
#[ignore = "needs nginx and PostgreSQL"]
fn two_instances_behind_nginx_share_logins_and_lose_no_write() {
    let database = Service::postgres();
    let sites = [Site::example(), Site::example()];
    let start = |site: &Site| {
        Server::start(
            site.serving()
                .env("DATABASE_URL", &database.url)
                .env("DRAGONFLY_SECRET", "s".repeat(32)),
        )
    };
    let servers = std::thread::scope(|scope| {
        sites.each_ref().map(|site| scope.spawn(|| start(site))).map(|it| it.join().unwrap())
    });
    let nginx = Service::nginx(&documented_nginx([servers[0].port, servers[1].port]));
    let cookie = Call::new(nginx.port, "POST", "/signup")
        .form("name=ada&password=long+enough")
        .send()
        .assert(302, "")
        .cookie();
    for server in &servers {
        server.call("GET", "/").header("Cookie", &cookie).send().assert(200, r#"id="user">ada<"#);
    }
    let (pending, acknowledged) = (Mutex::new(0..190), Mutex::new(BTreeSet::new()));
    let client = || {
        while let Some(number) = { pending.lock().unwrap().next() } {
            let answer = Call::new(nginx.port, "POST", "/notes")
                .header("Cookie", &cookie)
                .json(format!(r#"{{"title": "{number}"}}"#))
                .send();
            acknowledged.lock().unwrap().extend((answer.status == 201).then(|| number.to_string()));
            if number == 90 {
                servers[0].process.signal(Signal::SIGKILL);
            }
        }
    };
    std::thread::scope(|scope| (0..8).for_each(|_| drop(scope.spawn(client))));
    let notes: Vec<serde_json::Value> = serde_json::from_slice(
        &Call::new(nginx.port, "GET", "/notes").header("Cookie", &cookie).send().body,
    )
    .unwrap();
    let stored: BTreeSet<String> =
        notes.iter().map(|note| note["title"].as_str().unwrap().to_owned()).collect();
    let acknowledged = acknowledged.into_inner().unwrap();
    assert!(acknowledged.len() >= 190 - 8 && acknowledged.is_subset(&stored), "{acknowledged:?}");
    assert!(
        sites.iter().all(|site| !site.path("data").exists()),
        "instances keep nothing of their own"
    );
}
