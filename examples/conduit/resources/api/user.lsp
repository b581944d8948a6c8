(define (GET)
  (Users:answer (Users:me-or-401)))

(define (PUT)
  (let (id (Users:me-or-401))
    (Sql:update "users" (Users:sent 'filled id) (list (list "id" id)))
    (GET)))
