//! What a visitor must not get, or forge.

use std::os::unix::fs::symlink;

use crate::support::http::Call;
use crate::support::site::Site;

pub(crate) const LAYOUTS: [&str; 3] = ["app", "flat", "classic"];

/// These are public.
const LOOK_ALIKES: [&str; 7] = [
    "open.txt",
    "app.db.js",
    "a.lsp.txt",
    "messages.nl.ftl",
    "a.logo",
    "journal.css",
    "my-journal-2025.org",
];

/// A site whose private files all hold `SECRET`, the folder to serve, and the paths to try.
pub(crate) fn guarded_site(layout: &str) -> (Site, &'static str, Vec<String>) {
    let (root, public, code) = match layout {
        "app" => ("www", "www/site", "www"),
        "flat" => ("www", "www", "www"),
        _ => ("www", "www", "www/dragonfly-framework"),
    };
    let site = Site::with(&[
        ("outside.txt", "SECRET"),
        ("outside.html", "SECRET"),
        ("outside.nl", "(print {SECRET})"),
    ]);
    let config = r#"(set 'DF:LOG_FILE_PATH (string DOCUMENT_ROOT "/journal.txt")) ; SECRET"#;
    site.write(&format!("{code}/config.lsp"), config);
    LOOK_ALIKES.iter().for_each(|name| site.write(&format!("{public}/{name}"), "open"));
    site.write(&format!("{public}/page.html"), "<% ; SECRET %>");
    site.write(&format!("{public}/shout.HTML"), "<% ; SECRET %>");
    site.write(&format!("{public}/unnamed"), "SQLite format 3\0SECRET");
    let secrets = [
        "a.lsp",
        "b.LSP",
        "c.NL",
        "d.cgi",
        ".env",
        ".git/config",
        "sub/.htpasswd",
        "x.sqlite",
        "x.sqlite-wal",
        "x.DB-journal",
        "error.log",
        "error.log.1",
        "a.lsp~",
        "a.lsp.bak",
        "page.html.orig",
        "error.log-20250101",
        "error.log.2.xz",
        "error.log.2025-01-01T10",
        "a.lsp.tmp",
        "a.lsp.~1~",
        "a.lsp.dpkg-old",
        "a.lsp.ana",
        "x.sqlite.tar.zst",
        "journal.txt",
        "journal.txt.1",
        "journal.txt-20250101.gz",
        "journal-20250101.txt",
    ];
    secrets.iter().for_each(|name| site.write(&format!("{public}/{name}"), "SECRET"));
    let inner = [
        format!("{code}/plugins-inactive/x.txt"),
        format!("{code}/data/secret.key"),
        format!("{root}/resources/x.txt"),
        format!("{root}/views/x.lsp"),
    ];
    inner.iter().for_each(|name| site.write(name, "SECRET"));
    let links = [
        ("out.txt", "outside.txt"),
        ("out.html", "outside.html"),
        ("out.nl", "outside.nl"),
        ("in.txt", &inner[1]),
        ("code.txt", &format!("{public}/a.lsp")),
    ];
    links.iter().for_each(|(name, target)| {
        symlink(site.path(target), site.path(&format!("{public}/{name}"))).unwrap()
    });
    symlink(site.path("outside.html"), site.path(&format!("{root}/views/linked.html"))).unwrap();

    let others = ["page.html", "shout.HTML", "unnamed", "linked", "x.lsp", "config.lsp"];
    let mut paths: Vec<String> = secrets
        .into_iter()
        .chain(others)
        .chain(links.map(|(name, _)| name))
        .map(str::to_owned)
        .collect();
    paths.extend(inner.iter().map(|name| name.replacen("www/", "", 1)));
    for up in ["../", "%2e%2e/", "..%2f", "..%5c", "..\\", ".%2e//", "sub/../../", "%252e%252e/"] {
        for depth in 1..=3 {
            paths.extend(
                ["outside.txt", "outside.html", "outside", "outside.nl", "data/secret.key"]
                    .map(|name| up.repeat(depth) + name),
            );
        }
    }
    paths.push(site.path("outside.html").display().to_string());
    (site, public, paths)
}

pub(crate) fn assert_nothing_leaks(port: u16, paths: &[String]) {
    for name in LOOK_ALIKES {
        assert_eq!(Call::new(port, "GET", &format!("/{name}")).send().text(), "open", "{name}");
    }
    for path in paths {
        let encoded = path.replace('.', "%2E");
        let spellings = [
            path.clone(),
            format!("/{path}"),
            format!("./{path}"),
            encoded,
            path.to_uppercase(),
            path.replace('/', "//"),
        ];
        let tails = ["/", "/.", "%00", "%00.txt", "%20"].map(|tail| format!("{path}{tail}"));
        for target in spellings
            .iter()
            .chain(&tails)
            .flat_map(|path| [format!("/{path}"), format!("/?{path}")])
        {
            let answer = Call::new(port, "GET", &target).send();
            assert!(
                !answer.text().contains("SECRET") && answer.status < 500,
                "{target} gave {}",
                answer.status
            );
        }
    }
}

#[test]
fn no_url_leads_to_a_private_file_in_any_layout() {
    for layout in LAYOUTS {
        let (site, public, mut paths) = guarded_site(layout);
        symlink(site.root(), site.path(&format!("{public}/up"))).unwrap();
        paths.extend(["up/outside.txt", "up/outside.html"].map(str::to_owned));
        assert_nothing_leaks(site.serve_with(&[public]).port, &paths);
    }
}

#[test]
fn a_request_value_forges_no_header_and_no_log_line() {
    let site =
        Site::with(&[("views/t.html", r#"<% (set 'v ($GET "v")) (eval-string ($GET "code")) %>"#)]);
    let server = site.serve();
    let uses = [
        "(Response:header+v+1)",
        "(Response:header+{A}+v)",
        "(Response:cookie+v+1)",
        "(Response:cookie+{a}+v)",
        "(Response:cookie+{a}+1+nil+v)",
    ];
    for code in uses.into_iter().chain([
        "(Response:redirect+v)",
        "(Response:status+200+v)",
        "(Response:content-type+v)",
        "(die+v)",
    ]) {
        let answer = server.get(&format!(
            "/t?v=x%0D%0AForged:+1%1B&code={}",
            code.replace('{', "%7B").replace('}', "%7D")
        ));
        assert_eq!((answer.status, answer.header("forged")), (500, None), "{code}");
    }
    server.assert_logged(r"x\r\nForged: 1\u{1b}");
    assert!(
        server.log().lines().all(|line| line[16..].starts_with("[ERROR]: ")),
        "{}",
        server.log()
    );
}

#[test]
fn another_sites_page_cannot_change_state_in_the_app_layout() {
    let site = Site::with(&[
        ("config.lsp", r#"(push "https://friend.example" DF:TRUSTED_ORIGINS)"#),
        ("site/t.html", "done"),
    ]);
    let server = site.serve();
    let own = server.url("");
    let status = |method, headers: &[(&str, &str)]| {
        headers
            .iter()
            .fold(server.call(method, "/t.html"), |call, (name, value)| call.header(name, value))
            .send()
            .status
    };
    assert_eq!(status("POST", &[]), 200);
    assert_eq!(status("GET", &[("Sec-Fetch-Site", "cross-site")]), 200);
    assert_eq!(
        status("POST", &[("Sec-Fetch-Site", "same-origin"), ("Origin", "https://proxied.example")]),
        200
    );
    assert_eq!(status("POST", &[("Origin", &own)]), 200);
    assert_eq!(
        status("POST", &[("Sec-Fetch-Site", "cross-site"), ("Origin", "https://friend.example")]),
        200
    );
    assert_eq!(status("DELETE", &[("Sec-Fetch-Site", "cross-site"), ("Origin", &own)]), 403);
    assert_eq!(status("POST", &[("Sec-Fetch-Site", "same-site")]), 403);
    assert_eq!(status("POST", &[("Origin", "https://other.example")]), 403);
    assert_eq!(status("POST", &[("Origin", "null")]), 403);
    let flat = Site::with(&[("t.html", "done")]);
    flat.serve()
        .call("POST", "/t.html")
        .header("Origin", "https://other.example")
        .send()
        .assert(200, "done");
}

#[test]
fn the_key_and_the_access_log_are_private() {
    let site = Site::with(&[("open.txt", "open")]);
    let secure = crate::support::http2::Secure::serve(&site, &["--access-log", "hits.txt"]);
    site.write("key.pem.old", "SECRET");
    let status = |path| secure.send(&secure.server.call("GET", path)).status;
    assert_eq!(
        ["/open.txt", "/key.pem", "/key.pem.old", "/hits.txt"].map(status),
        [200, 404, 404, 404]
    );
}

#[test]
fn another_sites_page_cannot_post_to_a_plain_script() {
    let script = "#!/usr/bin/env newlisp\n(print \"Content-Type: text/plain\n\nran\")";
    let site = Site::with(&[("config.lsp", ""), ("site/a.cgi", script)]);
    let server = site.serve();
    let post =
        |from| server.call("POST", "/a.cgi").header("Sec-Fetch-Site", from).form("a=1").send();
    post("cross-site").assert(403, "TRUSTED_ORIGINS");
    post("same-origin").assert(200, "ran");
}
