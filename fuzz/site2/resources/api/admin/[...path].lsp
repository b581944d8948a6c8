(define (GET) (print "<private>"))
