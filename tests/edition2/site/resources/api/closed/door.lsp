(define (GET) (print "open"))
