; A job runs apart from the request that stored it, and again if it fails.
(define (RUN email)
  (let (user (Sql:row "SELECT * FROM users WHERE email = ?" email))
    (when user
      (Mail:send (list (list "from" (or (env "MAIL_FROM") "Notebook <notebook@example.com>"))
                       (list "to" email)
                       (list "subject" "A new password for your notebook")
                       (list "text" (View:string "mail/_reset.txt" 'name (lookup "name" user) 'token (Accounts:reset-token user))))))))
