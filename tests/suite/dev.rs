//! `serve --dev`.

use crate::support::browser::Browser;
use crate::support::site::Site;

const PAGE: &str = r#"<!DOCTYPE html><link rel="stylesheet" href="/a.css"><p id="out"><%= WORD (P:word) %><% (display-partial "p") %></p>"#;

fn site() -> Site {
    Site::with(&[
        ("config.lsp", "(set 'DF:WORD \"a\")"),
        ("plugins-active/p.lsp", "(define (P:word) \"a\")"),
        ("partials/p.html", "a"),
        ("views/welcome.html", PAGE),
        ("site/a.css", "p { width: 10px }"),
    ])
}

#[test]
fn none_of_it_exists_without_the_flag() {
    let site = site();
    site.write("views/bad.html", "<% (secret-function) %>");
    let server = site.serve();
    server.get("/_dragonfly/").assert(404, "");
    for url in ["/", "/bad"] {
        let page = server.call("GET", url).header("Accept", "text/html").send().text();
        assert!(!page.contains("_dragonfly") && !page.contains("secret-function"));
    }
}

#[test]
fn it_answers_only_to_this_machine_and_to_its_own_pages() {
    let site = site();
    site.write("views/bad.html", "<% (secret-function) %>");
    let mut server = site.serve_with(&["--dev"]);
    server.get("/bad").assert(500, "bad.html:1:4: invalid function : (secret-function)");
    assert!(server.next_line().contains("/_dragonfly/"));
    let line = server.next_line();
    assert!(line.starts_with("500 ") && line.ends_with(" ms  GET /bad\n"), "{line}");
    for host in ["localhost:1", "[::1]", "shop.localhost"] {
        server.call("GET", "/_dragonfly/").header("Host", host).send().assert(200, "Preview");
    }
    let strangers = [
        ("Host", "rebound.example"),
        ("Origin", "http://other.example"),
        ("Sec-Fetch-Site", "same-site"),
        ("X-Forwarded-For", "192.0.2.1"),
    ];
    for (name, value) in strangers {
        for url in [
            "/",
            "/requests",
            "/changes",
            "/source?kind=view&name=bad.html",
            "/render?kind=view&name=bad.html",
        ] {
            server
                .call("GET", &format!("/_dragonfly{url}"))
                .header(name, value)
                .send()
                .assert(403, "only to this machine");
        }
        assert!(
            !server
                .call("GET", "/bad")
                .header(name, value)
                .send()
                .assert(500, "")
                .text()
                .contains("secret-function")
        );
    }
    server.get("/_dragonfly/source?kind=view&name=../config.lsp").assert(404, "");
}

#[test]
#[ignore = "needs Chromium"]
fn saving_any_file_reloads_the_page_and_a_broken_one_recovers() {
    let site = site();
    site.write("config.lsp", "(set 'DF:WORD");
    let (server, mut browser) = (site.serve_with(&["--dev"]), Browser::start());
    browser.open(&server.url("/"));
    browser.wait_until_equal("place.textContent", "config.lsp:1:1");
    let edits = [
        ("config.lsp", "(set 'DF:WORD \"b\")", "out.textContent", "baa"),
        ("plugins-active/p.lsp", "(oops)", "place.textContent", "plugins-active/p.lsp:1:1"),
        ("plugins-active/p.lsp", "(define (P:word) \"b\")", "out.textContent", "bba"),
        ("partials/p.html", "b", "out.textContent", "bbb"),
        ("site/a.css", "p { width: 20px }", "getComputedStyle(out).width", "20px"),
        ("views/welcome.html", "<p id='out'>new</p>", "out.textContent", "new"),
    ];
    for (file, contents, shown, expected) in edits {
        site.write(file, contents);
        browser.wait_until_equal(shown, expected);
    }
    // In a browser of its own, since a reload that is still under way would undo the navigation.
    site.write("resources/r.lsp", "(define (Resource.R:GET) (print {<p id='out'>1</p>}))");
    drop(browser);
    let mut browser = Browser::start();
    browser.open(&server.url("/r"));
    browser.wait_until_equal("out.textContent", "1");
    std::fs::write(
        site.path("resources/r.lsp"),
        "(define (Resource.R:GET) (print {<p id='out'>2</p>}))",
    )
    .unwrap();
    browser.wait_until_equal("out.textContent", "2");
}

#[test]
#[ignore = "needs Chromium"]
fn the_error_page_shows_the_spot_the_stack_and_the_request() {
    let site = site();
    site.write(
        "partials/p.html",
        "<% (define (greet name)\n  (uper-case name))\n (greet \"<img src=x>\") %>",
    );
    let (server, mut browser) = (site.serve_with(&["--dev"]), Browser::start());
    browser.open(&server.url("/?q=%3Cimg%3E"));
    let all = |selector: &str| {
        format!("[...document.querySelectorAll('{selector}')].map(it => it.textContent).join('|')")
    };
    assert_eq!(
        browser.eval(&all("h1, #suggestion, #place, mark")),
        "invalid function : (uper-case name)|Did you mean upper-case?|partials/p.html:2:3|(|uper-case"
    );
    let stack = r#"partials/p.html:2:3|(uper-case name)|partials/p.html:3:2|(greet "<img src=x>")|views/welcome.html:1:88|(display-partial "p")"#;
    assert_eq!(browser.eval(&all("#stack > *")), stack);
    assert_eq!(
        browser.eval("[document.body.textContent.includes('q<img>'), document.images.length]"),
        serde_json::json!([true, 0])
    );
}

#[test]
#[ignore = "needs Chromium"]
fn the_preview_lists_renders_and_follows_edits() {
    let site = Site::example();
    site.write(
        "partials/card.html",
        r#"<p><%= (string ($GET "q") ($POST "f") ($COOKIES "c") (length items) who) %></p>"#,
    );
    let (server, mut browser) = (site.serve_with(&["--dev"]), Browser::start());
    browser.open(&server.url("/_dragonfly"));
    let rendered =
        "document.getElementById('frame').contentDocument.querySelector('p').textContent";
    browser.wait_for(&format!("{rendered}.startsWith('Drop a template')"));
    let listed = browser.eval("document.getElementById('inventory').textContent").to_string();
    assert!(
        ["notebook.html", "card.html", "PATCH/notes", "POST/logout", "/hello/[name]"]
            .iter()
            .all(|name| listed.contains(name)),
        "{listed}"
    );

    browser.click("a[href*='card.html']");
    browser.wait_until_equal(rendered, "nilnilnil0nil");
    browser.wait_until_equal("document.querySelector('#source .call').textContent", "string");
    for (input, typed) in [
        ("#query", "q=a&b"),
        ("#cookies", "c=C"),
        ("#variables", "items=(1 2 3)\nwho=Ada L"),
        ("#form", "f=F"),
    ] {
        browser.type_into(input, typed);
    }
    browser.click("#render");
    browser.wait_until_equal(rendered, "a&bFC3Ada L");
    browser.click("#phone");
    browser.wait_until_equal("document.getElementById('frame').contentWindow.innerWidth", 375);
    site.write("partials/card.html", "<p>edited <%= who %></p>");
    browser.wait_until_equal(rendered, "edited Ada L");
    browser.wait_for("document.getElementById('source').textContent.includes('edited')");

    browser.click("#show-requests");
    server.get("/mistake");
    server.page("/notebook");
    browser.wait_for("document.querySelector('details').textContent.includes('GET /notebook')");
    let last = browser.eval("document.getElementById('request-list').textContent").to_string();
    let parts = [
        "200GET /notebook",
        "Route.File",
        "views/_layout.html",
        "SELECT id, title, done FROM notes",
        " ms",
        "[ERROR]: views/mistake.html:2:33",
    ];
    assert!(parts.iter().all(|part| last.contains(part)), "{last}");
}
