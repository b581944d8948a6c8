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
