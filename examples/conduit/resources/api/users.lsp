(define (POST)
  (Users:answer (lookup "id" (Sql:insert "users" (Users:sent 'required))) 201))
