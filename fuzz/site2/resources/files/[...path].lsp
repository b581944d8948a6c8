(define (GET path) (print "echo:" (DF:html-escape path)))
