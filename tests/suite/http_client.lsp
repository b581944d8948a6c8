; http_client.rs sets the ports `plain`, `other` and `secure`, and the last one's `certificate`.
; It leaves no proxy variable set.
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

; The first request is sent as written, and a redirect is resolved.
(define (target request) ((parse request " ") 1))
(target (get-url (at {/a/../b/./%2e\'"|?c='"}))) ;=> "/a/../b/./%2e\\'\"|?c='\""
(map (fn (place) (target (get-url (at (string "/a/b/to?" place))))) '("../x" "./x" "../../../x" ".." "x/../y?../z" "?q" "/c/../d" "x%2Fy")) ;=> ("/a/x" "/a/b/x" "/x" "/a/" "/a/b/y?../z" "/a/b/to?q" "/d" "/a/b/x%2Fy")
(get-url (at (string "/to?//127.0.0.1:" other "/code"))) ;=> "(+ 1 2)"
(map (fn (place) (get-url (at (string "/to?" place)))) '("file:///no/such/file" "mailto:me")) ;=> ("ERR: HTTP bad formed URL" "ERR: HTTP bad formed URL")

; A 303 drops the body with all that describes it, and a 307 keeps both.
(setq described "Content-length: 3\r\nCONTENT-TYPE: a/b\r\nContent-Encoding: c\r\nKey: 1\r\n")
(lines (post-url (at "/303") "abc" "a/b" 5000 described)) ;=> ("GET / HTTP/1.1" "Host: 127.0.0.1:PORT" "Key: 1" "Connection: close" "" "")
(2 (lines (append-file (at "/303") "abc"))) ;=> ("User-Agent: newLISP v10705" "Connection: close" "" "")
(2 (lines (post-url (at "/307") "abc" "a/b" 5000 described))) ;=> ("Content-length: 3" "CONTENT-TYPE: a/b" "Content-Encoding: c" "Key: 1" "Connection: close" "" "abc")

; Servers that bend the rules are understood, and their lines are given as they came.
(define (answered response (options "")) (post-url (at "/say") response "a/b" options 60000))
(define (chunked text) (answered (string "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n" text)))
(answered "HTTP/1.0 200\nA b : c\n folded\nno colon\ncontent-length:2\n\nabc" "list") ;=> ("A b : c\n folded\nno colon\ncontent-length:2\n\n" "ab" "HTTP/1.0 200\n" 200)
(map (fn (status) (last (answered (string status "\r\n\r\n") "list"))) '("HTTP/2 200" "HTTP/1.1\t201\tA" "HTTP/1.1 99 A" "HTTP/1.1 1000 A")) ;=> (200 201 99 1000)
(answered (string "HTTP/1.1 200 OK\r\n" (dup "Set-Cookie: a=b\r\n" 1000) "Content-Length: +2\r\n\r\nabc")) ;=> "ab"
(map chunked (list "2\nab\n1 \nc\n0\n" (string "2;" (dup "x" 200) "\r\nab\r\n0\r\nTrailer: 1\r\n\r\n"))) ;=> ("abc" "ab")
(answered "HTTP/1.0 200 OK\r\nContent-Length: x\r\nTransfer-Encoding: Chunked\r\n\r\n1\r\na\r\n0\r\n") ;=> "a"
(answered "HTTP/1.1 304 Same\r\nContent-Length: x\r\n\r\n") ;=> ""

; A body whose end is in doubt is an error.
(define (sized lengths) (answered (string "HTTP/1.1 200 OK\r\nContent-Length: " lengths "\r\n\r\nabc")))
(map sized '("2\r\ncontent-length: 2" "2, 2" "0" "-1" "")) ;=> ("ab" "ab" "" "ERR: HTTP error in header" "ERR: HTTP error in header")
(unique (map sized '("2\r\ncontent-length: 3" "3, 2"))) ;=> ("ERR: HTTP error in header: the lengths differ")
(unique (map chunked '("2\r\nabc\r\n0\r\n\r\n" "2\r\nab \r\n0\r\n\r\n"))) ;=> ("ERR: HTTP error in chunked format: a chunk is longer than its size")
(unique (map chunked '("9\r\nab" "2\r\nab\r\n" "x\r\n" "\r\n" "10000000000000000\r\n"))) ;=> ("ERR: HTTP error in chunked format")
(map answered (list "" "HTTP/1.1 200 OK\r\nA: b" (string "HTTP/1.1 200 OK\r\n" (dup "A: b\r\n" 200000) "\r\n"))) ;=> ("ERR: HTTP no response from server" "ERR: HTTP error in header" "ERR: HTTP error in header")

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

; An answer may come while the body, which is more than the sockets hold, is still being sent.
(setq upload (dup "x" 30000000))
(define (early path) (unique (map (fn (port) (put-url (at (string "/early/" path) port) upload 20000)) (list plain secure))))
(early "close") ;=> ("ERR: HTTP/1.1 413 Too Large\r\nno")
(early "unsized") ;=> ("ERR: HTTP/1.1 413 Too Large\r\nno")
(early "stall") ;=> ("ERR: HTTP/1.1 413 Too Large\r\nno")
(early "drain") ;=> ("ERR: HTTP/1.1 413 Too Large\r\nno")
(early "redirect") ;=> ("30000000")
(early "continue") ;=> ("30000000")
(map length (early "echo")) ;=> (30000000)
(early "hang-up") ;=> ("ERR: HTTP transfer failed")
(put-url (at "/early/deaf") upload 100) ;=> "ERR: Operation timed out"

(env "HTTP_PROXY" (at "" other))
(first (lines (get-url (at "/code")))) ;=> "GET http://127.0.0.1:PORT/code HTTP/1.1"
