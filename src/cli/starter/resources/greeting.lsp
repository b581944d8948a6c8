(define (GET)
  (Response:json (Json:object "hello" (or (Request:get "name") "world"))))
