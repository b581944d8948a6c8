(new Resource 'Resource.Greeting)
(context Resource.Greeting)

(define (GET)
  (Response:json (list (list "hello" (or ($GET "name") "world")))))
