; Behind a pooler in transaction mode, what would outlive its transaction is refused.

(define (refused? text) (and (not (q text)) (why? "PgBouncer")))
(map refused? '("SET search_path = a" "BEGIN; SET search_path = a; COMMIT" "CREATE TEMP TABLE t (n INTEGER)" "SELECT 1 INTO TEMP t"
                "SELECT set_config('a.b', 'c', false)" "SELECT pg_advisory_lock(1)" "LISTEN news" "PREPARE p AS SELECT 1" "SELECT lastval()")) ;=> (true true true true true true true true true)
(db:transaction (fn ()
  (given "SET LOCAL a.b = 'c'" "CREATE TEMP TABLE t (temp SERIAL) ON COMMIT DROP" "INSERT INTO t (temp) VALUES (DEFAULT)"
         "SELECT pg_advisory_xact_lock(1), set_config('a.d', 'e', true)")
  (q "SELECT current_setting('a.b'), current_setting('a.d'), lastval()"))) ;=> (("c" "e" 1))

; A procedure with parameters runs inside a transaction, so it cannot commit.
(given "CREATE TABLE runs (n INTEGER)"
       "CREATE PROCEDURE keep(n INTEGER) LANGUAGE plpgsql AS $$ BEGIN INSERT INTO runs VALUES (n); COMMIT; END $$")
(list (x "CALL keep(?)" '(1)) (first (db:last-error)) (x "CALL keep(2)") (q "SELECT * FROM runs")) ;=> (nil "2D000" true ((2)))

(list (x {SELECT "set_config"('search_path', 'nope', false)}) (why? "pooler")) ;=> (nil true)
(list (x "UPDATE pg_settings SET setting = 'nope' WHERE name = 'search_path'") (why? "pooler")) ;=> (nil true)
