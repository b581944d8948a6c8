(define (favorite slug)
  (list (list "user_id" (Users:me-or-401)) (list "article_id" (Articles:id-of slug))))

(define (POST slug)
  (Sql:upsert "favorites" (favorite slug))
  (Articles:answer slug))

(define (DELETE slug)
  (Sql:delete "favorites" (favorite slug))
  (Articles:answer slug))
