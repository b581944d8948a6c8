//! `routes`, `render`, `check --edition` and the preview.

use super::{assert_holds, run, site};
use crate::support::browser::Browser;
use crate::support::site::Site;

const ARTICLE: &str = r#"(define (GET slug) (print slug))
(define (PUT slug) (Response:json (list slug (Request:get "title") (Request:get "q") HTTP_X_A)))"#;

#[test]
fn routes_lists_each_method_and_file() {
    let (shown, has_passed) = run(&Site::copy_of("tests/edition2/site"), &["routes"]);
    let lines: Vec<_> =
        shown.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
    assert!(has_passed && !shown.contains("/_") && !shown.contains("helper"), "{shown}");
    assert_holds(
        &lines.join("\n"),
        &[
            "/api/articles/[slug] resources/api/articles/[slug].lsp",
            "/articles/[slug] views/articles/[slug].html",
            "/older/sing",
        ],
    );
}

#[test]
fn a_script_keeps_the_name_of_a_new_command() {
    let site = Site::with(&[("test", "(print 1) (exit)"), ("routes", "(print 2) (exit)")]);
    assert_eq!([run(&site, &["test"]).0, run(&site, &["routes"]).0], ["1", "2"]);
}

#[test]
fn render_takes_a_method_headers_and_a_body() {
    let site = site(&[("resources/a/[slug].lsp", ARTICLE), ("body.json", r#"{"title": "file"}"#)]);
    for (body, title) in [(r#"{"title": "t"}"#, "t"), ("title=a+b", "a b"), ("@body.json", "file")]
    {
        let shown =
            run(&site, &["render", ".", "/a/s?q=1", "-X", "put", "-H", "X-A: h", "-d", body]);
        assert_eq!(shown, (format!(r#"["s","{title}","1","h"]"#), true));
    }
}

#[test]
fn check_tells_what_the_edition_would_change() {
    let site = Site::with(&[
        ("config.lsp", ""),
        ("site/_a.css", ""),
        ("site/docs/index.html", ""),
        ("resources/lib/wipe.lsp", "(define (DELETE) 1)"),
        ("resources/older.lsp", "(new Resource 'Resource.Older)"),
        ("views/[x].html", ""),
        ("views/_layout.html", ""),
        ("views/a.html", "<% (title \"a\")\n(find-dbobj db \"t\" '(\"*\") \"age > 3\") %>"),
    ]);
    let (shown, _) = run(&site, &["check", "--edition", "2"]);
    let parts = [
        "would become URLs:\n  views/[x].html: would answer /[x]\n  resources/lib/wipe.lsp: would answer DELETE /lib/wipe\n\n",
        "site/_a.css: would be private",
        "views/_layout.html: would wrap",
        "/docs would redirect to /docs/",
        "views/a.html:1:4: title would be Html:title",
        "views/a.html:2:1: this finder would be a primary key",
    ];
    assert_holds(&shown, &parts);
}

#[test]
#[ignore = "needs Chromium"]
fn the_preview_sends_any_method_with_parameters_and_json() {
    let site = site(&[("resources/a/[slug].lsp", ARTICLE), ("views/welcome.html", "")]);
    let (server, mut browser) = (site.serve_with(&["--dev"]), Browser::start());
    browser.open(&server.url("/_dragonfly/"));
    let link = "[...document.querySelectorAll('#inventory a')].find(it => it.textContent == 'PUT/a/[slug]')";
    browser.wait_for(link);
    browser.eval(&format!("{link}.click()"));
    browser.wait_until_equal("document.getElementById('method').value", "PUT");
    for (input, typed) in
        [("#query", "a/é\nq=1"), ("#json", r#"{"title": "<t>"}"#), ("#headers", "X-A: h")]
    {
        browser.type_into(input, typed);
    }
    browser.click("#render");
    let answer = "document.getElementById('answer').textContent.replace(/\\s/g, '')";
    browser.wait_for(&format!(r#"{answer}.endsWith('["a/é","<t>","1","h"]')"#));
    if let Some(folder) = std::env::var_os("SCREENSHOTS") {
        browser.screenshot(&std::path::Path::new(&folder).join("endpoint.png"));
    }
}
