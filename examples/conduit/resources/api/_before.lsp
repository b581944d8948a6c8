(Response:cors "*")

(when HTTP_AUTHORIZATION
  (let (id (Token:verify "login" (regex-captcha {^Token (.+)} HTTP_AUTHORIZATION)))
    (Request:value "user" (or (Sql:value "SELECT id FROM users WHERE id = ?" id)
                              (Response:fail 401 "the token is wrong, or has expired")))))
