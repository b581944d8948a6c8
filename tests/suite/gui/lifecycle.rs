//! Starting, who may connect, and ending.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;

use super::{App, PRELUDE, Program, id};
use crate::support::browser::{PATIENCE, eventually};
use crate::support::site::Site;
use crate::support::{dragonfly, text};

fn status(address: &str, path: &str, headers: &str) -> u16 {
    let mut stream = TcpStream::connect(address).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    stream.write_all(format!("GET {path} HTTP/1.1\r\n{headers}\r\n\r\n").as_bytes()).unwrap();
    let line = BufReader::new(stream).lines().next().unwrap().unwrap();
    line.split(' ').nth(1).unwrap().parse().unwrap()
}

#[test]
fn only_our_own_page_with_the_token_is_served() {
    let (program, other) = (Program::of("(listen)"), Program::of("(listen)"));
    let split = |program: &Program| {
        let (address, token) = program.url["http://".len()..].split_once('/').unwrap();
        (address.to_owned(), format!("/{token}"))
    };
    let ((address, root), (other_address, other_root)) = (split(&program), split(&other));
    assert!(address.starts_with("127.0.0.1:"));
    let host = format!("Host: {address}");
    let upgrade = |origin: &str| {
        format!(
            "{host}\r\nOrigin: {origin}\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\
             Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA=="
        )
    };
    let socket = format!("{root}socket");
    for (path, headers, expected) in [
        (&*root, host.clone(), 200),
        ("/", host.clone(), 403),
        (&other_root, host.clone(), 403),
        (&root, "Host: elsewhere.test".to_owned(), 403),
        (&format!("{root}files/0"), host.clone(), 404),
        (&format!("{root}program.lsp"), host.clone(), 404),
        (&socket, upgrade(&format!("http://{other_address}")), 403),
        (&socket, upgrade("null"), 403),
        (&socket, upgrade(&format!("http://{address}")), 101),
    ] {
        assert_eq!(status(&address, path, &headers), expected, "{path} {headers}");
    }
}

#[test]
fn the_url_is_opened_with_the_command_in_browser() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("open.sh"), "printf %s \"$1\" > opened").unwrap();
    std::fs::write(folder.path().join("a.lsp"), format!("{PRELUDE}(exit)")).unwrap();
    let mut command = dragonfly(folder.path());
    let output = command.arg("a.lsp").env("BROWSER", "./absent:sh open.sh %s").output().unwrap();
    let read = || std::fs::read_to_string(folder.path().join("opened")).ok();
    let opened = eventually(|| read().filter(|url| !url.is_empty())).unwrap();
    assert_eq!(text(&output.stdout), format!("newLISP-GS is at {opened}\n"));
}

#[test]
#[ignore = "needs Chromium"]
fn getters_wait_for_the_browser_and_closing_the_tab_ends_listening() {
    let program = Program::of(
        r#"(gs:label 'L "built early") (frame-of 'L) (gs:window-closed 'F 'show) (println "built")
           (println (gs:get-screen))
           (gs:message-dialog 'F "Title" "Read this" "warning") (println "read")
           (gs:listen true) (println (gs:get-text 'L)) (exit 3)"#,
    );
    program.prints("built");
    let mut app = App::show(program);
    app.prints("(1100 800 96)");
    app.shows(".message", "innerText", "Read this");
    assert!(app.program.lines.try_recv().is_err());
    app.press("Enter");
    app.prints("read");

    let url = app.program.url.clone();
    app.new_tab();
    app.open(&url);
    app.shows(&id("L"), "innerText", "built early");
    app.close_tab();
    app.prints(r#"("MAIN:F")"#);
    app.prints("built early");
    assert_eq!(app.program.exit_code(), Some(3));
}

#[test]
#[ignore = "needs Chromium"]
fn a_program_that_never_listens_ends_with_its_last_frame() {
    let mut app = App::show(Program::of(
        r#"(gs:label 'L "") (frame-of 'L) (gs:frame 'G 750 20 200 100 "Other" true)
           (for (n 1 1e9) (gs:set-text 'L (string n)) (sleep 10))"#,
    ));
    app.click("[data-id=G] .close");
    app.shows(&id("G"), "hidden", true);
    let seen = app.eval("document.querySelector('[data-id=L]').innerText");
    app.wait_for(&format!("+document.querySelector('[data-id=L]').innerText > +{seen} + 2"));
    app.click("[data-id=F] .close");
    assert_eq!(app.program.exit_code(), Some(0));
}

#[test]
fn disposing_of_the_last_frame_ends_listening() {
    let mut program = Program::start(
        r#"(load "/usr/local/share/newlisp/guiserver.lsp") (gs:init 0 "localhost" true)
           (gs:set-look-and-feel "javax.swing.plaf.metal.MetalLookAndFeel") (gs:dispose-splash)
           (gs:frame 'F 0 0 9 9) (gs:dispose 'F) (gs:listen) (exit 1)"#,
    );
    assert_eq!(program.exit_code(), Some(0));
}

#[test]
fn a_shell_ends_with_the_program() {
    let mut program = Program::of(
        r#"(gs:text-area 'A 'show) (gs:run-shell 'A "sh -c 'echo $$; exec sleep 60'")
           (until (ends-with (gs:get-text 'A) "\n") (sleep 10)) (print (gs:get-text 'A)) (exit)"#,
    );
    let shell = nix::unistd::Pid::from_raw(program.line().parse().unwrap());
    assert_eq!(program.exit_code(), Some(0));
    assert!(nix::sys::signal::kill(shell, None).is_err());
}

#[test]
#[ignore = "needs Chromium"]
fn the_page_gets_the_last_changes_of_a_program_that_exits() {
    let mut app = App::show(Program::of(
        r#"(gs:label 'L "") (frame-of 'L) (gs:get-screen) (gs:set-text 'L "Goodbye") (exit)"#,
    ));
    app.shows("#desktop", "inert", true);
    app.shows(&id("L"), "textContent", "Goodbye");
}

#[test]
#[ignore = "needs Chromium"]
fn the_page_shows_a_refusal_and_the_error_that_ends_the_program() {
    let mut app = App::of(
        r#"(define (fail) (throw-error "<b>no</b>")) (gs:button 'B 'fail "b") (frame-of 'B)"#,
    );
    assert_eq!(app.run("(gs:set-value 'B 1)"), "nil");
    app.shows("#notice", "innerText", "gs:set-value MAIN:B: it is not a slider or progress bar");
    app.click(&id("B"));
    app.shows("#notice", "innerText.endsWith('user error : <b>no</b>')", true);
    assert_eq!(app.program.exit_code(), Some(255));
}

#[test]
fn a_server_refuses_to_open_windows() {
    let page = r#"<% (module "guiserver.lsp") (catch (gs:init) 'problem) (print problem) %>"#;
    let site = Site::with(&[("views/windows.html", page)]);
    let answer = site.serve().page("/windows");
    assert!(answer.contains("not available while serving requests in function init"), "{answer}");
}
