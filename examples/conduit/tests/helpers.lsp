; Calls the API, as the holder of `token` if there is one.
(define (api method path token body)
  (request method (string "/api" path) body
           (list (list "headers" (and token (list (list "Authorization" (string "Token " token))))))))

(define (status-of method path token body)
  (lookup "status" (api method path token body)))

; A part of an answer's JSON.
(define (part answer)
  (apply Json:get (cons (lookup "json" answer) (args))))

(define (user-named name)
  (Json:object "user" (Json:object "username" name "email" (string name "@example.com") "password" "a secret")))

; Gives the new user's token.
(define (sign-up name)
  (is (part (api "POST" "/users" nil (user-named name)) "user" "token")))

(define (article-with)
  (Json:object "article" (apply Json:object (args))))

; Gives the new article's path.
(define (publish token title (tags '()))
  (letn ((article (article-with "title" title "description" "About" "body" "Text" "tagList" tags))
         (made (api "POST" "/articles" token article)))
    (is (lookup "status" made) 201)
    (string "/articles/" (part made "article" "slug"))))

(define (titles path token)
  (map (curry lookup "title") (part (api "GET" path token) "articles")))
