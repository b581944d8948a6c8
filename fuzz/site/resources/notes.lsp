; <private>
(new Resource 'Resource.Notes)
(context 'Resource.Notes)

(define (GET id kind) (Response:json (list id kind)))
(define (POST) (Request:json) (print "stored"))
(define (show id) (print id))
