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

(constant 'PASSWORD '("password" required "A password is needed." text (min 8) "A password has at least 8 characters."))

; The token holds a trace of the password's hash, so it works only until the password changes.
(define (mark user) (list (lookup "id" user) (crc32 (lookup "password" user))))

(define (reset-token user) (Token:sign "reset" (mark user) 3600))

(define (by-reset-token token)
  (letn ((signed (Token:verify "reset" token))
         (user (and signed (Sql:row "SELECT * FROM users WHERE id = ?" (first signed)))))
    (and user (= signed (mark user)) user)))
