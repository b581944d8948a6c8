; What only PostgreSQL has, directly and through a pooler.

; A parameter means what a literal would
(cell {SELECT '["a", "b"]'::jsonb ->> ?} '(0)) ;=> "a"
(cell "SELECT substring('abcdef' FROM ? FOR ?)" '(2 3)) ;=> "bcd"
(cell "SELECT DATE '2024-02-28' + ?" '(2)) ;=> "2024-03-01"
(cell "SELECT current_date + ? > current_date" '(1)) ;=> 1
(q "SELECT round(?, ?), repeat(?, ?)" '(2.345 2 "ab" 2)) ;=> (("2.35" "abab"))
(q "SELECT ? * ?, ? / 2" '(100000 100000 5.0)) ;=> ((10000000000 2.5))
(given "CREATE TABLE docs (ok BOOLEAN, doc JSONB, name TEXT, n INTEGER)" {INSERT INTO docs VALUES (true, '["a"]', '77', 1)})
(cell "SELECT doc ->> ? FROM docs WHERE ok = ? AND name = ?" '(0 1 77)) ;=> "a"
(cell "SELECT doc ->> ? FROM docs WHERE ok = ? AND current_date + ? > current_date AND n = ?" '(0 1 1 "1")) ;=> "a"
(q "SELECT n + :a FROM docs GROUP BY n + :a" '((":a" "2"))) ;=> ((3))
(q "SELECT to_json(?), concat(?, ?), ? IS NULL" '("a" "b" 1 nil)) ;=> (("\"a\"" "b1" 1))
(cell "SELECT n FROM docs WHERE n = ANY(?)" '("{1,2}")) ;=> 1
(cell "SELECT ?2" '(1 "b")) ;=> "b"
(list (q "SELECT n FROM docs WHERE n = ?" '("one")) (first (db:last-error))) ;=> (nil "22P02")

(given "CREATE DOMAIN short AS VARCHAR(3)" "CREATE DOMAIN shorter AS short" "CREATE TYPE mood AS ENUM ('glad')"
       "CREATE TABLE tags (a short, b shorter, c CHAR(3), d mood, e BIT(2))")
(map (fn (name) (x (format "INSERT INTO tags (%s) VALUES (?)" name) '("010101"))) '("a" "b" "c" "d" "e")) ;=> (nil nil nil nil nil)
(q "INSERT INTO tags VALUES (?, ?, ?, ?, ?) RETURNING *" '("abc" "abc" "abc" "glad" "01")) ;=> (("abc" "abc" "abc" "glad" "01"))

; Every type has a Lisp form
(q "SELECT point(1, 2), int4range(1, 3), ARRAY['a'::bytea], DATE '0044-03-15 BC', 'docs'::regclass") ;=> (("(1,2)" "[1,3)" "{\"\\\\x61\"}" "0044-03-15 BC" "docs"))
(list (q "SELECT ROW(1, 2)") (why? "name::text")) ;=> (nil true)
(given "CREATE TABLE pages (id SERIAL PRIMARY KEY, body TEXT, words TSVECTOR GENERATED ALWAYS AS (to_tsvector('simple', body)) STORED)")
(dbobj-values (create-dbobj db "pages" '(("body" "a b")))) ;=> (1 "a b" "'a':1 'b':2")

; An instant stays the same in any time zone
(given "CREATE TABLE times (at TIMESTAMPTZ)" "INSERT INTO times VALUES ('2024-06-01 12:00+00')")
(set 'before (cell "SELECT at FROM times")) ;=> "2024-06-01 12:00:00"
(db:transaction (fn ()
  (x "SET LOCAL TIME ZONE 'Europe/Berlin'")
  (map (fn (at) (x "INSERT INTO times VALUES (?)" (list at))) (list before (cell "SELECT at FROM times") "2024-06-01 14:00:00"))))
(q "SELECT DISTINCT at FROM times") ;=> (("2024-06-01 12:00:00"))

; Changes of type that a cast would hide
(given "CREATE TABLE places (zip INTEGER, at DATE)" "CREATE VIEW recent AS SELECT 1 AS n"
       "CREATE FUNCTION echo(at DATE) RETURNS TEXT LANGUAGE sql AS 'SELECT at::text'")
(define (store zip at) (first (q "INSERT INTO places VALUES (?, ?) RETURNING zip::text, at::text" (list zip at))))
(define (echo) (cell "SELECT echo(?)" '("2024-03-04 15:30:00")))
(list (store "501" "2024-03-04") (echo)) ;=> (("501" "2024-03-04") "2024-03-04")
(elsewhere "ALTER TABLE places ALTER zip TYPE TEXT, ALTER at TYPE TIMESTAMP" "DROP FUNCTION echo"
           "CREATE FUNCTION echo(at TIMESTAMP) RETURNS TEXT LANGUAGE sql AS 'SELECT at::text'")
(list (store "00501" "2024-03-04 15:30:00") (echo)) ;=> (("00501" "2024-03-04 15:30:00") "2024-03-04 15:30:00")

(given "CREATE SCHEMA b" "CREATE TABLE b.places (code INTEGER, day TEXT)")
(define (names) (map first (assoc-row-with-db db "SELECT * FROM places")))
(names) ;=> ("zip" "at")
(db:transaction (fn () (x "SET LOCAL search_path = b") (x "INSERT INTO places VALUES (?, ?)" '("1" "x")) (names))) ;=> ("code" "day")
(names) ;=> ("zip" "at")

(given "CREATE TABLE ruled (n INTEGER)" "CREATE RULE twice AS ON INSERT TO ruled DO ALSO INSERT INTO docs (n) VALUES (new.n)")
(list (x "INSERT INTO ruled VALUES (?)" '("8")) (x "INSERT INTO ruled VALUES (?)" '("8")) (cell "SELECT count(*) FROM docs WHERE n = 8")) ;=> (true true 2)

; Nothing runs twice
(given "CREATE TABLE runs (n SERIAL PRIMARY KEY)"
       "CREATE PROCEDURE half() LANGUAGE plpgsql AS $$ BEGIN INSERT INTO runs DEFAULT VALUES; COMMIT; PERFORM nothing FROM runs; END $$"
       "CREATE FUNCTION fails() RETURNS INTEGER LANGUAGE plpgsql AS $$ BEGIN PERFORM nextval('runs_n_seq'); RETURN nothing; END $$")
(list (x "CALL half()") (x "CALL half()") (cell "SELECT count(*) FROM runs")) ;=> (nil nil 2)
(list (q "SELECT fails()") (x "INSERT INTO runs DEFAULT VALUES") (db:rowid)) ;=> (nil true 4)
(x "WITH new AS (INSERT INTO runs DEFAULT VALUES RETURNING n) SELECT * FROM new")
(db:rowid) ;=> nil

; What must come first in a transaction, or outside one
(db:transaction (fn () (x "SET TRANSACTION ISOLATION LEVEL SERIALIZABLE") (cell "SHOW transaction_isolation"))) ;=> "serializable"
(list (x "BEGIN") (x "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ") (cell "SHOW transaction_isolation") (x "COMMIT")) ;=> (true true "repeatable read" true)
(list (x "VACUUM docs") (x "CREATE INDEX CONCURRENTLY ON docs (n)")) ;=> (true true)
(list (x "BEGIN") (x "COMMIT AND CHAIN") (x "DELETE FROM runs") (x "ABORT") (cell "SELECT count(*) FROM runs")) ;=> (true true true true 4)

; The guard needs no privilege
(given "CREATE ROLE clerk" "GRANT INSERT ON places TO clerk")
(db:transaction (fn () (x "SET LOCAL ROLE clerk") (list (x "INSERT INTO places (at) VALUES (?)" '("2024-01-01")) (x "INSERT INTO places (at) VALUES (?)" '("2024-01-01"))))) ;=> (true true)

; Long transactions keep no savepoint of ours
(given "CREATE TABLE long_run (n INTEGER)" "CREATE FUNCTION doubled(n bigint) RETURNS bigint LANGUAGE sql AS 'SELECT 2 * n'")
(define (locks) (cell "SELECT count(*) FROM pg_locks WHERE locktype = 'transactionid' AND pid = pg_backend_pid()"))
(db:transaction (fn () (dotimes (n 50) (x "INSERT INTO long_run VALUES (doubled(?))" (list n))) (locks))) ;=> 1
(map (fn (n) (db:transaction (fn () (string? (cell "SELECT pg_export_snapshot()"))))) '(1 2)) ;=> (true true)

; Inserts within other statements follow a change of type
(given "CREATE TABLE nested (zip INTEGER)")
(define (insert-both zip)
  (x "WITH n AS (INSERT INTO nested VALUES (?) RETURNING *) SELECT * FROM n" (list zip))
  (x "MERGE INTO nested USING (SELECT 1) s ON false WHEN NOT MATCHED THEN INSERT VALUES (?)" (list zip)))
(insert-both "1")
(elsewhere "DELETE FROM nested" "ALTER TABLE nested ALTER zip TYPE text")
(insert-both "00501")
(q "SELECT * FROM nested") ;=> (("00501") ("00501"))

; A literal means what it does when the statement runs
(given "CREATE TABLE moments (n INTEGER, at TIMESTAMPTZ)")
(define (noon n) (x "INSERT INTO moments VALUES (?, '2024-01-01 12:00')" (list n)))
(db:transaction (fn () (x "SET LOCAL TIME ZONE 'Asia/Tokyo'") (noon 1)))
(noon 2)
(dolist (n '(3 4)) (x "INSERT INTO moments VALUES (?, 'now')" (list n)))
(cell "SELECT count(DISTINCT at) FROM moments") ;=> 4
(given "CREATE TYPE ticket_state AS ENUM ('open')" "CREATE TABLE tickets (n INTEGER, state ticket_state)")
(define (open-ticket n) (x "INSERT INTO tickets VALUES (?, 'open')" (list n)))
(open-ticket 1)
(elsewhere "ALTER TYPE ticket_state RENAME VALUE 'open' TO 'legacy'" "ALTER TYPE ticket_state ADD VALUE 'open'")
(sleep 1100) (open-ticket 2)
(q "SELECT * FROM tickets ORDER BY n") ;=> ((1 "legacy") (2 "open"))

; A float keeps its digits
(given "CREATE TABLE amounts (exact NUMERIC, rough FLOAT8)")
(dolist (amount (list 12345678901234.56 (div 1 3))) (x "INSERT INTO amounts VALUES (?, ?)" (list amount amount)))
(q "SELECT exact::text FROM amounts") ;=> (("12345678901234.56") ("0.3333333333333333"))
(= (q "SELECT rough FROM amounts") (list '(12345678901234.56) (list (div 1 3)))) ;=> true

; What cannot be done says so
(list (x "COPY amounts TO STDOUT") (why? "COPY cannot") (db:connected?)) ;=> (nil true true)
(list (q "BEGIN; SELECT 5; COMMIT") (logged? "gives no rows")) ;=> (() true)
