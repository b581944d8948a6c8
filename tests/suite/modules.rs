//! The bundled modules.

use crate::support::services::Service;
use crate::support::{examples, project, run_script, text};

/// Makes `module` look where nothing is installed.
const WITHOUT_NEWLISP: &str = r#"(env "NEWLISPDIR" (real-path))"#;

#[track_caller]
fn assert_examples(source: &str) {
    let failures = examples::failures("examples", &format!("{WITHOUT_NEWLISP} {source}"));
    assert!(failures.is_empty(), "\n{}", failures.join("\n"));
}

#[test]
fn the_reference_gives_its_results() {
    let page = std::fs::read_to_string(project("docs/modules.md")).unwrap();
    let blocks = page.split("```lisp").skip(1).map(|rest| rest.split("```").next().unwrap());
    assert_examples(&blocks.collect::<String>());
}

#[test]
fn bundled_modules_win_and_others_load_from_disk() {
    let output = run_script(
        r#"(make-dir "modules")
           (write-file "modules/crypto.lsp" "(print 'disk)")
           (write-file "modules/extra.lsp" "(print 'extra)")
           (write-file "usr.lsp" "(print '+own)")
           (env "NEWLISPDIR" (real-path))
           (module "crypto.lsp") (module "extra.lsp") (load "usr.lsp")
           (print (length (crypto:md5 ""))) (exit)"#,
    );
    assert_eq!(text(&output.stdout), "extra+own32");
}

#[test]
fn die_writes_to_standard_error() {
    let output = run_script(r#"(module "misc.lsp") (die nil 'one "two") (die 7 3)"#);
    assert_eq!((text(&output.stderr).as_str(), output.status.code()), ("one two\n3\n", Some(7)));
}

#[test]
fn hmac_hashes_a_long_key() {
    // RFC 2202, the sixth case for SHA-1.
    let output = run_script(
        r#"(module "crypto.lsp")
           (setq message "Test Using Larger Than Block-Size Key - Hash Key First")
           (print (format "%llx" (unpack ">Lu" (crypto:hmac crypto:sha1 message (dup "\170" 80)))))
           (exit)"#,
    );
    assert_eq!(text(&output.stdout), "aa4ae5e15272d00e");
}

#[test]
fn an_installed_file_wins_over_a_fallback() {
    assert_examples(
        r#"(make-dir "modules")
           (setq names '("getopts.lsp" "mysql.lsp" "smtp.lsp"))
           (map module names) (map context? (list getopts MySQL SMTP)) ;=> (true true true)
           (dolist (file names) (write-file (string "modules/" file) "'installed"))
           (map module names) ;=> (installed installed installed)"#,
    );
}

#[test]
fn modules_take_what_newlisps_own_do() {
    assert_examples(
        r#"(module "crypto.lsp") (module "cgi.lsp")
           (crypto:sha1 nil) ;=> "da39a3ee5e6b4b0d3255bfef95601890afd80709"
           (= (crypto:md5) (crypto:md5 '()) (crypto:md5 "")) ;=> true
           (CGI:get-vars "a=1&b+c=x+y%21&d&f=1=2") ;=> (("f" "1=2") ("d" "") ("b+c" "x y!") ("a" "1"))
           (CGI:get-vars "") ;=> nil"#,
    );
}

#[test]
fn getopts_reads_options_and_names_what_is_wrong() {
    let usage = "Usage: script.lsp [options]\n\t -h                \t\n\t -o file           \tOutput\n\
                 \t -v                \tMore\n\t--output file           \tOutput\n\t--verbose                \t";
    for (line, expected, code) in [
        ("a -vv - b", r#"(("a" "-" "b") 2 nil)"#, 0),
        ("-voX c", r#"(("c") 1 "X")"#, 0),
        ("-vo -v --verbose", r#"(() 2 "-v")"#, 0),
        ("--output=a=b -- -v", r#"(("-v") nil "a=b")"#, 0),
        ("--output é y", r#"(("y") nil "é")"#, 0),
        ("-h", usage, 0),
        ("-v%", r#"Unrecognized option "%" {-v%}"#, 1),
        ("--verb", r#"Unrecognized option "verb" {--verb}"#, 1),
        ("-o", r#"No argument supplied for option "o" {-o}"#, 1),
        ("--output=", r#"No argument supplied for option "output" {--output=}"#, 1),
        ("--verbose=3", r#"Option "verbose" doesn't take an argument! {--verbose=3}"#, 1),
    ] {
        let output = run_script(format!(
            r#"{WITHOUT_NEWLISP} (module "getopts.lsp")
               (shortopt "v" (exit 9) nil "Replaced")
               (shortopt "o" (setq file getopts:arg) "file" "Output")
               (shortopt "v" (++ level) nil "More")
               (shortopt "h" (getopts:usage))
               (longopt "verbose" (++ level))
               (longopt "output" (setq file getopts:arg) "file" "Output")
               (println (list (getopts (parse "{line}" " ")) level file)) (exit)"#
        ));
        assert_eq!(text(&output.stdout), format!("{expected}\n"));
        assert_eq!(output.status.code(), Some(code), "{line}");
    }
}

#[test]
#[ignore = "needs aiosmtpd"]
fn smtp_sends_mail_or_says_why_not() {
    let (plain, secure) = (Service::smtp("plain"), Service::smtp("starttls"));
    assert_examples(&format!(
        r#"(module "smtp.lsp") (setq plain "127.0.0.1:{}" secure "127.0.0.1:{}") (env "SSL_CERT_FILE" "{}")
           (define (fails? part) (and (not (apply SMTP:send-mail (args))) (find part (SMTP:get-error-text)) true))
           (fails? "User unknown" "a@example.com" "nobody@example.com" "s" "t" plain) ;=> true
           (fails? "no line break" "a@example.com" "b@example.com" "s\r\nBcc: c@example.com" "t" plain) ;=> true
           (fails? "must be a host" "a@example.com" "b@example.com" "s" "t" "127.0.0.1:x") ;=> true
           (fails? "535" "a@example.com" "b@example.com" "s" "t" secure "me@example.com" "wrong") ;=> true
           (SMTP:send-mail "a@example.com" "<b@example.com>" "Caf\233" "one\n.\ntwo" plain) ;=> true
           (SMTP:get-error-text) ;=> nil
           (SMTP:send-mail "a@example.com" "b@example.com" "Café" "one\n.\ntwo" secure "me@example.com" "se/cret") ;=> true"#,
        plain.port,
        secure.port,
        secure.folder().join("cert.pem").display()
    ));
    for (server, is_encrypted) in [(plain, false), (secure, true)] {
        let mail = std::fs::read(server.folder().join("mails.json")).unwrap();
        let mail: serde_json::Value = serde_json::from_slice(&mail).unwrap();
        assert_eq!([&mail["subject"], &mail["text"]], ["Café", "one\n.\ntwo"]);
        assert_eq!(mail["recipients"][0], "b@example.com");
        assert_eq!(mail["is_encrypted"], is_encrypted);
    }
}

#[test]
#[ignore = "needs MariaDB"]
fn mysql_gives_what_the_c_client_does() {
    let server = Service::mariadb(&[]);
    let cases = include_str!("../db/mysql_module.lsp");
    assert_examples(&format!(r#"(setq port "{}") {cases}"#, server.port));
}
