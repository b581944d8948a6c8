(context 'Users)

; The visitor's id, which _before.lsp has taken from the token. A guest has none.
(define (me) (Request:value "user"))

(define (me-or-401)
  (or (me) (Response:fail 401 "this needs the header Authorization: Token ...")))

(define (id-of username)
  (or (Sql:value "SELECT id FROM users WHERE username = ?" username)
      (Response:fail 404 "there is no such user")))

; The fields of a sign-up, where they are `required`, or of a change, where they are `filled`.
(define (sent presence id)
  (let (fields (Form:require (list (list "username" presence 'text '(max 60) '(unique "users" id))
                                   (list "email" presence 'email '(unique "users" id))
                                   (list "password" presence 'text '(max 1000))
                                   '("bio" text (max 2000))
                                   '("image" text (max 2000)))
                             (Request:get "user")))
    (when (lookup "password" fields)
      (setf (lookup "password" fields) (Password:hash $it)))
    (or fields (Response:fail 422 "send at least one field of the user"))))

(define (public row)
  (Json:object "username" (lookup "username" row)
               "bio" (or (lookup "bio" row) "")
               "image" (or (lookup "image" row) "")))

(define (answer id (status 200))
  (let ((row (Sql:row "SELECT * FROM users WHERE id = ?" id))
        (token (Token:sign "login" id (* 30 24 3600))))
    (Response:json (Json:object "user" (append (public row) (Json:object "email" (lookup "email" row) "token" token)))
                   status)))

; The columns of the users `u` that `profile` needs. The parameter is the visitor's id.
(constant 'PROFILE "u.username, u.bio, u.image,
  EXISTS (SELECT 1 FROM follows WHERE follower_id = ? AND followed_id = u.id) AS following")

(define (profile row)
  (append (public row) (Json:object "following" (Json:bool (lookup "following" row)))))

(define (answer-profile username)
  (let (row (Sql:row (string "SELECT " PROFILE " FROM users u WHERE u.id = ?") (me) (id-of username)))
    (Response:json (Json:object "profile" (profile row)))))
