(define (as-json row)
  (Json:object "id" (lookup "id" row)
               "body" (lookup "body" row)
               "createdAt" (lookup "created_at" row)
               "updatedAt" (lookup "created_at" row)
               "author" (Users:profile row)))

(define (comments condition value)
  (map as-json (Sql:rows (string "SELECT c.id, body, created_at, " Users:PROFILE
                                 " FROM comments c JOIN users u ON u.id = c.author_id WHERE " condition " ORDER BY c.id")
                         (Users:me) value)))

(define (GET slug)
  (Response:json (Json:object "comments" (comments "article_id = ?" (Articles:id-of slug)))))

(define (POST slug)
  (letn ((known (Json:object "author_id" (Users:me-or-401) "article_id" (Articles:id-of slug)
                             "created_at" (Json:time)))
         (sent (Form:require '(("body" required text (max 100000))) (Request:get "comment")))
         (id (lookup "id" (Sql:insert "comments" (append known sent)))))
    (Response:json (Json:object "comment" (first (comments "c.id = ?" id))))))
