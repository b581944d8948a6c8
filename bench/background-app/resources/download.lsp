(define (GET) (Response:file "large.bin"))
