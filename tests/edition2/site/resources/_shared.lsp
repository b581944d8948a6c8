(define (GET) (print "secret"))
