(define (GET slug) (print "article " slug "|" (Request:get "slug")))
(define (POST slug) (GET slug) (print "|" (lookup "slug" (Form:require '(("slug"))))))
