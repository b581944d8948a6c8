; A function named for an HTTP method answers that method.
(define (GET)
  (Response:json (map Notes:as-json (Notes:all))))

(define (POST)
  (let (note (Sql:insert "notes" (cons (Notes:owner) (Form:require (Notes:rules 'required)))))
    (Notes:announce)
    (Response:header "Location" (DF:web-root (string "notes/" (lookup "id" note))))
    (Response:json (Notes:as-json note) 201)))
