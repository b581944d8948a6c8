//! The outside world as a request sees it, in a process that it shares.

use std::io::Cursor;
use std::os::fd::AsRawFd;
use std::path::Path;
use std::time::{Duration, Instant};

use super::children::kill;
use crate::lisp::{Interp, Sym};

fn request() -> Interp {
    let mut lisp = Interp::from_image(&Interp::new().image());
    lisp.host.input = Some(Cursor::new("first\nsecond\n".into()));
    lisp.host.output = Some(Vec::new());
    lisp
}

fn run(lisp: &mut Interp, code: &str) -> String {
    match lisp.eval_text(code.as_bytes(), Sym::MAIN) {
        Ok(value) => String::from_utf8(lisp.plain(&value)).unwrap(),
        Err(error) => lisp.report(error).ok().unwrap().kind.text().to_owned(),
    }
}

#[test]
fn standard_handles_are_the_requests() {
    let mut lisp = request();
    let code = r#"(write 1 (read-line)) (write-line 0 "!") (! "cat") (exec "cat" "fed ")
                  (wait-pid (process "echo child")) (list (read-file "/dev/stdin") (close 0) (close 2))"#;
    assert_eq!(run(&mut lisp, code), r#"("second\n" nil nil)"#);
    assert_eq!(lisp.host.output.unwrap(), b"first!\nsecond\nfed child\n");
}

#[test]
fn what_others_opened_is_out_of_reach() {
    let file = tempfile::tempfile().unwrap();
    let code = format!(
        r#"(setq h {}) (list (write h "x") (read-char h) (seek h 0) (peek h) (net-peek h)
           (net-send h "x") (process "true" h h) (net-close h) (close h))"#,
        file.as_raw_fd()
    );
    assert_eq!(run(&mut request(), &code), "(nil nil nil nil nil nil nil nil nil)");
    assert_eq!(file.metadata().unwrap().len(), 0);

    let mut owner = request();
    let pid = run(&mut owner, r#"(process "sleep 600")"#);
    let code = format!("(list (destroy {pid}) (wait-pid {pid} nil) (wait-pid -1))");
    assert_eq!(run(&mut request(), &code), "(nil (-1 0) (-1 0))");
    owner.reset();
    assert!(kill(pid.parse().unwrap(), 0).is_err(), "the end of a request reaps its children");
}

#[test]
fn what_acts_on_the_process_is_refused() {
    for code in [
        "(fork 1)",
        "(spawn 'x 1)",
        "(signal 1 'f)",
        "(timer 'f 1)",
        r#"(module "unix.lsp") (unix:setuid)"#,
    ] {
        assert_eq!(run(&mut request(), code), "not available while serving requests", "{code}");
    }
}

#[test]
fn every_wait_ends_at_the_deadline() {
    let folder = tempfile::tempdir().unwrap();
    nix::unistd::mkfifo(&folder.path().join("fifo"), nix::sys::stat::Mode::S_IRWXU).unwrap();
    let setup = format!(
        r#"(change-dir {:?}) (setq listener (net-listen 0 "127.0.0.1") port (last (net-local listener)))"#,
        folder.path()
    );
    for code in [
        "(sleep 1e9)",
        r#"(exec "sleep 600")"#,
        r#"(! "exec sleep 600 >&-")"#,
        r#"(wait-pid (process "sleep 600"))"#,
        "(read-line (first (pipe)))",
        r#"(write (last (pipe)) (dup "x" 1000000))"#,
        r#"(read-file "fifo")"#,
        r#"(open "fifo" "write")"#,
        "(semaphore (semaphore) -1)",
        "(net-accept listener)",
        r#"(net-select listener "r" -1)"#,
        r#"(net-receive (net-connect "127.0.0.1" port) got 1)"#,
        r#"(net-send (net-connect "127.0.0.1" port) (dup "x" 50000000))"#,
        r#"(net-receive-udp 0 1 0 "127.0.0.1")"#,
        r#"(net-eval "127.0.0.1" port "1")"#,
        r#"(env "HTTP_PROXY" "") (get-url (string "http://127.0.0.1:" port))"#,
    ] {
        let mut lisp = request();
        run(&mut lisp, &setup);
        lisp.limit(Some(Instant::now() + Duration::from_millis(30)), None);
        assert_eq!(run(&mut lisp, code), "time limit exceeded", "{code}");
        lisp.reset();
    }
}

#[test]
fn a_reset_forgets_the_requests_view() {
    let (mut lisp, here) = (request(), std::env::current_dir().unwrap());
    let code = r#"(env "TZ" "XST-3") (change-dir "/") (seed 1) (device (open "/dev/null" "w"))
                  (list (date 0 0 "%H %Z") (exec "pwd") (rand 100))"#;
    assert_eq!(run(&mut lisp, code), r#"("03 XST" ("/") 84)"#);
    assert_eq!(std::env::current_dir().unwrap(), here);
    let handle = run(&mut lisp, "(device)");
    lisp.reset();
    assert_eq!(run(&mut lisp, &format!("(list (device) (seed) (close {handle}))")), "(0 0 nil)");
    assert_eq!(Path::new(&run(&mut lisp, "(real-path)")), here);
    let first = run(&mut lisp, "(rand 1000000 5)");
    lisp.reset();
    assert_ne!(run(&mut lisp, "(rand 1000000 5)"), first);
}

#[test]
fn a_proxy_header_chooses_no_proxy() {
    let mut lisp = request();
    let before = lisp.http_proxy();
    lisp.host.variables.push(("HTTP_PROXY".into(), "http://127.0.0.1:1".into()));
    assert_eq!(lisp.http_proxy(), before);
}
