//! The framework's functions and rules, over a real socket.

use crate::support::site::{Server, Site, eventually};
use crate::support::{examples, project, text};

/// A server whose page `/t` is this template.
fn serving(template: &str) -> (Site, Server) {
    let site = Site::with(&[("views/t.html", template)]);
    let server = site.serve();
    (site, server)
}

fn page(template: &str) -> String {
    serving(template).1.page("/t")
}

#[test]
fn the_library_gives_its_results() {
    let failures = examples::failures(
        "library.lsp",
        &std::fs::read_to_string(project("tests/library.lsp")).unwrap(),
    );
    assert!(failures.is_empty(), "\n{}", failures.join("\n"));
}

#[test]
fn escaping_follows_the_type_of_the_template() {
    let echo = r#"<%= "<'a'&\">" 1%>"#;
    let site = Site::with(&[
        ("views/a.html", echo),
        ("views/a.svg", echo),
        ("views/a.txt", echo),
        ("views/a.json", echo),
    ]);
    site.write(
        "views/off.html",
        format!("<% (let (AUTO_ESCAPE nil) %>{echo}<% ) (eval-template {{<%= \"<\" %>}}) %>"),
    );
    let server = site.serve();
    let (escaped, raw) = ("&lt;&#39;a&#39;&amp;&quot;&gt;1", "<'a'&\">1");
    assert_eq!(
        ["/a", "/a.svg", "/a.txt", "/a.json"].map(|url| server.page(url)),
        [escaped, escaped, raw, raw]
    );
    assert_eq!(server.page("/off"), format!("{raw}&lt;"));
}

#[test]
fn a_long_list_is_printed_on_one_line() {
    let list = format!("({})", ["100"; 40].join(" "));
    assert_eq!(page("<% (print (dup 100 40)) %>|<%= (dup 100 40) %>"), format!("{list}|{list}"));
}

#[test]
fn a_template_can_define_a_safe_macro() {
    assert_eq!(page("<% (define-smacro (own x) (eval x)) %><%= (let (x 3) (own x)) %>"), "3");
}

#[test]
fn a_copy_of_a_database_plugin_gives_way_however_it_is_loaded() {
    let uses = "<%= (context? Sqlite3) %>";
    let by_path = r#"(load (string DRAGONFLY_ROOT "/plugins-inactive/db/database_sqlite3.lsp"))"#;
    let site = Site::with(&[
        ("plugins-inactive/db/database_sqlite3.lsp", r#"(import "libmissing.so" "open")"#),
        ("plugins-inactive/db/models.lsp", r#"(print "models ")"#),
        ("views/folder.html", &format!(r#"<% (activate-plugin "db") %>{uses}"#)),
        ("views/path.html", &format!("<% {by_path} %>{uses}")),
    ]);
    let server = site.serve();
    assert_eq!([server.page("/folder"), server.page("/path")], ["models true", "true"]);
}

#[test]
fn settings_change_tags_views_and_routes() {
    let config = r#"(context 'Dragonfly)
        (constant 'OPEN_TAG "<?lisp" 'CLOSE_TAG ";>" 'DEFAULT_VIEW "home" 'VIEW_EXTENSION ".tpl" 'ENABLE_RESTFUL_HANDLER nil)
        (push '(string VIEWS_PATH "/old/" _ ".tpl") STATIC_TRANSFORMATIONS -1)"#;
    let site = Site::with(&[
        ("config.lsp", config),
        ("views/home.tpl", "<% <?lisp= \"<\" ;>"),
        ("views/old/a.tpl", "old"),
    ]);
    site.write("resources/r.lsp", "(define (Resource.R:GET) (print 1))");
    let server = site.serve();
    assert_eq!(
        [server.page("/"), server.page("/?x=1"), server.page("/a")],
        ["<% &lt;", "<% &lt;", "old"]
    );
    assert_eq!(server.get("/").header("content-type").unwrap(), "text/html; charset=utf-8");
    server.get("/r").assert(404, "<h1>404</h1>");
}

#[test]
fn the_root_falls_back_to_its_index() {
    let site =
        Site::with(&[("index.html", "<%= (+ 1 1) %>"), ("café & co/index.html", "<%= DF_PAGE %>")]);
    let server = site.serve();
    assert_eq!([server.page("/"), server.page("/caf%C3%A9%20&%20co/")], ["2", "/café%20%26%20co/"]);
}

#[test]
fn templates_include_one_another() {
    let site = Site::with(&[
        ("partials/p.html", "[<%= n %>]"),
        ("raw.txt", "<% raw %>"),
        ("views/v.html", "v"),
    ]);
    site.write("views/t.html", r#"<% (dolist (n '(1 2)) (display-partial "p")) (include DOCUMENT_ROOT "/raw.txt") (display-file VIEWS_PATH "/v.html")
        (print (display-view "absent") (include "absent") (map basename (list (view-path "v.html") (partial-path "p") (resource-path "r") DF_SELF_DIR)))
        (eval-template "<%= (context) %>" 'Other) %>"#);
    assert_eq!(
        site.serve().page("/t"),
        r#"[1][2]<% raw %>vnilnil("v.html" "p.html" "r.lsp" "views")Other"#
    );
}

#[test]
fn helpers_escape_what_they_are_given() {
    let site = Site::with(&[(
        "views/my_page.html",
        r#"<% (title "| A & B") (link_to "<&raquo;&x" "//a?b&c") (link_to_external "e" {"}) (link_mailto "m" "a@b") (css "all" "s.css")
              (script "s.js") (meta "n" "c") (rss "/f") (image "i" "i.png") (benchmark-start) (benchmark-result) %>"#,
    )]);
    let expected = concat!(
        r#"My page | A &amp; B<a href="/a?b&amp;c">&lt;&raquo;&amp;x</a><a href="&quot;" target="_blank" rel="noopener">e</a>"#,
        r#"<a href="mailto:a@b">m</a><link rel="stylesheet" type="text/css" media="all" href="s.css" />"#,
        r#"<script type="text/javascript" src="s.js"></script><meta name="n" content="c" />"#,
        r#"<link rel="alternate" type="application/rss+xml" title="RSS" href="/f" /><img src="i.png" alt="i" title="i" />"#,
        r#"<div id="dragonfly_info">Rendered in "#,
    );
    site.serve().get("/my_page").assert(200, expected);
}

#[test]
fn a_request_is_in_globals_and_the_environment() {
    let (_site, server) = serving(
        r#"<% (print (list QUERY_STRING REQUEST_URI REMOTE_ADDR SERVER_NAME HTTP_X_A (env "HTTP_X_A") HTTP_PROXY HTTP_X_B ($GET) (exec "echo $HTTP_X_A"))) %>"#,
    );
    let call = server
        .call("GET", "/t?x=1")
        .header("X-A", "1")
        .header("X-A", "2")
        .header("Proxy", "evil")
        .header("X_B", "spoof");
    assert_eq!(
        call.send().text(),
        r#"("t&x=1" "/t?x=1" "127.0.0.1" "127.0.0.1" "1, 2" "1, 2" nil nil (("x" "1")) ("1, 2"))"#
    );
}

#[test]
fn uploads_come_by_field_and_by_file_name() {
    let (_site, server) = serving(
        r#"<% (print (string (map (curry lookup 'filename) ($FILES "all[]")) (lookup 'name ($FILES "naïve 日本.txt")) ($FILES "empty")
                             (lookup 'length ($FILES "big")) (lookup 'data ($FILES "a")) ($POST))) %>"#,
    );
    let big = vec![b'x'; 30 << 20];
    let parts: [(&str, &[u8]); 6] = [
        (r#"name="a"; filename="a.txt""#, b"real"),
        (r#"name="all[]"; filename="naïve 日本.txt""#, b"1"),
        (r#"name="all[]"; filename="a""#, b"impostor"),
        (r#"name="empty"; filename="""#, b""),
        (r#"name="big"; filename="big""#, &big),
        (r#"name="note""#, b"hi"),
    ];
    let answer = server.call("PUT", "/t").multipart(&parts).send();
    assert_eq!(answer.text(), r#"("naïve 日本.txt" "a")all[]nil31457280real(("note" "hi"))"#);
    let broken = server
        .call("POST", "/t")
        .header("Content-Type", "multipart/form-data; boundary=b")
        .body("--b\r\nContent-Dis");
    broken.send().assert(400, "the multipart body is malformed");
}

#[test]
fn json_goes_in_and_out() {
    let (_site, server) = serving("<% (Response:json (Request:json)) %>");
    let echo = |body: &str| server.call("POST", "/t").json(body).send();
    let document = r#"{"a":[1,2.5,"é\n",true,false,null],"b":{"c":[]}}"#;
    assert_eq!(
        [echo(document).text(), echo(&format!("\u{feff}{document}\r\n")).text()],
        [document, document]
    );
    for malformed in ["", "{'a': 1}", "[1,]", "{} trailing"] {
        echo(malformed).assert(400, "the JSON body is malformed");
    }
    let latin1 = server.call("POST", "/t").body(b"\"caf\xe9\"").send();
    latin1.assert(400, "not UTF-8 at byte 4");
    let forced = r#"<% (new Tree 'MAIN:Empty) (Response:json (list MAIN:Empty (array 1 '(("k" 1))) (div 0 0) (inc 1) 'word 99999999999999999999)) %>"#;
    assert_eq!(page(forced), r#"[{},[["k",1]],null,2,"word",99999999999999999999]"#);
}

#[test]
fn response_reads_back_what_was_set() {
    let (_site, server) = serving(
        r#"<% (Response:status 299 "Fine") (Response:header "X-A" 1) (Response:header "x-a" 2) (Response:header "X-B" 1) (Response:header "X-B" nil)
              (Response:content-type (Response:extension->type ".txt")) (Response:cookie "c" "a;b" nil "/" "example.com" true true "Strict")
              (Response:cookie "old" nil)
              (print (string (Response:status) (Response:header "X-A") (Response:header) (Response:cookie "c") (Response:cookie "old") ($COOKIES "c"))) %>"#,
    );
    let answer = server.call("GET", "/t").header("Cookie", "c=a%3Bb; c=less specific").send();
    assert!(answer.head.starts_with("HTTP/1.1 299 Fine"));
    let headers = r#"(("Content-Type" "text/plain; charset=utf-8") ("X-A" "2"))"#;
    assert_eq!(
        answer.text(),
        format!(r#"(299 "Fine")2{headers}("c" "a;b" nil "/" "example.com" true)nila;b"#)
    );
    let cookies = "c=a%3Bb; HttpOnly; SameSite=Strict; Secure; Path=/; Domain=example.com, old=; Max-Age=0; Expires=Thu, 01 Jan 1970 00:00:00 GMT";
    assert_eq!(
        [answer.header("set-cookie").unwrap(), answer.header("x-content-type-options").unwrap()],
        [cookies, "nosniff"]
    );
}

#[test]
fn a_script_can_send_the_response_itself() {
    assert_eq!(page(r#"a<% (send-and-exit) %>b"#), "a");
    assert_eq!(page(r#"a<% (exit) %>b"#), "a");
    let (_site, server) = serving(
        r#"x<% (Response:send-headers-with-status 202 "Soon") (sys-println STDOUT) (exit) %>"#,
    );
    assert_eq!(server.get("/t").assert(202, "").text(), "x\n");
}

#[test]
fn the_framework_calls_what_a_script_has_replaced() {
    let site = Site::with(&[(
        "views/bad.html",
        "dropped<% (Response:header \"X-Dropped\" 1) (die \"no \" 1) %>",
    )]);
    site.write(
        "views/handled.html",
        r#"<% (error-event (fn () (print "handled " (first (last-error))))) (foo) %>"#,
    );
    site.write("plugins-active/own.lsp", r#"(define (DF:log-func level text) (append-file "own.log" (string level text "|")))
        (wrap-func DF:display-error (fn (code) (if (= code 404) (print "lost") (wrapped-func code))))"#);
    site.write("views/500.html", "<%= (0 22 (last (last-error))) %>");
    let server = site.serve();
    assert_eq!(server.page("/nowhere"), "lost");
    let failed = server.get("/bad");
    assert_eq!(
        (failed.status, failed.text(), failed.header("x-dropped")),
        (500, "ERR: user error : no 1".into(), None)
    );
    assert!(
        site.read("own.log").starts_with("[ERROR]: no 1|[ERROR]: /"),
        "{}",
        site.read("own.log")
    );
    assert!(site.read("own.log").contains("views/bad.html:1:43: user error : no 1|"));
    server.get("/handled").assert(500, "handled 24");
}

#[test]
fn a_failing_error_view_still_gives_a_500() {
    let site = Site::with(&[
        ("views/t.html", "<% (first-mistake) %>"),
        ("views/500.html", "<% (second-mistake) %>"),
    ]);
    let server = site.serve();
    server.get("/t").assert(500, "the log says why");
    server.assert_logged("t.html:1:4: invalid function : (first-mistake)");
    server.assert_logged("500.html:1:4: invalid function");
}

#[test]
fn the_log_has_levels_and_a_file() {
    let site = Site::with(&[(
        "config.lsp",
        "(set 'DF:LOG_LEVEL 'LOG_WARN 'DF:LOG_FILE_PATH \"notes.txt\")",
    )]);
    site.write(
        "views/t.html",
        r#"<% (log-info 1) (log-warn 2 "a") (log-err 3) (constant 'LOG_LEVEL 'LOG_DEBUG)
        (sys-load (string DRAGONFLY_ROOT "/lib/log.lsp")) (log-debug 4) %>"#,
    );
    let server = site.serve();
    server.page("/t");
    let log = site.read("notes.txt");
    assert_eq!(
        log.lines().map(|line| &line[16..]).collect::<Vec<_>>(),
        ["[WARNING]: 2a", "[ERROR]: 3", "[DEBUG]: 4"]
    );
    server.get("/notes.txt").assert(404, "");
}

#[test]
fn files_load_once_per_request_and_are_never_stale() {
    let site = Site::with(&[
        ("lib/a.lsp", "(++ loads)"),
        ("plugins-active/count.lsp", r#"(if (file? "data/n.lsp") (load "data/n.lsp"))"#),
    ]);
    site.write("data/n.lsp", "(set 'n 0)");
    site.write("views/t.html", r#"<% (load "lib/a.lsp" "./lib/../lib/a.lsp") (add-to-load-path "lib") (load-once "a.lsp") (sys-load "lib/a.lsp")
        (load-files-in-dir "lib" {\.lsp$}) (++ MAIN:n) (save "data/n.lsp" 'MAIN:n) (print MAIN:loads MAIN:n) %>"#);
    let server = site.serve();
    assert_eq!([(); 4].map(|()| server.page("/t")), ["21", "22", "23", "24"]);
}

#[test]
fn active_plugins_behave_as_if_loaded_for_each_request() {
    let site = Site::with(&[(
        "views/t.html",
        "<% (print (list P:order P:team (P:team-later) P:chance)) %>",
    )]);
    site.write("plugins-active/a.lsp", "(set 'P:order '(a))");
    site.write(
        "plugins-active/b.lsp",
        "(context P) (define (team-later) HTTP_X_TEAM) (push 'b order -1)",
    );
    site.write(
        "plugins-active/c.lsp",
        "(set 'P:team (catch HTTP_USER_AGENT) 'P:chance (uuid)) (push 'c P:order -1)",
    );
    site.write(
        "plugins-active/d.lsp",
        r#"(when (= DF_PAGE "/admin") (Response:redirect "/login"))"#,
    );
    let server = site.serve();
    let with_headers =
        server.call("GET", "/t").header("X-Team", "red").header("User-Agent", "ua").send().text();
    assert!(with_headers.starts_with(r#"((MAIN:a P:b MAIN:c) "ua" "red" "#), "{with_headers}");
    assert!(server.page("/t").contains(" nil nil "));
    assert_ne!(server.page("/t"), server.page("/t"));
    assert_eq!(server.get("/admin").status, 302);
}

#[test]
fn the_configuration_runs_once_for_all_workers() {
    let site = Site::with(&[
        ("config.lsp", r#"(append-file "runs" "x") (set 'DF:TOKEN (uuid))"#),
        ("views/t.html", "<% (sleep 100) %><%= TOKEN %>"),
    ]);
    let server = site.serve();
    let tokens = std::thread::scope(|scope| {
        [(); 6].map(|()| scope.spawn(|| server.page("/t"))).map(|it| it.join().unwrap())
    });
    assert!(tokens.iter().all(|token| token.len() == 36 && *token == tokens[0]));
    assert_eq!(site.read("runs"), "x");
}

#[test]
fn what_acts_on_the_whole_process_is_refused() {
    let (_site, server) = serving("<% (catch (eval-string ($GET \"code\")) 'why) (print why) %>");
    for code in ["(fork+1)", "(spawn+'x+1)", "(signal+2+'f)", "(timer+'f+1)", "(trace+true)"] {
        server.get(&format!("/t?code={code}")).assert(200, "not available while serving requests");
    }
}

#[test]
fn resources_answer_methods() {
    let site = Site::with(&[
        ("resources/empty.lsp", ""),
        (
            "resources/both.lsp",
            "(define (Resource.Both:Resource.Both) (print 1)) (define (Resource.Both:PUT id kind) (print id kind))",
        ),
    ]);
    site.write(
        "resources/only.lsp",
        "(new Resource 'Resource.Only) (define (Resource.Only:GET) (print (context)))",
    );
    let server = site.serve();
    assert_eq!(
        [
            server.page("/both"),
            server.call("PUT", "/both/5.xml").send().text(),
            server.page("/only/")
        ],
        ["1", "5xml", "Resource.Only"]
    );
    assert_eq!(server.call("HEAD", "/only").send().header("content-length").unwrap(), "13");
    assert_eq!(
        server.call("OPTIONS", "/only").send().assert(405, "").header("allow").unwrap(),
        "GET, HEAD"
    );
    server.get("/only/99999999999999999999").assert(404, "");
    server.get("/empty").assert(500, "");
    server.assert_logged("empty.lsp does not define the context Resource.Empty");
}

#[test]
fn edits_take_effect_without_a_restart() {
    let site = Site::with(&[
        ("views/t.html", "<%= (list WORD (P:word)) %> old"),
        ("config.lsp", "(set 'DF:WORD 1)"),
        ("a.txt", "old"),
    ]);
    site.write("plugins-active/p.lsp", "(define (P:word) 1)");
    let server = site.serve();
    assert_eq!([server.page("/t"), server.page("/a.txt")], ["(1 1) old", "old"]);
    server.get("/later").assert(404, "");
    let edits = [
        ("views/t.html", "<%= (list WORD (P:word)) %> new"),
        ("config.lsp", "(set 'DF:WORD 2)"),
        ("a.txt", "new"),
        ("views/later.html", ""),
    ];
    edits.iter().for_each(|(name, contents)| site.write(name, contents));
    site.write("plugins-active/p.lsp", "(define (P:word) 3)");
    eventually("all edits show", || {
        server.page("/t") == "(2 3) new"
            && server.page("/a.txt") == "new"
            && server.get("/later").status == 200
    });
}

#[test]
fn a_bad_start_gets_one_clear_message() {
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let address = taken.local_addr().unwrap().to_string();
    let complaint = |files: &[(&str, &str)], arguments: &[&str], wanted: &str| {
        let output = Site::with(files).run(&[&["serve"], arguments].concat());
        let message = text(&output.stderr);
        assert!(
            output.status.code() == Some(1)
                && message.lines().count() == 1
                && message.contains(wanted),
            "{output:?}"
        );
    };
    complaint(&[], &["absent"], "cannot open the folder absent: No such file");
    complaint(
        &[],
        &["--listen", &address],
        &format!("cannot listen on {address}: Address already in use"),
    );
    complaint(&[("config.lsp", "\n  (set 'a")], &[], "config.lsp:2:3: missing parenthesis");
    complaint(
        &[("config.lsp", "(set 'DF:REQUEST_TIMEOUT \"soon\")")],
        &[],
        "REQUEST_TIMEOUT must be a positive number of seconds or nil, not \"soon\"",
    );
    complaint(
        &[("plugins-active/a.lsp", "(now)"), ("plugins-active/b.lsp", ")")],
        &[],
        "b.lsp:1:1: missing parenthesis",
    );
}
