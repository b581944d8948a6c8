//! The binary as a CGI program, classic sites, and plain CGI scripts: by hand, served, and under Apache.

use std::os::unix::fs::symlink;
use std::process::Output;

use crate::support::browser::Browser;
use crate::support::http::Call;
use crate::support::services::{Service, free_port};
use crate::support::site::{Server, Site, copy};
use crate::support::{BINARY, command, dragonfly, project, text};
use crate::{cases, privacy};

/// Runs `site/index.cgi`, a link to the binary, as a web server would.
pub(crate) fn by_hand(
    site: &Site,
    variables: &[(&str, &str)],
    arguments: &[&str],
    body: &str,
) -> Output {
    let program = site.path("index.cgi");
    let _ = symlink(BINARY, &program);
    site.write(".body", body);
    let mut run = command(program.to_str().unwrap(), site.root());
    run.env("GATEWAY_INTERFACE", "CGI/1.1")
        .env("REQUEST_METHOD", "GET")
        .env("SCRIPT_NAME", "/sub/index.cgi");
    run.envs(variables.iter().copied())
        .args(arguments)
        .stdin(std::fs::File::open(site.path(".body")).unwrap())
        .output()
        .unwrap()
}

#[test]
fn one_request_is_answered_per_rfc_3875() {
    let site = Site::with(&[("config.lsp", "(println \"noise\") (sys-println \"noise\")")]);
    site.write("views/t.html", r#"<% (log-info "logged") (! "printf child") %><%= (list DF_PAGE (web-root) ($GET) ($POST) HTTP_X_A HTTP_PROXY REMOTE_USER) %>"#);
    let request = [
        ("PATH_INFO", "/t"),
        ("QUERY_STRING", "q=1"),
        ("REQUEST_METHOD", "POST"),
        ("CONTENT_LENGTH", "3"),
    ];
    let output = by_hand(
        &site,
        &[&request[..], &[("HTTP_X_A", "a"), ("HTTP_PROXY", "evil"), ("REMOTE_USER", "kim")]]
            .concat(),
        &[],
        "p=2 and more",
    );
    let (response, body) = (
        text(&output.stdout),
        r#"child("/t" "/sub/" (("q" "1")) (("p" "2")) "a" nil "kim")"#.replace('"', "&quot;"),
    );
    assert!(
        response.starts_with("Status: 200 OK\r\ncontent-type: text/html")
            && response.ends_with(&format!("\r\n\r\n{body}")),
        "{response}"
    );
    assert!(text(&output.stderr).ends_with("[INFO]: logged\n"));
    assert!(text(&by_hand(&site, &request, &[], "p").stdout).starts_with("Status: 400"));
    assert!(
        text(&by_hand(&site, &[("QUERY_STRING", "t"), ("REQUEST_METHOD", "HEAD")], &[], "").stdout)
            .ends_with("\r\n\r\n")
    );
}

#[test]
fn the_time_limit_holds_in_a_process_of_its_own() {
    let site = Site::with(&[("config.lsp", "(set 'DF:REQUEST_TIMEOUT 0.2)")]);
    site.write("views/500.html", "<% (sleep 300) %>stopped");
    let deaf = "(for (number 1 64) (signal number {ignore})) (while true)";
    for runaway in ["(while true)", "(sleep 600000)", "(timer (fn ()) 0.05) (while true)", deaf] {
        site.write("views/t.html", format!("<% (catch (begin {runaway}) 'swallowed) %>"));
        let output = by_hand(&site, &[("QUERY_STRING", "t")], &[], "");
        let response = text(&output.stdout);
        assert!(response.starts_with("Status: 500") && response.ends_with("stopped"), "{response}");
        assert!(text(&output.stderr).contains("time limit exceeded"), "{runaway}");
    }
}

#[test]
fn a_failure_at_start_is_a_well_formed_500() {
    let output = by_hand(&Site::with(&[("config.lsp", "(secret")]), &[], &[], "");
    let response = text(&output.stdout);
    assert!(
        response.starts_with("Status: 500 Internal Server Error\r\n")
            && !response.contains("secret"),
        "{response}"
    );
    assert!(text(&output.stderr).contains("config.lsp:1:1: missing parenthesis"));
}

#[test]
fn install_cgi_overwrites_nothing_unless_forced() {
    let site = Site::with(&[(".htaccess", "mine")]);
    let refused = site.run(&["install-cgi", "."]);
    assert!(
        !refused.status.success() && text(&refused.stderr).contains(".htaccess exists; --force")
    );
    assert!(site.read(".htaccess") == "mine" && !site.path("index.cgi").exists());
    assert!(text(&site.run(&["install-cgi", ".", "--force"]).stdout).contains("AllowOverride All"));
    assert!(
        site.read(".htaccess.orig") == "mine"
            && site.read(".htaccess").contains("RewriteEngine On")
    );
}

pub(crate) fn install(site: &Site, folder: &str) {
    let output = site.run(&["install-cgi", folder, "--force"]);
    assert!(output.status.success(), "{output:?}");
    // Apache's user is not ours.
    assert!(command("chmod", site.root()).args(["-R", "a+rwX", "."]).status().unwrap().success());
}

#[test]
#[ignore = "needs Apache"]
fn every_case_passes_through_apache() {
    let site = Site::copy_of("tests/site");
    install(&site, ".");
    cases::assert_all_pass(cases::EDITION_1, Service::apache(&site.path("site")).port);
}

#[test]
#[ignore = "needs Apache"]
fn apache_keeps_private_what_serve_does() {
    for layout in privacy::LAYOUTS {
        let (site, public, mut paths) = privacy::guarded_site(layout);
        install(&site, public);
        // Apache itself refuses the ways upward, and would try to run a .cgi file.
        paths.retain(|path| {
            !path.ends_with(".cgi")
                && (!path.contains("outside") || path.matches("..").count() == 1)
        });
        privacy::assert_nothing_leaks(Service::apache(&site.path(public)).port, &paths);
    }
}

#[test]
#[ignore = "needs Apache"]
fn the_example_works_in_a_subfolder_of_an_apache_host() {
    let (site, host) = (Site::example(), Site::with(&[]));
    site.write("views/who.html", "<%= HTTP_AUTHORIZATION { } QUERY_STRING %>");
    assert!(site.run(&["migrate"]).status.success());
    install(&site, ".");
    symlink(site.path("site"), host.path("tour")).unwrap();
    let apache = Service::apache(host.root());
    let call = |method, path: &str| Call::new(apache.port, method, &format!("/tour{path}"));
    call("GET", "/").send().assert(200, r#"href="/tour/style.css?_v="#);
    call("GET", "/style.css").send().assert(200, ":root");
    call("GET", "/hello/Ada%20L").send().assert(200, "Hello, Ada L!");
    call("GET", "/who?a=b%26c")
        .header("Authorization", "Bearer abc")
        .send()
        .assert(200, "Bearer abc who&amp;a=b%26c");
    let signed_up = call("POST", "/signup").form("name=ada&password=long+enough").send();
    assert!(signed_up.header("set-cookie").unwrap().contains("Path=/tour/"), "{}", apache.log());
    call("POST", "/notes")
        .header("Cookie", &signed_up.cookie())
        .json(r#"{"title": "mine"}"#)
        .send()
        .assert(201, "mine");
    call("POST", "/notes")
        .header("Transfer-Encoding", "chunked")
        .json("d\r\n{\"title\":\"x\"}\r\n0\r\n\r\n")
        .send()
        .assert(201, "x");
    call("POST", "/notes")
        .header("Sec-Fetch-Site", "cross-site")
        .send()
        .assert(403, "TRUSTED_ORIGINS");
    for query in ["-e+(print+1234)", "--version", "run+config.lsp", "-h"] {
        call("GET", &format!("/index.cgi?{query}")).send().assert(404, "It has flown off");
    }
}

/// A host with the classic site in its subfolder `club`.
fn classic_host() -> Site {
    let host = Site::with(&[]);
    copy(&project("tests/classic"), &host.path("club"));
    host
}

fn assert_classic_pages(host: &Site, port: u16) {
    let get = |path: &str| Call::new(port, "GET", &format!("/club{path}")).send();
    let home = "<h1>HOME!</h1><a class='own' href='/club/members'><b>Members</b></a>\n<i>\n";
    assert_eq!(
        [get("/").text(), get("/home").text(), get("/?home").text(), get("/index.cgi?home").text()],
        [home; 4]
    );
    assert_eq!(get("/keys?x=1").text(), r#"("keys" "x") keys&x=1 /keys true"#);
    assert_eq!(get("/latin").body, b"<h1>LATIN!</h1>\r\nCaf\xe9\r\n");
    assert_eq!(
        [get("/sum.nl").text(), get("/includes/club.css").text()],
        ["own route: 3", "b { color: teal }\n"]
    );
    assert_eq!(
        Call::new(port, "POST", "/club/members/7").form("name=Kim").send().text(),
        r#"((7 "Kim"))"#
    );
    assert!(host.read("club/dragonfly-framework/club.log").contains(" [DEBUG]: home seen\n"));
}

#[test]
fn only_a_classic_site_prints_as_the_original_and_has_its_names() {
    let printing = r#"<% (context 'Bird) (print '(wings left)) (print "a" (print "b") "c")
                         (print (list (println "x"))) (context MAIN) %>"#;
    let names = r#"<%== (map true? (list DF:WEB_ROOT Response:headers define-subclass)) %>"#;
    let old = r#"<% (context MAIN) (new Class 'Shape) (define (Shape:sides) 0) (define (Shape:kind) "flat")
        (define-subclass (Square Shape) ((sides) 4) ((area scale) (* scale (self 1) (self 1))))
        (push '(299 "Fine") Response:status-codes) (Response:status 299)
        (push '("map" Response:text-type) Response:extension-to-type-map) (Response:header "X-A" "b")
        (print (list (:sides (Square 3)) (:area (Square 3) 2) (:kind (Square 3)) (Shape:sides) DF:WEB_ROOT
                     (lookup "X-A" Response:headers) (Response:status) (Response:extension->type "map"))) %>"#;
    let host = classic_host();
    host.write("club/views/printing.html", printing);
    host.write("club/views/old.html", old);
    let server = host.serve_with(&["club"]);
    assert_eq!(server.page("/club/printing"), "(Bird:wings Bird:left)babcx\n(\"\\n\")");
    assert_eq!(
        server.get("/club/old").text(),
        r#"(4 18 "flat" 0 "/club/" "b" (299 "Fine") "text/plain; charset=utf-8")"#
    );

    let site = Site::with(&[("views/printing.html", printing), ("views/names.html", names)]);
    let server = site.serve();
    assert_eq!(server.page("/printing"), "(wings left)abbcx\n(\"x\")");
    assert_eq!(server.page("/names"), "(nil nil nil)");
}

#[test]
fn a_classic_site_is_served_unchanged() {
    let host = classic_host();
    let server = host.serve_with(&["club"]);
    assert_classic_pages(&host, server.port);
    assert!(
        server.log().lines().count() == 1
            && server.log().contains("does not escape")
            && server.log().contains("AUTO_ESCAPE")
    );
}

#[test]
#[ignore = "needs Apache"]
fn a_classic_site_runs_under_apache_with_its_own_rewrite_rule_or_ours() {
    let host = classic_host();
    install(&host, "club");
    let apache = Service::apache(host.root());
    assert_classic_pages(&host, apache.port);
    std::fs::rename(host.path("club/.htaccess.orig"), host.path("club/.htaccess")).unwrap();
    assert_classic_pages(&host, apache.port);
}

fn assert_plain_scripts(port: u16) {
    let call = |method, target: &str| Call::new(port, method, target);
    let form = call("POST", "/form.cgi/more?a=1")
        .header("Cookie", "who=kim")
        .multipart(&[("name=\"file\"; filename=\"f\"", b"\0\r\n\xFF")])
        .send();
    assert_eq!(
        [form.text(), form.header("set-cookie").unwrap()],
        [r#"("1" 4 "a !" "/more" 2 nil)[0<][1<]"#, "seen=kim; path=/;"]
    );
    let posted = call("POST", "/modules.cgi/a%20b?q=%C3%A9")
        .header("Cookie", "c=x%3By+z")
        .form("a=1+%2B")
        .send();
    assert_eq!(
        posted.text(),
        r#"("POST" true "1 +" "é" "x;y+z" nil "modules.cgi" "a b" nil "a b" "/modules.cgi/a%20b")"#
    );
    call("POST", "/modules.cgi")
        .form("a".repeat(4097))
        .send()
        .assert(500, "*max-post-length* is 4096");
    assert_eq!(
        call("GET", "/modules.cgi?go=1").send().assert(302, "").header("location").unwrap(),
        "/elsewhere"
    );
    for target in ["/no-exit.cgi", "/no-exit.cgi?-e+(print+1234)", "/no-exit.cgi?form.cgi"] {
        assert_eq!(
            [
                call("GET", target).send().text(),
                call("POST", target).form("(print 1234)\n").send().text()
            ],
            ["21", "21"]
        );
    }
    call("POST", "/shop/").form("a=1.5&b=2").send().assert(200, "name='total' value='3.5'");
    assert_eq!(
        [call("GET", "/shop").send().status, call("GET", "/headless.cgi").send().status],
        [301, 500]
    );
}

#[test]
fn plain_scripts_run_in_the_pool() {
    let site = Site::copy_of("tests/scripts");
    let server = site.serve();
    assert_plain_scripts(server.port);
    server.assert_logged("headless.cgi: the script printed no valid CGI headers");
}

#[test]
fn newlisps_http_flag_serves_a_folder() {
    let (site, port) = (Site::copy_of("tests/scripts"), free_port());
    let server = Server::start(
        dragonfly(&project("")).args(["-http", "-d", &port.to_string(), "-w"]).arg(site.root()),
    );
    assert_eq!(server.port, port);
    assert_plain_scripts(port);
}

#[test]
#[ignore = "needs Apache"]
fn plain_scripts_run_under_apache_through_their_shebang() {
    let (site, bin) = (Site::copy_of("tests/scripts"), Site::with(&[]));
    std::fs::copy(BINARY, bin.path("newlisp")).unwrap();
    for script in ["form.cgi", "modules.cgi", "no-exit.cgi", "headless.cgi", "shop/index.cgi"] {
        std::fs::write(
            site.path(script),
            site.read(script)
                .replace("/usr/bin/env newlisp", bin.path("newlisp").to_str().unwrap()),
        )
        .unwrap();
    }
    install(&site, ".");
    assert_plain_scripts(Service::apache(site.root()).port);
}

#[test]
#[ignore = "needs Chromium"]
fn a_script_in_the_forms_of_newlisp_9_adds_up_in_a_browser() {
    let site = Site::copy_of("tests/scripts");
    let (server, mut browser) = (site.serve(), Browser::start());
    browser.open(&server.url("/shop"));
    browser.type_into("[name=a]", "7.5");
    browser.type_into("[name=b]", "1.5");
    browser.click("button");
    browser.wait_until_equal("document.querySelector('[name=total]').value", "9");
}

#[test]
#[ignore = "needs Apache"]
fn a_sites_own_rewrite_rules_lead_to_its_pages() {
    let host = Site::with(&[
        ("shop/views/item.html", r#"item <%= ($GET "id") %>"#),
        ("shop/views/a b/c.html", "deep"),
    ]);
    install(&host, "shop");
    let rules = "RewriteRule ^goods/(\\d+)$ item?id=$1\nRewriteRule ^last/(\\d+)$ item?id=$1 [L,QSA]\nRewriteRule ^old$ item\n# Put";
    let ours = host.read("shop/.htaccess").replace("# Put", rules);
    let apache = Service::apache(host.root());
    let get =
        |target: &str| Call::new(apache.port, "GET", &format!("/shop/{target}")).send().text();
    host.write("shop/.htaccess", ours);
    assert_eq!(
        ["goods/7", "last/8", "old?id=9", "a%20b/c"].map(get),
        ["item 7", "item 8", "item 9", "deep"]
    );
    for catch_all in ["^ index.cgi [L]", "(.*) index.cgi?$1 [L,QSA]"] {
        let start = "Options +ExecCGI\nAddHandler cgi-script .cgi\nRewriteEngine On\nRewriteRule ^last/(\\d+)$ item?id=$1 [L]";
        host.write(
            "shop/.htaccess",
            format!("{start}\nRewriteCond %{{REQUEST_FILENAME}} !-f\nRewriteRule {catch_all}"),
        );
        assert_eq!(["last/8", "item?id=9"].map(get), ["item 8", "item 9"], "{catch_all}");
    }
}

#[test]
#[ignore = "needs Apache"]
fn apache_passes_on_the_refusal_of_a_large_body() {
    let site = Site::with(&[("config.lsp", "(set 'MAX_POST_LENGTH 1000)"), ("views/t.html", "ok")]);
    install(&site, ".");
    let apache = Service::apache(site.root());
    Call::new(apache.port, "POST", "/t")
        .form(vec![b'a'; 20 << 20])
        .send()
        .assert(413, "MAX_POST_LENGTH");
}

#[test]
fn a_body_that_is_refused_is_still_taken() {
    let site = Site::with(&[("config.lsp", "(set 'MAX_POST_LENGTH 1000)")]);
    symlink(BINARY, site.path("index.cgi")).unwrap();
    let mut program = command(site.path("index.cgi").to_str().unwrap(), site.root());
    program.envs([
        ("GATEWAY_INTERFACE", "CGI/1.1"),
        ("REQUEST_METHOD", "POST"),
        ("CONTENT_LENGTH", "5000000"),
    ]);
    let mut child = program
        .stdin(std::process::Stdio::piped())
        .stdout(std::process::Stdio::piped())
        .spawn()
        .unwrap();
    std::io::Write::write_all(child.stdin.as_mut().unwrap(), &vec![0; 5_000_000]).unwrap();
    assert!(text(&child.wait_with_output().unwrap().stdout).starts_with("Status: 413"));
}

#[test]
fn the_configuration_leaves_a_request_no_seed_and_no_open_file() {
    let config = r#"(set 'DF:DRAWN (rand 1000000000) 'DF:FILE (open "notes" "write")) (seed 1)"#;
    let site = Site::with(&[
        ("config.lsp", config),
        ("views/t.html", r#"<%= DRAWN " " (rand 1000000000) " " (write FILE "x") %>"#),
    ]);
    let under_cgi = || {
        let output = by_hand(&site, &[("QUERY_STRING", "t")], &[], "");
        assert!(text(&output.stderr).contains("config.lsp has left a file or socket open"));
        text(&output.stdout).rsplit('\n').next().unwrap().to_owned()
    };
    for pages in [[under_cgi(), under_cgi()], [site.serve().page("/t"), site.serve().page("/t")]] {
        let [one, other] = pages.each_ref().map(|page| page.split(' ').collect::<Vec<_>>());
        assert!(one[0] != other[0] && one[1] != other[1] && one[2] == "nil", "{pages:?}");
    }
}

#[test]
fn only_a_classic_site_knows_the_old_word_for_term() {
    let page = "<% (context 'Bird) (catch (name 'wing) 'got) (print (true? name) (= got {wing})) (context MAIN) %>";
    let host = classic_host();
    host.write("club/views/old.html", page);
    assert_eq!(host.serve_with(&["club"]).page("/club/old"), "niltrue");
    assert_eq!(Site::with(&[("views/old.html", page)]).serve().page("/old"), "nilnil");
}
