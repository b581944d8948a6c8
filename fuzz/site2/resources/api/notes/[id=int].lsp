(define (GET id)
  (Response:json (list id (Form:check '(("a" list integer (max 9)) ("b" boolean) ("c" url) ("d" date) ("e" email) ("f" file))))))

(define (POST id)
  (Response:json (Form:require '(("a" required text (matches "^a+$")) ("n" number (min 0))) (Request:get "b"))))
