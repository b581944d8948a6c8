; The functions get the parameters of the path.
(define (GET id)
  (Response:json (Notes:as-json (Notes:by-id id))))

(define (PUT id)
  (Sql:update "notes" (Form:require (Notes:rules 'required)) (Notes:mine id))
  (Notes:announce)
  (GET id))

(define (PATCH id)
  (Sql:update "notes" (Form:require (Notes:rules 'filled)) (Notes:mine id))
  (Notes:announce)
  (GET id))

(define (DELETE id)
  (Notes:by-id id)
  (Sql:delete "notes" (Notes:mine id))
  (Notes:announce))
