(define (GET path) (print "file " path))
