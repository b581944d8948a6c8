(define (RUN))
