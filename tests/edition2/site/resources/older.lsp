(new Resource 'Resource.Older)
(context Resource.Older)

(define (GET id) (print "older " id))
(define (sing id kind) (print "sings " id " " kind " " (Request:value "way")))
