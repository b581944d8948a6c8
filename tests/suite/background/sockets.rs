//! `Socket`.

use std::net::TcpStream;

use nix::sys::signal::Signal;
use tungstenite::client::IntoClientRequest;
use tungstenite::{HandshakeError, Message, WebSocket};

use super::{failure, run, site};
use crate::support::http::connect;
use crate::support::site::{Server, Site};

type Socket = WebSocket<TcpStream>;

const ROOM: &str = r#"
(define (GET name) (Socket:send "welcome") (Socket:accept name))
(define (MESSAGE text name) (eval-string text))"#;

fn chat() -> Site {
    site(&[
        ("site/index.html", ""),
        ("resources/rooms/[name].lsp", ROOM),
        ("resources/rooms/_before.lsp", r#"(when (file? "closed") (Response:fail 403))"#),
        ("resources/mute.lsp", "(define (GET) (Socket:accept))"),
    ])
}

/// The socket, or the status of its refusal.
fn open(server: &Server, path: &str, headers: &[(&'static str, &str)]) -> Result<Socket, u16> {
    let mut request = server.url(path).replace("http", "ws").into_client_request().unwrap();
    request.headers_mut().extend(
        headers
            .iter()
            .map(|(name, value)| (name.parse().unwrap(), value.parse().unwrap()))
            .collect::<Vec<(http::HeaderName, _)>>(),
    );
    match tungstenite::client(request, connect(server.port).unwrap()) {
        Ok((socket, _)) => Ok(socket),
        Err(HandshakeError::Failure(tungstenite::Error::Http(response))) => {
            Err(response.status().as_u16())
        }
        Err(other) => panic!("{other}"),
    }
}

fn read(socket: &mut Socket) -> String {
    match socket.read().unwrap() {
        Message::Close(Some(frame)) => format!("closed {} {}", frame.code, frame.reason),
        Message::Binary(bytes) => format!("{bytes:?}"),
        other => other.to_string(),
    }
}

fn enter(server: &Server, path: &str, headers: &[(&'static str, &str)]) -> Socket {
    let mut socket = open(server, path, headers).unwrap();
    assert_eq!(read(&mut socket), "welcome");
    socket
}

fn ask(socket: &mut Socket, code: &str) -> String {
    socket.send(code.into()).unwrap();
    read(socket)
}

#[test]
fn each_message_is_a_clean_request_and_they_come_in_order() {
    let site = chat();
    let server = site.serve();
    let mut socket = enter(&server, "/rooms/a%20b?q=1", &[("cookie", "c=2")]);
    for _ in 0..2 {
        let seen = ask(
            &mut socket,
            r#"(Socket:send (list name (Request:get "q") ($COOKIES "c") (++ count-of-messages)))"#,
        );
        assert_eq!(seen, r#"["a b","1","2",1]"#);
    }
    for number in 0..50 {
        socket.send(format!("(sleep {}) (Socket:send {number})", 5 * (number % 3)).into()).unwrap();
    }
    assert!((0..50).all(|number| read(&mut socket) == number.to_string()));
    assert_eq!(ask(&mut socket, r#"(Socket:send "\255")"#), r#"b"\xff""#);
    assert_eq!(
        ask(&mut socket, r#"(Socket:send 1) (until (file? "go") (sleep 10)) (Socket:send 2)"#),
        "1"
    );
    run(&server, r#"(Events:publish "a b" "meanwhile")"#);
    assert_eq!(read(&mut socket), "meanwhile");
    site.write("go", "");
    assert_eq!(read(&mut socket), "2");
}

#[test]
fn a_failure_is_told_and_a_refusal_closes() {
    let site = chat();
    let mut server = site.serve();
    let mut socket = enter(&server, "/rooms/a", &[]);
    assert_eq!(
        ask(&mut socket, "(oops)"),
        r#"{"type":"about:blank","title":"Internal Server Error","status":500}"#
    );
    server.assert_logged("invalid function");
    assert!(ask(&mut socket, r#"(Response:fail 422 "why")"#).ends_with(r#""detail":"why"}"#));
    assert_eq!(ask(&mut socket, r#"(print "lost") (Socket:send 1)"#), "1");
    assert_eq!(
        ask(&mut socket, &"x".repeat((1 << 20) + 1)),
        "closed 1009 a message may have 1048576 bytes"
    );
    server.assert_logged("only Socket:send does");
    assert_eq!(
        ask(&mut open(&server, "/mute", &[]).unwrap(), "1"),
        "closed 1003 this socket takes no messages"
    );
    assert!(failure(&server, "(Socket:send 1)").contains("there is no socket here"));

    let [mut guarded, mut busy] = [0; 2].map(|_| enter(&server, "/rooms/a", &[]));
    assert_eq!(ask(&mut busy, "(Socket:send 1) (sleep 500) (Socket:send 2)"), "1");
    site.write("closed", "");
    assert_eq!(ask(&mut guarded, "(Socket:send 1)"), "closed 1008 403 Forbidden");
    assert!(server.process.stop(Signal::SIGTERM).success());
    assert_eq!([read(&mut busy), read(&mut busy)], ["2", "closed 1012 the server restarts"]);
}

#[test]
fn other_origins_are_refused_as_for_a_post() {
    let site = chat();
    site.write(
        "config.lsp",
        r#"(set 'DF:EDITION 2 'DF:TRUSTED_ORIGINS '("https://friend.example"))"#,
    );
    site.write("resources/rooms/_before.lsp", r#"(Response:cors '("https://front.example"))"#);
    let server = site.serve();
    assert_eq!(open(&server, "/rooms/a", &[("origin", "https://other.example")]).err(), Some(403));
    server.get("/rooms/a").assert(426, "this URL is a WebSocket");
    for (origin, cookie) in [
        (&*server.url(""), "1"),
        ("https://friend.example", "1"),
        ("https://front.example", "null"),
    ] {
        let mut socket = enter(&server, "/rooms/a", &[("origin", origin), ("cookie", "c=1")]);
        assert_eq!(ask(&mut socket, r#"(Socket:send ($COOKIES "c"))"#), cookie);
    }
}

#[test]
fn edition_1_can_activate_it() {
    let older = r#"(DF:activate-plugin "socket") (new Resource 'Resource.Echo) (context Resource.Echo)
        (define (GET) (Socket:accept)) (define (MESSAGE text) (Socket:send (upper-case text)))"#;
    let site = Site::with(&[("resources/echo.lsp", older)]);
    let server = site.serve();
    assert_eq!(ask(&mut open(&server, "/echo", &[]).unwrap(), "a"), "A");
    assert!(!site.path("data").exists());
}

#[test]
fn messages_that_have_arrived_are_handled_though_the_socket_closes() {
    for is_reloaded in [false, true] {
        let site = chat();
        let server = site.serve();
        let mut socket = enter(&server, "/rooms/a", &[]);
        socket.get_ref().set_nodelay(true).unwrap();
        for number in 0..8 {
            socket
                .send(
                    format!("(sleep 50) (append-file {{got}} {{{number}}}) (Socket:send {{ok}})")
                        .into(),
                )
                .unwrap();
        }
        match is_reloaded {
            true => server.process.signal(Signal::SIGHUP),
            false => drop(socket),
        }
        crate::support::site::eventually("all are handled", || site.read("got") == "01234567");
    }
}
