; The transaction's state is the database's.

(given "CREATE TABLE t (n INTEGER PRIMARY KEY, CHECK (n < 100))")
(define (put n) (x "INSERT INTO t VALUES (?)" (list n)))
(define (stored) (let (rows (flat (second-db:rows-for-query "SELECT n FROM t ORDER BY n"))) (elsewhere "DELETE FROM t") rows))

; A whole transaction in one string
(set 'result (x "BEGIN; INSERT INTO t VALUES (1); INSERT INTO t VALUES (1); COMMIT"))
(= (list result (logged? "only the first of several")) (on '(true true) '(nil nil) '(nil nil))) ;=> true
(when (= kind "sqlite3") (x "ROLLBACK"))
(list (put 2) (stored)) ;=> (true (2))

; A failure that the function handles
(set 'threw (throws? (fn () (put 1) (put 100) (put 2))))
(= (list threw (stored) (logged? "committed although")) (on '(nil (1 2) true) '(true () nil) '(nil (1 2) true))) ;=> true
(set 'threw (throws? (fn () (put 1) (x "INSERT INTO t (nothing_of_the_kind) VALUES (1)"))))
(= (list threw (stored)) (on '(nil (1)) '(true ()) '(nil (1)))) ;=> true
(set 'threw (throws? (fn () (put 1) (x "INSERT INTO t VALUES (?)"))))
(= (list threw (stored)) (on '(nil (1)) '(true ()) '(nil (1)))) ;=> true
(set 'logged '())
(list (throws? (fn () (put 1) (throws? (fn () (put 2) (or (put 100) (throw-error 1)))) (put 3))) (stored)) ;=> (nil (1 3))
(logged? "committed although") ;=> nil

; By hand
(x "BEGIN") (put 1) (put 100)
(= (list (x "COMMIT") (stored)) (on '(true (1)) '(nil ()) '(true (1)))) ;=> true
(x "BEGIN") (put 1) (x "SAVEPOINT s") (put 100) (x "ROLLBACK TO SAVEPOINT s") (put 2)
(list (x "COMMIT") (stored)) ;=> (true (1 2))
(x "/* now */ begin") (db:transaction (fn () (put 1))) (x "-- never mind\nROLLBACK")
(stored) ;=> ()
(list (throws? (fn () (put 1) (x "ROLLBACK") (set 'later (put 2)))) later (stored)) ;=> (true nil ())
(list (throws? (fn () (put 1) (x "COMMIT") (put 2) (throw-error 1))) (stored) (logged? "has committed")) ;=> (true (1) true)

; A COMMIT that fails
(unless (= kind "mysql")
  (when (= kind "sqlite3") (given "PRAGMA foreign_keys = ON"))
  (given "CREATE TABLE child (n INTEGER REFERENCES t DEFERRABLE INITIALLY DEFERRED)"))
(or (= kind "mysql")
    (= (list (throws? (fn () (put 1) (x "INSERT INTO child VALUES (9)"))) (first (db:last-error)) (put 2) (stored))
       (list true (on 19 "23503") true '(2)))) ;=> true

; Kinds of failure, for the library
(given "CREATE TABLE strict_rows (a INTEGER NOT NULL, b INTEGER UNIQUE, c INTEGER, CHECK (a > 0), FOREIGN KEY (c) REFERENCES t (n))"
       "INSERT INTO strict_rows VALUES (1, 1, NULL)")
(define (kind-of row) (x "INSERT INTO strict_rows VALUES (?, ?, ?)" row) (db:last-failure 2))
(map kind-of '((nil 2 nil) (1 1 nil) (0 2 nil) (1 2 77) (1))) ;=> ("not-null" "unique" "check" "foreign-key" "other")
(length (db:last-error)) ;=> 2
(write-file "caller.lsp" "\n  (db:execute-update {NOT SQL})")
(load "caller.lsp")
(list (true? (ends-with (db:last-failure 3) "caller.lsp:2:3")) (logged? "caller.lsp:2:3: ")) ;=> (true true)

; A connection that is lost
(define (kill)
  (let (id (cell (on "" "SELECT pg_backend_pid()" "SELECT CONNECTION_ID()")))
    (elsewhere (format (on "" "SELECT pg_terminate_backend(%d, 5000)" "KILL %d") id))))
(or (= kind "sqlite3")
    (= (list (throws? (fn () (put 1) (kill) (put 2) (set 'same (= db (DF:app-db))) (put 3)))
             same (db:connected?) (db:last-failure 2) (stored))
       '(true true nil "connection" ()))) ;=> true
(set 'db (DF:app-db))
(list (db:connected?) (put 4) (stored)) ;=> (true true (4))

; A string that commits and then fails
(set 'logged '() 'threw (throws? (fn () (put 1) (x "BEGIN; INSERT INTO t VALUES (2); COMMIT; INSERT INTO t VALUES (100)"))))
(or (= kind "sqlite3") (= (list (stored) (logged? "has committed")) '((1 2) true))) ;=> true
(or (not threw) (why? "what came before that one is stored")) ;=> true
