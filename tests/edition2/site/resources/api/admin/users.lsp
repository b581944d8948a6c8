(define (GET) (print "users"))
