(define (GET tag) (print tag))
