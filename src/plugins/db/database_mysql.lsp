(new-class 'MySQL DF.DB)

(context MySQL)

(define (MySQL:open url)
  (connect (fn () (DF.Driver:open-url "mysql" url))))
