; Each note belongs to the user who is logged in. Guests share those that belong to nobody.
(context 'Notes)

(define (rules presence)
  (list (list "title" presence 'text '(max 200)) '("done" filled boolean)))

(define (owner)
  (list "user_id" (Session:get "user")))

(define (mine id)
  (list (list "id" id) (owner)))

(define (topic) (string "notes/" (Session:get "user" 0)))

(define (announce) (Events:publish (topic) "changed"))

(constant 'MINE "SELECT id, title, done FROM notes WHERE coalesce(user_id, 0) = ?")

(define (all)
  (Sql:rows (string MINE " ORDER BY id DESC LIMIT 200") (Session:get "user" 0)))

(define (by-id id)
  (or (Sql:row (string MINE " AND id = ?") (Session:get "user" 0) id)
      (Response:fail 404 "there is no such note")))

(define (as-json note)
  (Json:object "id" (lookup "id" note) "title" (lookup "title" note) "done" (Json:bool (lookup "done" note))))
