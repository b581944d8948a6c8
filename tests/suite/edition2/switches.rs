//! Each thing that differs between the editions, in both.

use super::{assert_holds, run};
use crate::support::site::Site;

fn in_each(files: &[(&str, &str)]) -> [Site; 2] {
    ["", "(set 'DF:EDITION 2)"].map(|config| {
        let site = Site::with(files);
        site.write("config.lsp", config);
        site
    })
}

/// What a view prints in each edition, or the log's line for its failure.
#[track_caller]
fn assert_prints(view: &str, expected: [&str; 2]) {
    let files = [("views/t.html", view), ("views/500.html", "")];
    for (site, expected) in in_each(&files).iter().zip(expected) {
        let (shown, has_passed) = run(site, &["render", ".", "/t"]);
        match expected.strip_prefix("ERR ") {
            Some(why) => assert!(!has_passed && shown.contains(why), "{view}: {shown}"),
            None => assert_eq!(shown, expected, "{view}"),
        }
    }
}

#[test]
fn templates() {
    assert_prints("<%= nil %>|<%== nil %>|<%= '(nil) %>", ["nil|nil|(nil)", "||(nil)"]);
    assert_prints("a\n  <% (+ 1 2) %> \nb <% 1 %>\n<%= 1 %>\n", ["a\n   \nb \n1\n", "a\nb \n1\n"]);
    assert_prints("a\r\n<% 1\r\n 2 %>\r\nb", ["a\r\n\r\nb", "a\r\nb"]);
    assert_prints("<%% 1 %>", ["", "<% 1 %>"]);
    assert_prints(r#"<% (display-partial "none") %>"#, ["", "ERR there is no partial"]);
    assert_prints(r#"<% (display-view "none") %>"#, ["", "ERR there is no view"]);
    let [first, second] =
        in_each(&[("views/t.html", "<%= date %>")]).map(|site| run(&site, &["render", ".", "/t"]));
    assert!(first.0.starts_with("date@") && !second.1, "{first:?}");
    assert_holds(&second.0, &["t.html:1:", "function"]);
}

#[test]
fn common_words_are_free() {
    let functions = "<%= (length (filter true? (list title image script css meta rss))) %>";
    assert_prints(functions, ["6", "0"]);
    let meta = r#"<% (activate-plugin "html") %><% (Html:meta "a" "<") %>"#;
    let [first, second] =
        in_each(&[("views/t.html", meta)]).map(|site| run(&site, &["render", ".", "/t"]).0);
    assert!(first == second && first.contains(r#"content="&lt;""#), "{first} {second}");
}

#[test]
fn plugins_are_there_when_named() {
    for (call, result) in [
        ("(Json:write 1)", "1"),
        ("(Session:get {a} 1)", "1"),
        ("(Sql:value {SELECT 1})", "1"),
        ("(length (Token:random))", "22"),
        ("(query-cell-with-db (app-db) {SELECT 1})", "1"),
        ("(true? Password:hash)", "true"),
    ] {
        let [first, second] = in_each(&[("views/t.html", &format!("<%= {call} %>"))])
            .map(|site| run(&site, &["render", ".", "/t"]).0);
        assert!(first != result && second == result, "{call}: {first}, {second}");
    }
    let unnamed = r#"<%= (filter (fn (name) (sym name MAIN nil)) '("Sql" "Json" "Form" "View" "Token" "Fetch" "Html")) %>"#;
    assert_prints(unnamed, ["()", "()"]);
    let own = [
        ("plugins-active/a.lsp", "(context 'Form) (define (check) {own})"),
        ("views/t.html", "<%= (Form:check) (true? Form:require) %>"),
    ];
    assert_eq!(in_each(&own).map(|site| run(&site, &["render", ".", "/t"]).0), ["ownnil", "own"]);
}

#[test]
fn file_names() {
    let files = [
        ("docs/index.html", "docs"),
        ("resources/a/b.lsp", "(define (GET) (print 1))"),
        ("views/[x].html", "x"),
        ("views/_a.html", "a"),
        ("views/_layout.html", "<% (View:content) %>"),
        ("jobs/a.txt", "a"),
        ("tests/a.txt", "a"),
    ];
    let paths =
        ["/docs", "/a/b", "/any", "/?_a", "/jobs/a.txt", "/tests/a.txt", "/resources/a/b.lsp"];
    let [first, second] = in_each(&files).map(|site| {
        let server = site.serve();
        paths.map(|path| server.get(path)).map(|answer| (answer.status, answer.text() == "a"))
    });
    assert_eq!(first.map(|it| it.0), [200, 404, 404, 200, 200, 200, 404]);
    assert_eq!(second.map(|it| it.0), [301, 200, 200, 200, 404, 404, 404]);
    assert!(!second[3].1, "`_a` is a parameter here, and not the view");
}

#[test]
fn an_unknown_edition_stops_the_start() {
    let (shown, has_started) =
        run(&Site::with(&[("config.lsp", "(set 'DF:EDITION 3)")]), &["render", ".", "/"]);
    assert!(!has_started && shown.contains("EDITION"), "{shown}");
}
