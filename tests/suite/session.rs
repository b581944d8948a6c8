//! The plugin `session`.

use std::os::unix::fs::PermissionsExt;

use crate::support::http::Answer;
use crate::support::site::{Server, Site, eventually};

const SECRET: &str = "0123456789abcdef0123456789abcdef";
const VALUES: &str = r#"(1 -2.5 "é" "\255" (nil true) word 99999999999999999999L)"#;

fn site() -> Site {
    Site::with(&[(
        "views/eval.html",
        r#"<% (activate-plugin "session") (print (string (eval-string (Request:body)))) %>"#,
    )])
}

fn eval(server: &Server, cookie: &str, code: &str) -> Answer {
    server
        .call("POST", "/eval")
        .header("Content-Type", "text/plain")
        .header("Cookie", cookie)
        .body(code)
        .send()
}

#[test]
fn values_last_until_they_are_cleared() {
    let site = site();
    let server = site.serve();
    assert_eq!(
        eval(&server, "", r#"(Session:get "a" 7)"#).assert(200, "7").header("set-cookie"),
        None
    );
    let set = eval(
        &server,
        "",
        &format!(
            r#"(Session:set "a" '{VALUES}) (Session:set "b" "visible?") (Session:flash "once")"#
        ),
    );
    let header = set.header("set-cookie").unwrap();
    assert!(
        header.ends_with("; HttpOnly; SameSite=Lax; Path=/; Max-Age=1209600")
            && !header.contains("visible"),
        "{header}"
    );
    assert_eq!(
        site.path("data/secret.key").metadata().unwrap().permissions().mode() & 0o777,
        0o600
    );

    let restarted = site.serve();
    let read = eval(
        &restarted,
        &set.cookie(),
        &format!(
            r#"(Session:set "b" nil) (list (= (Session:get "a") '{VALUES}) (Session:flash) (Session:flash))"#
        ),
    );
    assert_eq!(read.text(), r#"(true "once" nil)"#);
    assert_eq!(
        eval(
            &server,
            &read.cookie(),
            r#"(list (Session:flash) (Session:get "b") (length (Session:get "a")))"#
        )
        .text(),
        "(nil nil 7)"
    );
    assert!(
        eval(&server, &read.cookie(), "(Session:clear)")
            .header("set-cookie")
            .unwrap()
            .contains("Max-Age=0")
    );
}

#[test]
fn a_tampered_foreign_or_expired_cookie_is_an_empty_session() {
    let (site, other) = (site(), site());
    site.write(
        "views/brief.html",
        r#"<% (activate-plugin "session") (set 'SESSION_LIFETIME 1) (Session:set "a" 1) %>"#,
    );
    let server = site.serve();
    let read = |server: &Server, cookie: &str| eval(server, cookie, r#"(Session:get "a")"#).text();
    let cookie = eval(&server, "", r#"(Session:set "a" 1)"#).cookie();
    let mut tampered = cookie.clone().into_bytes();
    tampered[40] = if tampered[40] == b'A' { b'B' } else { b'A' };
    assert_eq!(read(&server, &cookie), "1");
    assert_eq!(
        [
            read(&server, &String::from_utf8(tampered).unwrap()),
            read(&server, "dragonfly_session=x"),
            read(&other.serve(), &cookie)
        ],
        ["nil"; 3]
    );
    let brief = server.get("/brief").cookie();
    eventually("it expires", || read(&server, &brief) == "nil");
}

#[test]
fn a_session_that_is_too_large_or_a_secret_that_is_too_short_is_an_error() {
    let site = site();
    let server = site.serve();
    eval(&server, "", r#"(Session:set "a" (dup "x" 4000))"#).assert(500, "");
    server.assert_logged("a browser keeps 4096");
    let weak = Server::start(site.serving().env("DRAGONFLY_SECRET", "short"));
    eval(&weak, "", r#"(Session:set "a" 1)"#).assert(500, "");
    weak.assert_logged("DRAGONFLY_SECRET must hold at least 32 bytes");
}

/// A cookie in format 1, which expires in the next century. Every release must open it.
#[test]
fn a_cookie_of_the_first_format_opens() {
    let site = site();
    let server = Server::start(site.serving().env("DRAGONFLY_SECRET", SECRET));
    let cookie = include_str!("../formats/session-1.txt").trim();
    assert_eq!(
        eval(
            &server,
            cookie,
            &format!(r#"(list (= (Session:get "a") '{VALUES}) (Session:flash))"#)
        )
        .text(),
        r#"(true "hi")"#
    );
}
