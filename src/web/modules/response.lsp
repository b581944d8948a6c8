; Responses as strings, for plain CGI scripts to print.

(context 'Response)

(set '_headers '() '_cookies '() '_content ""
     '_reasons '((200 "OK") (302 "Found") (404 "Not Found") (500 "Internal Error")))

(define (one-line text)
  (when (regex {[\r\n]} (string text))
    (throw-error "a header may not hold a line break"))
  (string text))

(define (same-name? name pair)
  (= (lower-case name) (lower-case (first pair))))

(define (Response:write)
  (doargs (text)
    (extend _content (if (string? text) text (string text))))
  true)

(define (header name value)
  (let (pair (list (one-line name) (one-line value))
        at (find name _headers same-name?))
    (if at (setf (_headers at) pair) (push pair _headers -1))
    value))

(define (header? name)
  (true? (find name _headers same-name?)))

(define (headers)
  _headers)

; A cookie is (identity text is-set), where its identity is its name, domain and path.
(define (put-cookie name value domain path expires)
  (when (regex {[;=\s]} (string name (or domain "") (or path "")))
    (throw-error "a cookie's name, domain and path may not hold a semicolon, an equals sign or a blank"))
  (let (identity (list name domain path))
    (pop-assoc (list identity) _cookies)
    (push (list identity
                (string name "=" (replace {[^\w.~-]} (copy (or value "")) (format "%%%02X" (first (unpack "b" $it))) 0)
                        (if domain (string "; domain=" domain) "")
                        (if path (string "; path=" path) "")
                        (if expires (string "; expires=" (http-date expires)) ""))
                (true? value))
          _cookies -1)
    true))

(define (http-date seconds)
  (let (utc (date-list seconds))
    (format "%s, %02d %s %d %02d:%02d:%02d GMT"
            ('("Thu" "Fri" "Sat" "Sun" "Mon" "Tue" "Wed") (% (/ seconds 86400) 7))
            (utc 2)
            ('("Jan" "Feb" "Mar" "Apr" "May" "Jun" "Jul" "Aug" "Sep" "Oct" "Nov" "Dec") (- (utc 1) 1))
            (utc 0) (utc 3) (utc 4) (utc 5))))

(define (set-cookie name value domain path expires)
  (put-cookie name (string value) domain path expires))

(define (delete-cookie name domain path)
  (put-cookie name nil domain path 0))

(define (cookie-set? name domain path)
  (true? (lookup (list (list name domain path)) _cookies)))

(define (header-lines pairs)
  (join (map (fn (pair) (string (first pair) ": " (last pair) "\n"))
             (append pairs (map (fn (cookie) (list "Set-Cookie" (cookie 1))) _cookies)))))

; The whole response. Replace this to change how responses are written.
(define (_response code content)
  (append (string "Status: " code " " (lookup code _reasons -1 "") "\n")
          (header-lines (append (if (header? "Content-type") '() '(("Content-type" "text/html; charset=utf-8")))
                                _headers
                                (list (list "Content-Length" (length content)))))
          "\n"
          content))

(define (Response:Response text)
  (_response 200 (or text _content)))

(define (not-found message)
  (_response 404 (or message "")))

(define (error message)
  (_response 500 (or message "")))

(define (redirect location)
  (string "Status: 302 Found\n" (header-lines (cons (list "Location" (one-line location)) _headers)) "\n"))
