//! The plugin `fetch`, against a site of our own.

use crate::support::examples;
use crate::support::services::free_port;

const ECHO: &str = r#"
(define (POST) (Response:json (list REQUEST_METHOD CONTENT_TYPE HTTP_X_KEY (Request:body))))
(define (GET) (Response:redirect "/gone"))
(define (PUT) (sleep 5000))
(define (PATCH) (print "no JSON"))
(define (DELETE) nil)"#;

const CASES: &str = r#"(module "dragonfly.lsp") (DF:activate-plugin "fetch" "json")
(define (why? part work) (if (catch (work) 'why) why (or (true? (find part why)) why)))
(set 'answer (Fetch:request "POST" echo '(("body" "a") ("headers" (("X-Key" "k") ("Content-Type" "text/plain"))))))
(list (lookup "status" answer) (Json:get answer "headers" "content-type")) ;=> (200 "application/json; charset=utf-8")
(Json:read (lookup "body" answer)) ;=> ("POST" "text/plain" "k" "a")
(Fetch:json "POST" echo (Json:object "a" '())) ;=> ("POST" "application/json" null "{\"a\":[]}")
(Fetch:json "DELETE" echo) ;=> nil
(lookup "status" (Fetch:request "GET" echo)) ;=> 404
(lookup "status" (Fetch:request "GET" echo '(("no-redirects" true)))) ;=> 302
(why? "/echo answered 404: " (fn () (Fetch:json "GET" (string echo "?key=secret")))) ;=> true
(why? "is not JSON" (fn () (Fetch:json "PATCH" echo))) ;=> true
(why? "got no answer" (fn () (Fetch:request "PUT" echo '(("timeout" 0.1))))) ;=> true
(why? "got no answer" (fn () (Fetch:request "GET" closed))) ;=> true
(why? "one line of text" (fn () (Fetch:request "GET" echo '(("headers" (("X-Key" "a\r\nX-B: b"))))))) ;=> true
(why? "starts with http" (fn () (Fetch:request "GET" "file:///no/such/file"))) ;=> true
(why? "timout" (fn () (Fetch:request "GET" echo '(("timout" 1))))) ;=> true
"#;

#[test]
fn answers_are_values_and_failures_are_errors() {
    let site = super::site(&[("resources/echo.lsp", ECHO)]);
    let server = site.serve();
    let urls = format!(
        "(set 'echo {:?} 'closed \"http://127.0.0.1:{}/\")",
        server.url("/echo"),
        free_port()
    );
    let failures = examples::failures("fetch", &(urls + CASES));
    assert!(failures.is_empty(), "\n{}", failures.join("\n"));
}
