; The request, for plain CGI scripts. The body is read when it is first asked for.

(context 'Request)

(set '*max-post-length* (or *max-post-length* 4096)
     'domain (or (env "HTTP_HOST") (env "SERVER_NAME"))
     'path (first (parse (append (or (env "REQUEST_URI") (env "SCRIPT_NAME") "/") "?") "?"))
     '_query (form-pairs (or (env "QUERY_STRING") ""))
     '_cookies (map (fn (pair) (list (first pair) (url-translate (replace "+" (last pair) "%2B"))))
                    (cookie-pairs (or (env "HTTP_COOKIE") "")))
     '_form nil
     '_next-segment 0)

(define (method)
  (or (env "REQUEST_METHOD") "GET"))

(define (get?)
  (= (method) "GET"))

(define (post?)
  (= (method) "POST"))

(define (form)
  (when (nil? _form)
    (let (size (int (env "CONTENT_LENGTH") 0 10))
      (when (> size *max-post-length*)
        (throw-error (string "the body has " size " bytes, and Request:*max-post-length* is " *max-post-length*)))
      (set '_form (form-pairs (read-body size) (or (env "CONTENT_TYPE") "")))))
  _form)

; Without a name, each of these gives all its pairs.
(define (get name)
  (if name (lookup name _query) _query))

(define (post name)
  (if name (lookup name (form)) (form)))

(define (cookie name)
  (if name (lookup name _cookies) _cookies))

(define (cookie? name)
  (true? (assoc name _cookies)))

(define (segments)
  (map (fn (part) (url-translate (replace "+" part "%2B"))) (clean empty? (parse path "/"))))

(define (segment number)
  (cond (number (nth number (segments)))
        ((< _next-segment (length (segments))) (nth (- (++ _next-segment) 1) (segments)))
        (true nil)))
