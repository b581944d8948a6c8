(load "tests/helpers.lsp")

(define (user-with)
  (Json:object "user" (apply Json:object (args))))

(test "signing up gives the user and a token, and never the password"
  (let (made (api "POST" "/users" nil (user-named "ada")))
    (is (lookup "status" made) 201)
    (is (map first (part made "user")) '("username" "bio" "image" "email" "token"))
    (is (part (api "GET" "/user" (part made "user" "token")) "user" "email") "ada@example.com")
    (is (starts-with (Sql:value "SELECT password FROM users") "$argon2id$"))))

(test "logging in needs the right password"
  (sign-up "ada")
  (is (part (api "POST" "/users/login" nil (user-named "ada")) "user" "username") "ada")
  (is (status-of "POST" "/users/login" nil (user-with "email" "ada@example.com" "password" "a guess")) 401)
  (is (status-of "POST" "/users/login" nil (user-named "nobody")) 401)
  (is (status-of "POST" "/users/login" nil (user-with "email" "ada@example.com")) 422))

(test "a name or an address that is taken is refused"
  (sign-up "ada")
  (is (part (api "POST" "/users" nil (user-named "ada")) "errors")
      '(("username" ("is already taken")) ("email" ("is already taken"))))
  (let (token (sign-up "bob"))
    (is (status-of "PUT" "/user" token (user-with "username" "ada")) 422)
    (is (status-of "PUT" "/user" token (user-with "username" "bob")) 200)))

(test "a change keeps what was not sent, and takes no other column"
  (letn ((token (sign-up "ada"))
         (changed (api "PUT" "/user" token (user-with "bio" "Zoë's <sums> 🪰" "password" "another" "id" 99))))
    (is (part changed "user" "bio") "Zoë's <sums> 🪰")
    (is (part changed "user" "username") "ada")
    (is (Sql:value "SELECT count(*) FROM users WHERE id = 99") 0)
    (is (status-of "POST" "/users/login" nil (user-named "ada")) 401)
    (is (status-of "POST" "/users/login" nil (user-with "email" "ada@example.com" "password" "another")) 200)
    (is (status-of "PUT" "/user" token (user-with "email" "")) 422)
    (is (status-of "PUT" "/user" token (user-with)) 422)))

(test "a bad token is refused, also where a guest is welcome"
  (let (token (sign-up "ada"))
    (is (status-of "GET" "/user") 401)
    (dolist (bad (list "" "nonsense" (chop token 2)
                       (Token:sign "reset" 1 60) (Token:sign "login" 1 -1) (Token:sign "login" 2 60)))
      (is (status-of "GET" "/user" bad) 401)
      (is (status-of "GET" "/articles" bad) 401))))

(test "odd JSON is refused"
  (is (status-of "POST" "/users" nil "{\"user\": ") 400)
  (dolist (odd (list "{}" "[]" "[1]" {{"user": null}} {{"user": 7}} {{"user": "ada"}} {{"user": [1, 2]}}
                     {{"user": {"username": ["a"], "email": {"a": 1}, "password": false}}}
                     {{"user": {"username": "a\u0000", "email": "a@example.com", "password": 12345678}}}))
    (is (status-of "POST" "/users" nil odd) 422))
  (is (Sql:value "SELECT count(*) FROM users") 0))

(test "following shows in a profile, to the follower alone"
  (let ((ada (sign-up "ada")) (bob (sign-up "bob")))
    (dotimes (again 2)
      (is (part (api "POST" "/profiles/bob/follow" ada) "profile" "following") true))
    (is (lookup "body" (api "GET" "/profiles/bob"))
        {{"profile":{"username":"bob","bio":"","image":"","following":false}}})
    (is (part (api "GET" "/profiles/ada" bob) "profile" "following") nil)
    (is (part (api "DELETE" "/profiles/bob/follow" ada) "profile" "following") nil)
    (is (status-of "POST" "/profiles/bob/follow") 401)
    (is (status-of "POST" "/profiles/nobody/follow" ada) 404)))

(test "any site's page may call the API"
  (let (answer (request "OPTIONS" "/api/user" nil '(("headers" (("Origin" "https://front.example")
                                                                ("Access-Control-Request-Method" "PUT"))))))
    (is (lookup "status" answer) 204)
    (is (Json:get answer "headers" "access-control-allow-origin") "*")))
