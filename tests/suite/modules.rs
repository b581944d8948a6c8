//! The bundled modules.

use crate::support::{examples, project, run_script, text};

#[test]
fn the_reference_gives_its_results() {
    let page = std::fs::read_to_string(project("docs/modules.md")).unwrap();
    let blocks = page.split("```lisp").skip(1).map(|rest| rest.split("```").next().unwrap());
    let failures = examples::failures("modules.md", &blocks.collect::<String>());
    assert!(failures.is_empty(), "\n{}", failures.join("\n"));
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
