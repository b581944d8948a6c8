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
        browser.eval(&all("h1, #help, #place, mark")),
        "invalid function : (uper-case name)|Did you mean upper-case?|partials/p.html:2:3|(|uper-case"
    );
    let stack = r#"partials/p.html:2:3|(uper-case name)|partials/p.html:3:2|(greet "<img src=x>")|views/welcome.html:1:88|(display-partial "p")"#;
    assert_eq!(browser.eval(&all("#stack > dt, #stack > dd > code")), stack);
    assert_eq!(browser.eval(&all("#stack dl > *")), r#"name|"<img src=x>""#);
    let link = format!("vscode://file{}:2:3", site.path("partials/p.html").display());
    assert_eq!(browser.eval("place.querySelector('a').href"), link);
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
    browser.click("#desktop");
    browser.wait_until_equal("document.getElementById('frame').contentWindow.innerWidth", 1280);
    browser.wait_for("document.getElementById('frame').contentDocument.styleSheets.length > 0");
    site.write("partials/card.html", "<% (Response:redirect {/login}) %>");
    browser.wait_until_equal(rendered, "302 Found: this redirects to /login");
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

const BADGE: &str = "document.querySelector('dragonfly-badge').shadowRoot";

#[test]
#[ignore = "needs Chromium"]
fn the_error_page_shows_true_line_numbers_and_no_secret() {
    let site = site();
    site.write("views/form.html", "<form method=post action=/long><input name=password value='open sesame'><button>go</button></form>");
    let failing = "<% (set 'API_KEY {abcdef}) (log-info ($POST {password})) (append-file {posts} {x}) (+ API_KEY 1) %>";
    site.write("views/long.html", format!("{}{failing}\nlast", "text\n".repeat(39)));
    let (server, mut browser) = (site.serve_with(&["--dev"]), Browser::start());
    browser.open(&server.url("/form"));
    browser.click("button");
    browser.wait_until_equal("document.querySelector('.failing .line').innerText", "40");
    assert_eq!(
        browser.eval("[...document.querySelectorAll('.line')].map(it => it.innerText).join()"),
        "34,35,36,37,38,39,40,41"
    );
    browser.wait_for("usage.innerText.includes('(+ ') && usage.querySelector('a').hash");
    let page = browser.eval("document.documentElement.outerHTML").to_string();
    assert!(
        !page.contains("sesame") && !page.contains("abcdef") && page.contains("[INFO]: ••••••"),
        "{page}"
    );

    // The POST is sent again only when that is asked for.
    site.write("views/long.html", "<% (append-file {posts} {x}) %><p id=out>mended</p>");
    browser.wait_until_equal(
        &format!("{BADGE}.textContent"),
        "The site has changed. Send the POST again",
    );
    assert_eq!(site.read("posts"), "x");
    browser.eval(&format!("{BADGE}.querySelector('button').click()"));
    browser.wait_until_equal("out.textContent", "mended");
    assert_eq!(site.read("posts"), "xx");
}

#[test]
#[ignore = "needs Chromium"]
fn a_reload_repeats_no_post_and_a_stylesheet_keeps_what_was_typed() {
    let page = |word: &str| {
        let store = "<% (when (= REQUEST_METHOD {POST}) (append-file {posts} {x})) %>";
        format!(
            "{store}<link rel=stylesheet href=/a.css><p id=out>{word} <%= REQUEST_METHOD %></p><form method=post><input id=typed><button>go</button></form>"
        )
    };
    let site = site();
    site.write("views/welcome.html", page("old"));
    let (server, mut browser) = (site.serve_with(&["--dev"]), Browser::start());
    browser.open(&server.url("/"));
    browser.click("button");
    browser.wait_until_equal("out.textContent", "old POST");
    browser.type_into("#typed", "half a thought");
    site.write("site/a.css", "p { width: 30px }");
    browser.wait_until_equal("getComputedStyle(out).width + document.styleSheets.length", "30px1");
    assert_eq!(browser.eval("typed.value + ', ' + out.textContent"), "half a thought, old POST");
    site.write("views/welcome.html", page("new"));
    browser.wait_until_equal("out.textContent", "new GET");
    assert_eq!(site.read("posts"), "x");
}

#[test]
#[ignore = "needs Chromium"]
fn warnings_show_in_a_badge_and_in_the_preview_even_after_a_redirect() {
    let site = site();
    site.write("views/save.html", r#"<% (display-partial "<b>") (Response:redirect "/list") %>"#);
    site.write("views/list.html", r#"<% (Response:header "Content-Security-Policy" "default-src 'self'") (set 'total 1) %><%= totl %>"#);
    let (server, mut browser) = (site.serve_with(&["--dev"]), Browser::start());
    browser.open(&server.url("/save"));
    browser.wait_until_equal(&format!("{BADGE}.querySelector('summary').innerText"), "2 warnings");
    let listed = browser.eval(&format!("{BADGE}.querySelector('ul').textContent")).to_string();
    assert!(
        listed.contains("there is no partial \\\"<b>") && listed.contains("Did you mean total?"),
        "{listed}"
    );
    assert_eq!(browser.eval(&format!("getComputedStyle({BADGE}.host).position")), "fixed");
    browser.open(&server.url("/"));
    assert_eq!(browser.eval("document.querySelector('dragonfly-badge')"), serde_json::Value::Null);
    browser.open(&server.url("/_dragonfly/#kind=requests"));
    browser
        .wait_for("document.querySelector('.warned').textContent.includes('Did you mean total?')");
    browser.open(&server.url("/lsit"));
    assert_eq!(browser.eval("help.textContent"), "Did you mean /list?");
    browser.click("footer a");
    browser.wait_for("location.search && !document.getElementById('tried')");
}

#[test]
fn the_example_site_gives_no_warning_and_a_404_of_its_own_stays() {
    let site = Site::example();
    site.write("views/gone.html", "<% (Response:fail 404) %>");
    let server = site.serve_with(&["--dev"]);
    for page in
        "/ /cookies /forgot /forms /hello/Ada /login /notebook /rest /routes /signup /templates"
            .split(' ')
    {
        server.page(page);
    }
    assert!(!server.get("/gone").assert(404, "").text().contains("nothing answers"));
    let requests: Vec<serde_json::Value> =
        serde_json::from_str(&server.page("/_dragonfly/requests")).unwrap();
    let warnings: Vec<_> =
        requests.iter().flat_map(|it| it["warnings"].as_array().unwrap()).collect();
    assert!(requests.len() == 12 && warnings.is_empty(), "{warnings:?}");
}
