; Every page and resource can use what an active plugin defines.
(context 'Accounts)

(define (named name)
  (Sql:row "SELECT * FROM users WHERE name = ?" (lower-case name)))

(define (enter user message)
  (Session:clear)
  (Session:set "user" (lookup "id" user))
  (Session:set "name" (lookup "name" user))
  (Session:flash message)
  (Response:redirect (DF:web-root "notebook")))
