; Parameters and cookies for plain CGI scripts. The later of two with one name comes first.

(context 'CGI)

(set 'params
     (reverse (append (form-pairs (or (env "QUERY_STRING") ""))
                      (form-pairs (read-body (int (env "CONTENT_LENGTH") 0 10)) (or (env "CONTENT_TYPE") ""))))
     'cookies
     (reverse (cookie-pairs (or (env "HTTP_COOKIE") ""))))

(define (get name)
  (lookup name params))

; As in newLISP's module, the names are not decoded, and text without pairs gives nil.
(define (get-vars text)
  (when (!= text "")
    (reverse (map (fn (field)
                    (let (at (or (find "=" field) (length field)))
                      (list (slice field 0 at) (url-translate (slice field (+ at 1))))))
                  (parse text "&")))))

(define (get-cookie name)
  (lookup name cookies))

(define (attribute label text)
  (when (regex {[\r\n;]} (string text))
    (throw-error "a cookie may not hold a line break or a semicolon"))
  (if text (string label text ";") ""))

(define (set-cookie name value domain path)
  (print (string "Set-Cookie: " (attribute "" (string name "=" value))
                 (attribute " domain=." domain) (attribute " path=" path) "\n")))
