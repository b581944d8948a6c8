; What needs a session of PostgreSQL's to itself.

(given "CREATE SCHEMA a" "CREATE TABLE a.t (x INTEGER)" "CREATE TABLE t (y TEXT)")
(define (put) (x "INSERT INTO t VALUES (?)" '("007")) (assoc-rows-with-db db "SELECT * FROM t"))
(put) ;=> ((("y" "007")))
(given "SET search_path = a")
(put) ;=> ((("x" 7)))

(given "CREATE TABLE times (at TIMESTAMPTZ)" "INSERT INTO times VALUES ('2024-06-01 12:00+00')")
(set 'before (cell "SELECT at FROM times"))
(given "SET TIME ZONE 'Europe/Berlin'")
(set 'after (cell "SELECT at FROM times")) ;=> "2024-06-01 12:00:00+00"
(map (fn (at) (x "INSERT INTO times VALUES (?)" (list at))) (list before after))
(cell "SELECT count(DISTINCT at) FROM times") ;=> 1

(list (x "DEALLOCATE ALL") (db:transaction (fn () (length (put))))) ;=> (true 2)
(list (x "CREATE TEMP TABLE t (z DATE)") (x "INSERT INTO t VALUES (?)" '("2024-01-01")) (q "SELECT * FROM t")) ;=> (true true (("2024-01-01")))

; A new table earlier in the search path
(given "CREATE SCHEMA front" "CREATE TABLE public.shadowed (old_name INTEGER)" "SET search_path = front, public")
(q "SELECT * FROM shadowed") ;=> ()
(elsewhere "CREATE TABLE front.shadowed AS SELECT 1 AS new_name")
(sleep 1100)
(assoc-rows-with-db db "SELECT * FROM shadowed") ;=> ((("new_name" 1)))
