(define (GET slug id) (Response:json (list slug id)))
