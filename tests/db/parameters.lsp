; No gap is filled with a guess.

(given (string "CREATE TABLE people (id " serial ", name VARCHAR(20), email VARCHAR(20))"))
(set 'insert "INSERT INTO people (name, email) VALUES (:name, :email)")
(list (x insert '((":name" "a"))) (why)) ;=> (nil "there is no value for the placeholder :email")
(list (x "INSERT INTO people (name) VALUES (?)" '()) (why)) ;=> (nil "there is no value for the placeholder ?1")
(list (x "INSERT INTO people (name) VALUES (?)") (q "SELECT ?")) ;=> (nil nil)
(set 'statement (db:prepare-sql insert))
(list (statement:bind-params '((":name" "a"))) (statement:bind-params '((":email" "a@"))) (statement:next-row)) ;=> (true true true)
(list (statement:reset) (statement:bind-params '((":name" "b"))) (statement:next-row)) ;=> (true nil nil)
(list (statement:bind-params '((":name" "c") (":email" nil))) (statement:next-row) (statement:close)) ;=> (true true true)
(q "SELECT name, email FROM people ORDER BY id") ;=> (("a" "a@") ("c" nil))

(list (q "SELECT id FROM people WHERE id IN (?)" '((1 3))) (why? "a list is no parameter")) ;=> (nil true)
(q "SELECT id FROM people WHERE id IN (?)" '(("1" "2"))) ;=> nil
(q "SELECT id FROM people WHERE id = ? OR id IN (?)" '(1 (2 3))) ;=> nil

(define (filtered a) (cell "SELECT count(*) FROM people WHERE (:a IS NULL OR id = :a)" (list (list ":a" a))))
(map filtered '(nil 1 "1")) ;=> (2 1 1)

; rowid is the last row's, or nil
(x "INSERT INTO people (name) VALUES ('d'), ('e')")
(= (db:rowid) (on 4 4 nil)) ;=> true
(x "INSERT INTO people (name) VALUES ('f') RETURNING name")
(= (db:rowid) (on 5 5 nil)) ;=> true
(x (on "WITH w AS (SELECT 'g' AS n) INSERT INTO people (name) SELECT n FROM w"
       "WITH w AS (SELECT 'g' AS n) INSERT INTO people (name) SELECT n FROM w"
       "INSERT INTO people (name) SELECT 'g'"))
(list (db:rowid) (db:changes)) ;=> (6 1)
(given (string "CREATE TABLE codes (code VARCHAR(9) PRIMARY KEY)" (on " WITHOUT ROWID" "" "")))
(list (x "INSERT INTO codes VALUES ('a')") (db:rowid)) ;=> (true nil)

; Only the server's own message may hold a value
(set 'logged '())
(x "INSERT INTO codes (code, nothing_of_the_kind) VALUES (?, 1)" '("hunter2"))
(logged? "hunter2") ;=> nil
(x "INSERT INTO codes VALUES (?)" '("hunter2")) (x "INSERT INTO codes VALUES (?)" '("hunter2"))
(= (logged? "hunter2") (on nil nil true)) ;=> true
