(new Resource 'Resource.Hello)
(context 'Resource.Hello)

(define (GET)
  (Response:content-type Response:text-type)
  (print "Hello, world!"))
