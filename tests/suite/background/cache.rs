//! `Cache`.

use super::{failure, run, site};
use crate::support::site::eventually;

#[test]
fn workers_share_copies_until_they_end() {
    let site = site(&[]);
    let server = site.serve();
    let odd = r#"{"a":false,"b":{},"c":[["x",1.5]],"d":123456789012345678901234567890}"#;
    run(
        &server,
        &format!(
            "(Cache:set '(1 {{a}}) (Json:get (Json:read [text]{odd}[/text]))) (pop (Cache:get '(1 {{a}})))"
        ),
    );
    assert_eq!(run(&server, "(Json:write (Cache:get '(1 {a})))"), odd);
    assert_eq!(
        run(
            &server,
            "(list (Cache:delete '(1 {a})) (Cache:delete '(1 {a})) (Cache:get '(1 {a}) 5))"
        ),
        "(true nil 5)"
    );
    assert_eq!(
        run(&server, "(list (Cache:remember {nil} 60 nil) (Cache:remember {nil} 60 1))"),
        "(nil nil)"
    );
    run(&server, "(Cache:set {brief} 1 0.2)");
    eventually("it ends", || run(&server, "(Cache:remember {brief} 60 2)") == "2");
    failure(&server, "(Cache:remember {k} 60 (oops))");
    assert_eq!(
        run(&server, "(Cache:remember {k} 60 (begin (Cache:delete {k}) 1)) (Cache:get {k})"),
        "nil"
    );
    assert!(
        failure(&server, "(Cache:remember {k} 60 (Cache:remember {k} 60 1))")
            .contains("asks for that key itself")
    );
    assert!(failure(&server, "(Cache:set {k} (list sin))").contains("must be made of numbers"));
    assert!(failure(&server, "(Cache:set {k} (dup {x} 9000000))").contains("may have 8388608"));
}

#[test]
fn while_one_request_computes_a_key_the_others_wait() {
    let site = site(&[]);
    let server = site.serve();
    let code = r#"(Cache:remember "k" 60 (begin (append-file "runs" "x") (sleep 500) (uuid)))"#;
    let values = std::thread::scope(|scope| {
        [0; 8].map(|_| scope.spawn(|| run(&server, code))).map(|it| it.join().unwrap())
    });
    assert!(values.iter().all(|value| *value == values[0]));
    assert_eq!(site.read("runs"), "x");
}

#[test]
fn its_memory_is_bounded() {
    let site = site(&[]);
    let server = site.serve();
    let fill = "(for (n 1 20) (Cache:set n (dup {x} 5000000))) (length (filter (fn (n) (Cache:delete n)) (sequence 1 20)))";
    assert!((1..=13).contains(&run(&server, fill).parse().unwrap()));
}

#[test]
fn symbols_mean_the_same_in_every_file() {
    let site = site(&[(
        "resources/other.lsp",
        "(define (GET) (print (lookup 'name (Cache:get '(user 1)))))",
    )]);
    let server = site.serve();
    run(&server, r#"(Cache:set '(user 1) '((name "Ada")))"#);
    assert_eq!(server.page("/other"), "Ada");
}

#[test]
fn a_request_that_outlasts_a_reload_leaves_nothing_to_the_new_code() {
    let site = site(&[]);
    let server = site.serve();
    std::thread::scope(|scope| {
        scope.spawn(|| {
            run(
                &server,
                "(write-file {begun} {}) (until (file? {go}) (sleep 10)) (Cache:set {k} {old})",
            )
        });
        eventually("it runs", || site.path("begun").exists());
        server.process.signal(nix::sys::signal::Signal::SIGHUP);
        eventually("it has reloaded", || server.log().contains("reloaded"));
        site.write("go", "");
    });
    assert_eq!(run(&server, "(Cache:get {k})"), "nil");
}
