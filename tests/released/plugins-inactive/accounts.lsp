; Inactive plugins load when a page asks for them.
(DF:activate-plugin "db/database_orm" "password" "session")

(context 'Accounts)

(define (find-user name)
  (find-dbobj (DF:app-db) "users" '("*") (list (list "name" (lower-case name)))))

(define (enter user message)
  (Session:clear)
  (Session:set "user" (user:id))
  (Session:set "name" (user:name))
  (Session:flash message)
  (Response:redirect (DF:web-root "notebook")))

; These two redirect if they succeed, and otherwise say what is wrong.
(define (sign-up name password)
  (cond ((not (regex {^\w{2,30}\z} name)) "A name has 2 to 30 letters, digits or underscores.")
        ((< (utf8len password) 8) "A password has at least 8 characters.")
        ((find-user name) "That name is taken.")
        (true (enter (or (create-dbobj (DF:app-db) "users" (list (list "name" (lower-case name))
                                                                 (list "password" (Password:hash password))))
                         (DF:die "cannot create the account"))
                     "Welcome! These notes are yours alone."))))

(define (log-in name password)
  (let (account (find-user name))
    (if (Password:verify password (and account (account:password)))
        (enter account "Welcome back.")
        "The name or the password is wrong.")))
