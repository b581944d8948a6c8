(define (GET) (print "the feed " (or helper "alone")))
