; http_client.rs sets the ports `plain`, `other` and `secure`, and the last one's `certificate`.
(env "HTTP_PROXY" "")
(define (at path (port plain)) (string (if (= port secure) "https" "http") "://127.0.0.1:" port path))
(define (lines request) (parse (replace {:\d+} request ":PORT" 0) "\r\n"))
(lines (get-url (at "?a b#c"))) ;=> ("GET /?a%20b HTTP/1.1" "Host: 127.0.0.1:PORT" "User-Agent: newLISP v10705" "Connection: close" "" "")
(2 (lines (post-url (at "/") "a=1" "a/b" 60000 "Key: 1\r\n"))) ;=> ("Key: 1" "Connection: close" "Content-type: a/b" "Content-length: 3" "" "a=1")
(map (fn (request) (first (parse request " "))) (list (put-url (at "/") "x") (write-file (at "/") "x") (delete-url (at "/")) (delete-file (at "/")))) ;=> ("PUT" "PUT" "DELETE" "DELETE")
(4 1 (lines (append-file (at "/") "x"))) ;=> ("Pragma: append")
(list (read-file (at "/code")) (load (at "/code")) (save (at "/") 'at)) ;=> ("(+ 1 2)" 3 true)
(get-url (at "/missing")) ;=> "ERR: HTTP/1.1 404 Not Found\r\ngone"
(get-url (at "/missing") "list") ;=> ("Content-Length: 4\r\n\r\n" "gone" "HTTP/1.1 404 Not Found\r\n" 404)
(get-url (at "/code") "header" 60000) ;=> "Content-Length: 7\r\n\r\n"
(load (at "/missing")) ;=> ERR: problem accessing file : "ERR: HTTP/1.1 404 Not Found\r\ngone"
(map get-url (map at '("/chunks" "/unsized" "/to?code" "/to?/code"))) ;=> ("abc" "to the end" "(+ 1 2)" "(+ 1 2)")
(get-url (at "/to?code") "raw") ;=> "moved"
(map (fn (path) (get-url (at path)) (first (net-error))) '("/short" "/junk" "/loop")) ;=> (21 22 22)
(get-url (at "/silent") 20) ;=> "ERR: Operation timed out"

; Text in a URL or a content type cannot add a header, and secrets stay with their site.
(first (lines (get-url (at "/a\r\nForged: 1")))) ;=> "GET /a%0D%0AForged:%201 HTTP/1.1"
(post-url (at "/") "" "a/b\r\nForged: 1") ;=> "ERR: HTTP error in header"
(2 -3 (lines (get-url (at "/to?/") 60000 "Cookie: a\r\nKey: 1\r\n"))) ;=> ("Cookie: a" "Key: 1")
(2 -3 (lines (get-url (at (string "/to?" (at "/" other))) 60000 "Cookie: a\r\nKey: 1\r\n"))) ;=> ("Key: 1")
(3 1 (lines (get-url (replace "//" (at "/") "//me:pw@")))) ;=> ("Authorization: Basic bWU6cHc=")

(setq moved 0)
(xfer-event (fn (size) (++ moved size)))
(list (length (get-url (at "/large"))) moved (xfer-event nil)) ;=> (1000000 1000000 nil)

(0 48 (get-url (at "/code" secure))) ;=> "ERR: Connection failed: invalid peer certificate"
(write-file "trusted.pem" certificate)
(env "SSL_CERT_FILE" "trusted.pem")
(list (length (get-url (at "/large" secure))) (put-url (at "/size" secure) (dup "x" 3000000))) ;=> (1000000 "3000000")
(get-url (at "/unsized" secure)) ;=> "to the end"

(env "HTTP_PROXY" (at "" other))
(first (lines (get-url (at "/code")))) ;=> "GET http://127.0.0.1:PORT/code HTTP/1.1"
