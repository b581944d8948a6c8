(new-class 'Postgres DF.DB)

(context Postgres)

(define (Postgres:open url)
  (connect (fn () (DF.Driver:open-url "postgres" url))))
