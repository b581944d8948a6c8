; HTTP/1.0 messages as strings.

(context 'Http)

(set 'reasons
     '((200 "OK") (201 "Created") (202 "Accepted") (204 "No Content") (206 "Partial Content")
       (301 "Moved Permanently") (302 "Found") (303 "See Other") (304 "Not Modified")
       (307 "Temporary Redirect") (308 "Permanent Redirect")
       (400 "Bad Request") (401 "Unauthorized") (403 "Forbidden") (404 "Not Found")
       (405 "Method Not Allowed") (409 "Conflict") (410 "Gone")
       (500 "Internal Server Error") (501 "Not Implemented") (502 "Bad Gateway")
       (503 "Service Unavailable")))

(define (line)
  (let (text (apply string (args)))
    (when (regex {[\r\n]} text)
      (throw-error "a line of an HTTP message may not hold a line break"))
    (append text "\r\n")))

(define (header-lines headers)
  (join (map (fn (header) (line (first header) ": " (last header))) (or headers '()))))

(define (format-request method path headers content)
  (string (line (upper-case method) " " (or path "/") " HTTP/1.0")
          (header-lines headers)
          (if content (line "Content-Length: " (length content)) "")
          "\r\n"
          (or content "")))

(define (timestamp)
  (let (utc (date-list (date-value)))
    (format "%s, %02d %s %d %02d:%02d:%02d GMT"
            ('("Sun" "Mon" "Tue" "Wed" "Thu" "Fri" "Sat") (% (+ 4 (/ (date-value) 86400)) 7))
            (utc 2)
            ('("Jan" "Feb" "Mar" "Apr" "May" "Jun" "Jul" "Aug" "Sep" "Oct" "Nov" "Dec") (- (utc 1) 1))
            (utc 0) (utc 3) (utc 4) (utc 5))))

(define (format-response content code content-type headers)
  (string (line "HTTP/1.0 " (or code 200) " " (lookup (or code 200) reasons -1 ""))
          (line "Connection: close")
          (line "Content-Type: " (or content-type "text/html"))
          (line "Date: " (timestamp))
          (line "Content-Length: " (length content))
          (header-lines headers)
          "\r\n"
          content))

(define (parse-header text)
  (when (regex {^([^:]+):\s*(.*?)\s*$} text)
    (list (lower-case $1) $2)))

(define (parse-request request)
  (letn (gap (regex {\r?\n\r?\n} request)
         lines (parse (if gap (0 (gap 1) request) request) {\r?\n} 0)
         start (and lines (regex {^(\S+) +(\S+) +HTTP/(\S+)} (first lines))))
    (unless start
      (throw-error "not an HTTP request"))
    (list (list "method" (start 3))
          (list "path" (start 6))
          (list "http-version" (start 9))
          (list "headers" (clean nil? (map parse-header (rest lines))))
          (list "content" (if gap ((+ (gap 1) (gap 2)) request) "")))))
