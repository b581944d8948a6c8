(define (GET) (print "Hello, World!"))
