(DF:activate-plugin "db/database_orm")
(new Resource 'Resource.Messages)
(context 'Resource.Messages)

(define (POST)
  (letn (fields (Request:json)
         row (create-dbobj (DF:app-db) "messages"
                           (list (list "author" (lookup "author" fields))
                                 (list "body" (lookup "body" fields)))))
    (unless row (throw-error "the row was not stored"))
    (Response:status 201)
    (Response:json (list (list "author" (lookup "author" fields)) (list "stored" true)))))
