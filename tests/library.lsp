; The framework's utilities, objects and plugins, as a plain script has them.

(module "dragonfly.lsp")
(list DF DRAGONFLY_MAJOR DRAGONFLY_MINOR DRAGONFLY_VERSION NEWLISP64) ;=> (Dragonfly 0 75 "Version 0.75" true)

; Utilities
(map basename '("/a/b.txt" "b" "/a/b/" "/")) ;=> ("b.txt" "b" "b" "/")
(map dirname '("/a/b.txt" "b" "/a" "a//b/")) ;=> ("/a" "." "/" "a")
(map file-ext '("a.tar.gz" "a.d/b" ".profile")) ;=> ("gz" nil nil)
(map del-ext '("x/a.tar.gz" "a.d/b")) ;=> ("x/a.tar" "a.d/b")
(list (regex-captcha {(\d+)-(\d+)} "12-34") (regex-captcha {(A)(B)} "ab" 1 2) (regex-captcha "x" "y")) ;=> ("12" "b" nil)
(new Tree 'Table) (into-ctx-assoc Table '(("k" 1) ("j" nil)))
(Table) ;=> (("j" nil) ("k" 1))
(set 'pairs '((a 1) (b 2 3) (b 4)))
(setf (<- 'a pairs) 9)
(list (extract '(b ?) 'pairs) (extract '(c *) 'pairs) (<- 'a pairs)) ;=> ((b 4) nil 9)
(SET_DF_SELF "/srv//site/a.html")
(list DF_SELF DF_SELF_DIR) ;=> ("/srv/site/a.html" "/srv/site")
(get-ptr (pack "Lu" 7)) ;=> 7
(throw-not-implemented) ;=> ERR: user error : not implemented
(DF:html-escape "<" 1 "&") ;=> "&lt;1&amp;"

(define (double x) (* 2 x))
(define-smacro (twice x) (let (y (eval x)) (double y)))
(let (x 3 y 4) (list (twice x) (twice y) (context? twice))) ;=> (6 8 true)
(wrap-func double (fn (x) (+ 1 (wrapped-func x))))
(wrap-func double (fn (x) (* 10 (wrapped-func x))))
(double 2) ;=> 50

; Objective newLISP
(set 'freed '())
(new-class 'Named) (define (Named:greet) (string "I am " Named:name))
(new-class 'Animal) (define (Animal:dealloc) (push Animal:name freed))
(new-class 'Dog Animal '(Named))
(define (Dog:Dog name) (set 'Dog:name name))
(set 'rex (instantiate Dog "Rex"))
(list rex (rex:greet) rex:@class rex:@super rex:@self rex:@self-sym rex:@rc) ;=> (Dog#1 "I am Rex" Dog Animal Dog#1 Dog#1 1)
(map (fn (class) (implements? class rex)) (list Dog Animal Named ObjNL Table)) ;=> (true true true true nil)
(list (instantiate Dog nil) freed) ;=> (nil (nil))
(set 'tom (instantiate Dog "Tom") 'rex:friend tom)
(list (rex:equals rex) (rex:equals tom) (. rex friend name) (.& rex friend name)) ;=> (true nil "Tom" Dog#3:name)
(setf (. rex friend name) "Tim")
(new-class 'Loud) (define (Loud:bark) (upper-case Loud:name)) (add-interface Loud tom)
(list (tom:bark) (implements? Loud tom) (implements? Loud rex)) ;=> ("TIM" true nil)
(retain rex) (release rex)
(list rex:@rc (release rex) rex (first freed)) ;=> (1 true nil "Rex")
(autorelease tom) ;=> ERR: user error : autorelease needs a pool: call push-autorelease-pool first
(push-autorelease-pool) (autorelease tom) (push-autorelease-pool) (pop-autorelease-pool)
(list (context? tom) (pop-autorelease-pool) (context? tom)) ;=> (true true nil)

; Plugins
(DF:activate-plugin "artfulcode")
(DF:activate-plugin "sesion") ;=> ERR: user error : there is no plugin "sesion", neither in plugins-inactive nor bundled; did you mean "session"?
(list (Json:lisp->json '((a 1) ("b" (2 nil)))) (Json:lisp->json Table)) ;=> ("{\"a\":1,\"b\":[2,null]}" "{\"j\":null,\"k\":1}")
(map Json:json->lisp '({{"a": [true, false, null]}} "5")) ;=> ((("a" (true nil nil))) 5)
(set 'message (Http:format-request "post" "/p" '(("Host" "h")) "a=1")) ;=> "POST /p HTTP/1.0\r\nHost: h\r\nContent-Length: 3\r\n\r\na=1"
(Http:parse-request message) ;=> (("method" "POST") ("path" "/p") ("http-version" "1.0") ("headers" (("host" "h") ("content-length" "3"))) ("content" "a=1"))
(replace {Date: \w{3}, \d\d \w{3} \d{4} [\d:]{8} GMT} (Http:format-response "hi" 404 "text/plain") "Date" 0) ;=> "HTTP/1.0 404 Not Found\r\nConnection: close\r\nContent-Type: text/plain\r\nDate\r\nContent-Length: 2\r\n\r\nhi"
(DF:activate-plugin "password")
(set 'hashed (Password:hash "sesame"))
(list (0 10 hashed) (= hashed (Password:hash "sesame"))) ;=> ("$argon2id$" nil)
(list (Password:verify "sesame" hashed) (Password:verify "Sesame" hashed) (Password:verify "sesame" nil)) ;=> (true nil nil)

; The modules for plain CGI scripts that need no request
(module "response.lsp")
(Response:redirect "/a") ;=> "Status: 302 Found\nLocation: /a\n\n"
(Response:not-found "é") ;=> "Status: 404 Not Found\nContent-type: text/html; charset=utf-8\nContent-Length: 2\n\né"
(Response:header "X" "a\nb") ;=> ERR: user error : a header may not hold a line break
(new Response 'Reply)
(Reply:write "a" 1) (Reply:header "Content-Type" "text/x") (Reply:header "content-type" "text/plain")
(Reply:set-cookie "a" "x; y" nil "/" 86400) (Reply:set-cookie "b" 1) (Reply:delete-cookie "b")
(list (Reply:header? "CONTENT-TYPE") (Reply:headers) (Reply:cookie-set? "a" nil "/") (Reply:cookie-set? "b")) ;=> (true (("content-type" "text/plain")) true nil)
(Reply) ;=> "Status: 200 OK\ncontent-type: text/plain\nContent-Length: 2\nSet-Cookie: a=x%3B%20y; path=/; expires=Fri, 02 Jan 1970 00:00:00 GMT\nSet-Cookie: b=; expires=Thu, 01 Jan 1970 00:00:00 GMT\n\na1"
(set 'Response:_response (fn (code content) (list code content)))
(list (Response "x") (Response:error "y")) ;=> ((200 "x") (500 "y"))
