; What only MySQL and MariaDB have.

(given "CREATE TABLE flags (a TINYINT(1) UNSIGNED, b TINYINT(1))" "INSERT INTO flags VALUES (200, -56)")
(q "SELECT * FROM flags") ;=> ((200 -56))

(given "CREATE PROCEDURE two(n INTEGER) BEGIN SELECT 1 AS a FROM DUAL WHERE n; SELECT 2 AS b, 3 AS c; END")
(list (assoc-rows-with-db db "CALL two(?)" '(1)) (q "CALL two(0)")) ;=> (((("a" 1))) ())

; A statement that commits by itself
(given "CREATE TABLE t (n INTEGER)" "CREATE TABLE scrap (n INTEGER)")
(define (put n) (x "INSERT INTO t VALUES (?)" (list n)))
(define (stored) (let (rows (flat (second-db:rows-for-query "SELECT n FROM t ORDER BY n"))) (elsewhere "DELETE FROM t") rows))
(list (throws? (fn () (put 1) (x "TRUNCATE scrap") (put 2) (throw-error 1))) (stored) (logged? "TRUNCATE scrap")) ;=> (true (1) true)
(list (throws? (fn () (db:transaction (fn () (put 1) (x "CREATE TABLE more (n INTEGER)") (put 2))) (put 3))) (stored)) ;=> (nil (1 2 3))

; A procedure that leaves a transaction open, and autocommit
(given "CREATE PROCEDURE opens() BEGIN START TRANSACTION; INSERT INTO t VALUES (1); END")
(list (x "CALL opens()") (DF.Driver:in-transaction? db:connection) (x "ROLLBACK") (stored)) ;=> (true true true ())
(given "SET autocommit = 0")
(list (put 1) (x "ROLLBACK") (db:transaction (fn () (put 2))) (stored)) ;=> (true true true (2))
(given "SET autocommit = 1")

(given "CREATE DATABASE b" "CREATE TABLE b.t (other INTEGER)")
(define (put-and-read) (put 5) (assoc-rows-with-db db "SELECT * FROM t"))
(put-and-read) ;=> ((("n" 5)))
(given "USE b")
(list (put-and-read) (stored)) ;=> (((("other" 5))) (5))

; A procedure that ends its caller's transaction
(given "USE app")
(given "CREATE TABLE calls (n INTEGER PRIMARY KEY)" "CREATE TABLE counted (n INTEGER PRIMARY KEY AUTO_INCREMENT)" "INSERT INTO calls VALUES (1)"
       "CREATE PROCEDURE undoing(v INT) BEGIN DECLARE EXIT HANDLER FOR SQLEXCEPTION ROLLBACK; INSERT INTO calls VALUES (v); END"
       "CREATE PROCEDURE restarting() BEGIN ROLLBACK; START TRANSACTION; END"
       "CREATE PROCEDURE beginning() START TRANSACTION"
       "CREATE PROCEDURE scrapping() INSERT INTO counted VALUES (NULL)")
(define (around text)
  (set 'logged '())
  (let (threw (throws? (fn () (x "INSERT INTO calls VALUES (2)") (x text) (x "INSERT INTO calls VALUES (3)")))
        rows (flat (second-db:rows-for-query "SELECT n FROM calls WHERE n > 1 ORDER BY n")))
    (elsewhere "DELETE FROM calls WHERE n > 1")
    (list threw rows (logged? "has committed"))))
(around "CALL undoing(1)") ;=> (true () nil)
(around "CALL undoing(9)") ;=> (nil (2 3 9) nil)
(around "CALL restarting()") ;=> (true () nil)
(around "BEGIN NOT ATOMIC ROLLBACK; END") ;=> (true () nil)
(around "CALL beginning()") ;=> (nil (2 3) true)
(around "LOCK TABLES no_such_table WRITE") ;=> (nil (2 3) true)
(around "BEGIN; INSERT INTO calls VALUES (4); INSERT INTO calls VALUES (1); COMMIT") ;=> (nil (2 3) true)
(x "INSERT INTO counted VALUES (NULL)")
(list (and (x "CALL undoing(20)") (db:rowid)) (and (x "CALL scrapping()") (db:rowid))) ;=> (1 nil)

; Finders on times and floats
(given "CREATE TABLE readings (level FLOAT PRIMARY KEY, day DATE, hour TIME)")
(true? (create-dbobj db "readings" '(("level" 0.1) ("day" "2024-01-01") ("hour" "00:00:00")))) ;=> true
(define (finds? pair) (true? (find-dbobj db "readings" '("*") (list pair))))
(map finds? '(("level" 0.1) ("day" "2024-01-01") ("day" "2024-01-01junk") ("hour" "abc"))) ;=> (true true nil nil)
