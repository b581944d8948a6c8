//! Standard input, and what needs more of the machine than the examples in `tests/lang` may.

use std::io::Write;
use std::process::Stdio;

use crate::support::site::Site;
use crate::support::{dragonfly, run_script, text};

fn output_for(input: &str, expression: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    let mut command = dragonfly(folder.path());
    command.args(["-e", expression]).stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut child = command.spawn().unwrap();
    child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
    text(&child.wait_with_output().unwrap().stdout).trim_end().to_owned()
}

#[test]
fn the_readers_share_one_position() {
    let all = "(list (read-key) (read-char) (read-line) (read 0 got 2) (read-key true) (read-line) (read-key true) (read-line))";
    assert_eq!(output_for("abc\ndefg", all), r#"(97 98 "c" 2 102 "g" 0 nil)"#);
}

#[test]
fn a_line_may_be_of_any_length() {
    assert_eq!(output_for(&"x".repeat(300_000), "(length (read-line))"), "300000");
}

#[test]
#[ignore = "needs the right to open ICMP and raw sockets"]
fn pings_and_raw_packets_reach_this_machine() {
    let output = run_script(
        r#"(setq mailbox (net-listen 0 "127.0.0.1" "udp"))
           (net-packet (pack ">bbuuubbu bbbb bbbb uuuu s2" 0x45 0 30 1 0 64 17 0 127 0 0 1 127 0 0 1
                             9 (last (net-local mailbox)) 10 0 "hi"))
           (print (and (net-select mailbox "r" 5000000) (first (net-receive-from mailbox 9))))
           (print (map first (net-ping "127.0.0.1-2"))) (exit)"#,
    );
    assert_eq!(text(&output.stdout), r#"hi("127.0.0.1" "127.0.0.2")"#);
}

#[test]
#[ignore = "needs /etc/services"]
fn services_are_looked_up_both_ways() {
    let output = run_script(r#"(print (net-service "ftp" "tcp") (net-service 22 "tcp")) (exit)"#);
    assert_eq!(text(&output.stdout), "21ssh");
}

#[test]
fn the_children_of_a_page_inherit_no_descriptor() {
    let list =
        r#"(exec "for n in 3 4 5 6 7 8 9 $(seq 10 99); do test -e /dev/fd/$n && echo $n; done")"#;
    // What the test's own runner has left open is no descriptor of the server's.
    let inherited = text(&run_script(format!("(print {list}) (exit)")).stdout);
    let site = Site::with(&[("views/child.html", &format!("<% (pipe) (print {list}) %>"))]);
    assert_eq!(site.serve().page("/child"), inherited);
}
