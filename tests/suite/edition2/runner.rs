//! `dragonfly test`.

use super::{assert_holds, run, site};
use crate::support::site::Site;
use crate::support::{dragonfly, text};

const VISIT: &str = r#"
(define (GET) (print (Session:set "n" (+ 1 (Session:get "n" 0)))))
(define (POST) (Response:json (list (Request:all "a") (Request:get "f" "filename") (Request:get "f" "data") HTTP_X_A)))
(define (PUT) (Sql:insert "t" '(("n" 1))) (oops))"#;

fn with_tests(tests: &str) -> Site {
    site(&[
        ("site/a.txt", "a"),
        ("migrations/1_t.sql", "CREATE TABLE t (n INTEGER); INSERT INTO t VALUES (0);"),
        ("resources/visit.lsp", VISIT),
        ("tests/deep/a_test.lsp", tests),
        ("tests/helper.lsp", "(throw-error \"this is no test\")"),
    ])
}

#[test]
fn each_test_starts_clean_and_leaves_the_site_s_data_alone() {
    let clean = r#"(test "clean"
      (is left nil) (set 'left 1)
      (is (Sql:value "SELECT count(*) FROM t") 1) (request "PUT" "/visit") (is (Sql:value "SELECT count(*) FROM t") 2)
      (Sql:run "CREATE TABLE more (n INTEGER)")
      (is (map (fn (n) (lookup "body" (request "GET" "/visit"))) '(1 2)) '("1" "2")))"#;
    let site = with_tests(&clean.repeat(2));
    let output = dragonfly(site.root())
        .arg("test")
        .env("DATABASE_URL", "sqlite:real.sqlite")
        .output()
        .unwrap();
    assert!(
        text(&output.stdout).ends_with("2 passed, 0 failed.\n") && output.status.success(),
        "{output:?}"
    );
    assert!(!site.path("data").exists() && !site.path("real.sqlite").exists());
}

#[test]
fn a_request_sends_json_forms_files_and_headers() {
    let site = with_tests(
        r#"(define (sent body options) (Json:get (request "POST" "/visit" body options) "json"))
        (test "all"
          (is (sent (Json:object "a" '(1 2))) '((1 2) nil nil nil))
          (is (sent nil '(("form" (("a" ("&" "é")))) ("headers" (("X-A" "h"))))) '(("&" "é") nil nil "h"))
          (is (sent nil '(("form" (("a" 1))) ("files" (("f" "a.png" "data"))))) '(("1") "a.png" "data" nil))
          (is (Json:get (Json:read "[false]")) (list (Json:bool nil)))
          (is (lookup "body" (request "GET" "/a.txt")) "a"))"#,
    );
    assert_eq!(
        run(&site, &["test"]),
        ("ok    tests/deep/a_test.lsp: all\n1 passed, 0 failed.\n".into(), true)
    );
}

#[test]
fn a_failure_shows_its_place_and_both_values_and_the_others_still_run() {
    let site = with_tests(
        r#"(test "sums" (is (+ 1 1) "2"))
(test "a page fails" (is (lookup "status" (request "PUT" "/visit")) 200))
(test "caught" (catch (is nil) 'why))
(test "leaves" (exit))
(test "fine" (is true))"#,
    );
    let (shown, has_passed) = run(&site, &["test"]);
    assert!(!has_passed);
    let parts = [
        "FAIL  tests/deep/a_test.lsp: sums",
        "a_test.lsp:1:14: (+ 1 1)",
        " is 2\n",
        "wanted \"2\"",
        "resources/visit.lsp:4:",
        "ended early",
    ];
    assert_holds(&shown, &parts);
    assert_holds(&shown, &["ok    tests/deep/a_test.lsp: fine", "1 passed, 4 failed."]);
    site.write("tests/test_b.lsp", "(test \"b\" (is nil))");
    assert_holds(&run(&site, &["test"]).0, &["note  tests/test_b.lsp: its tests are not run"]);
    assert!(run(&site, &["test", ".", "fine"]).1 && run(&site, &["test", "fine"]).1);
    assert!(!run(&site, &["test", ".", "absent"]).1);
    site.write("tests/deep/a_test.lsp", "(test \"fine\" (is true))\n(test \"open\" (is true)");
    let (shown, has_passed) = run(&site, &["test"]);
    assert!(!has_passed && shown.contains("missing parenthesis"), "{shown}");
}

#[test]
fn a_new_application_passes_its_tests() {
    let site = Site::with(&[]);
    assert!(run(&site, &["new", "shop"]).1);
    assert_holds(&run(&site, &["test", "shop"]).0, &["2 passed, 0 failed."]);
}
