//! What a request brings and a response takes away arrives whole, under `serve` and Apache alike.

use crate::support::http::Call;
use crate::support::services::Service;
use crate::support::site::Site;
use crate::support::text;

/// Makes two tests of a function of a port, which serves `files`.
macro_rules! under_both {
    ($name:ident, $files:expr) => {
        mod $name {
            use super::*;

            #[test]
            fn serve() {
                let site = Site::with($files);
                $name(site.serve().port);
            }

            #[test]
            #[ignore = "needs Apache"]
            fn apache() {
                let site = Site::with($files);
                crate::cgi::install(&site, ".");
                $name(Service::apache(site.root()).port);
            }
        }
    };
}

under_both!(
    cookies_come_back,
    &[
        ("views/set.html", r#"<% (Response:cookie (or ($GET "n") "c") (Request:body)) %>"#),
        ("views/get.html", r#"<% (print ($COOKIES (or ($GET "n") "c"))) %>"#),
    ]
);
fn cookies_come_back(port: u16) {
    let set = |query: &str, value: &[u8]| {
        Call::new(port, "POST", &format!("/set{query}"))
            .header("Content-Type", "application/octet-stream")
            .body(value)
            .send()
            .cookie()
    };
    let get = |query: &str, cookie: &str| {
        Call::new(port, "GET", &format!("/get{query}")).header("Cookie", cookie).send().body
    };
    for value in [
        "José".as_bytes(),
        b"100%3B",
        b" x ",
        b"a;b",
        b"caf\xE9",
        b"~df1~x",
        b"\"q\"",
        "voilà".as_bytes(),
    ] {
        assert_eq!(get("", &set("", value)), value, "{}", text(value));
    }
    assert_eq!(get("?n=n%C3%A9", &set("?n=n%C3%A9", b"1")), b"1");
    // As browsers have stored them, and as their scripts read them.
    assert_eq!(set("", b"a%20b;c d"), "c=a%20b%3Bc d");
    assert_eq!(get("", "c=a%20b%3Bc%253B"), b"a%20b;c%253B");
}

under_both!(
    an_upload_is_one_however_it_is_named,
    &[(
        "views/t.html",
        r#"<% (print (lookup 'filename ($FILES "f")) "|" (lookup 'data ($FILES "f")) "|" (length ($POST))) %>"#
    )]
);
fn an_upload_is_one_however_it_is_named(port: u16) {
    for (disposition, name) in [
        (&b"name=\"f\"; filename=\"caf\xE9.txt\""[..], &b"caf\xE9.txt"[..]),
        (br#"name="f"; filename="dir\""#, br"dir\"),
        (br#"filename="dir\"; name="f""#, br"dir\"),
        (br#"name="f"; filename="a\"b""#, b"a\"b"),
        (br#"name="f"; filename*=UTF-8''%C3%A9.txt; filename="e.txt""#, "é.txt".as_bytes()),
        (b"name=f; filename*=iso-8859-1'fr'%E9.txt", "é.txt".as_bytes()),
        (br#"Name="f"; FileName = a.txt"#, b"a.txt"),
        (br#"filename="name=x"; name="f""#, b"name=x"),
    ] {
        let body =
            [b"--b\r\nContent-Disposition: form-data; ", disposition, b"\r\n\r\ndata\r\n--b--\r\n"]
                .concat();
        let answer = Call::new(port, "POST", "/t")
            .header("Content-Type", "multipart/form-data; boundary=b")
            .body(body)
            .send();
        assert_eq!(answer.body, [name, b"|data|0"].concat(), "{}", text(disposition));
    }
}

under_both!(
    a_compressed_body_is_not_misread,
    &[
        ("views/json.html", "<% (Request:json) %>"),
        ("views/raw.html", "<%= (length (Request:body)) %>"),
    ]
);
fn a_compressed_body_is_not_misread(port: u16) {
    let packed = |target| Call::new(port, "POST", target).header("Content-Encoding", "gzip");
    packed("/raw").form("junk").send().assert(415, "send it uncompressed");
    packed("/json").json("junk").send().assert(415, "send it uncompressed");
    packed("/raw").json("junk").send().assert(200, "4");
    Call::new(port, "POST", "/raw")
        .header("Content-Encoding", "identity")
        .form("a=1")
        .send()
        .assert(200, "3");
}

under_both!(
    json_keeps_its_numbers_and_names_its_limit,
    &[
        ("config.lsp", "(set 'DF:REQUEST_MEMORY 4000000)"),
        ("views/t.html", "<% (Response:json (Request:json)) %>"),
        ("views/500.html", "<%= (last-error) %>"),
    ]
);
fn json_keeps_its_numbers_and_names_its_limit(port: u16) {
    let numbers = "[18446744073709551615,-9223372036854775809,9223372036854775807]";
    assert_eq!(Call::new(port, "POST", "/t").json(numbers).send().text(), numbers);
    let large = format!("[{}1]", "1,".repeat(1_000_000));
    Call::new(port, "POST", "/t").json(large).send().assert(500, "not enough memory");
}

under_both!(
    headers_and_path_info_mean_the_same,
    &[
        ("views/set.html", r#"<% (Response:header ($GET "n") ($GET "v")) %>body"#),
        (
            "views/made.html",
            r#"<% (Response:status 201) (Response:header "Location" "/new") %>body"#
        ),
        ("views/t.html", "<% (print (list HTTP_X_EMPTY PATH_INFO)) %>"),
    ]
);
fn headers_and_path_info_mean_the_same(port: u16) {
    let get = |target: &str| Call::new(port, "GET", target).header("X-Empty", "").send();
    let gone = get("/set?n=Status&v=410+Gone");
    assert_eq!((gone.status, gone.header("status")), (410, None));
    for place in ["/t", "http://shop.example/"] {
        assert_eq!(
            get(&format!("/set?n=Location&v={place}"))
                .assert(302, "body")
                .header("location")
                .unwrap(),
            place
        );
    }
    get("/made").assert(201, "body");
    assert_eq!(get("/set?n=X-Empty&v=").header("x-empty").unwrap(), "");
    assert_eq!([get("/t").text(), get("/index.cgi/t?a=1").text()], [r#"("" nil)"#, r#"("" "/t")"#]);
}

#[test]
fn a_plugin_that_guards_pages_runs_in_every_request() {
    for (config, is_guest) in [
        ("", r#"(= $COOKIES:_role "guest")"#),
        ("(define (unused) $COOKIES:_role)", r#"(= $COOKIES:_role "guest")"#),
        ("(define (unused) HTTP_X_TEAM)", "HTTP_X_TEAM"),
        ("", r#"(sym "HTTP_X_TEAM" MAIN nil)"#),
        ("", r#"(context MAIN "HTTP_X_TEAM")"#),
        ("", r#"(find "HTTP_X_TEAM" (map term (symbols)))"#),
        ("", "(let (seen nil) (dotree (it (eval (sym {$COOKIES})) true) (set 'seen it)) seen)"),
        ("(set 'jar $COOKIES)", r#"(jar "role")"#),
        ("(set 'jars (list $COOKIES))", r#"((first jars) "role")"#),
        ("(define (guest?) (> (length (symbols '$COOKIES)) 1))", "(guest?)"),
    ] {
        // The second gate reaches nothing outside, so no request is needed to find out that it ran.
        let site = Site::with(&[
            ("config.lsp", config),
            ("views/t.html", "<%= (if MAIN:shut {shut} {open}) %>"),
        ]);
        let ask = |plugin: String| {
            site.write("plugins-active/gate.lsp", plugin);
            let server = site.serve();
            [
                server
                    .call("GET", "/t")
                    .header("Cookie", "role=guest")
                    .header("X-Team", "red")
                    .send(),
                server.get("/t"),
            ]
        };
        let redirected = ask(format!(r#"(when {is_guest} (Response:redirect "/login"))"#));
        assert_eq!(redirected.map(|it| it.status), [302, 200], "{is_guest}");
        assert_eq!(
            ask(format!("(set 'shut {is_guest})")).map(|it| it.text()),
            ["shut", "open"],
            "{is_guest}"
        );
    }
}

#[test]
fn check_warns_of_a_page_that_is_not_utf8() {
    let site = Site::with(&[("views/good.html", "café")]);
    site.write(
        "views/own.html",
        b"<% (Response:content-type {text/html; charset=windows-1252}) %>caf\xE9",
    );
    site.write("views/t.html", b"<p>\ncaf\xE9");
    let output = site.run(&["check"]);
    let said = text(&output.stdout);
    assert!(output.status.success() && said.lines().count() == 1, "{output:?}");
    assert!(said.starts_with("views/t.html:2:4: warning: this is not UTF-8"), "{said}");
}
