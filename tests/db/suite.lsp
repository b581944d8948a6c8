; The API, on every database.

(list (db:connected?) (implements? DF.DB db) (= db (DF:app-db)) (integer? (db:version))) ;=> (true true true true)

; Tables, rowid and changes
(db:table-exists? "pets") ;=> nil
(db:execute-update (string "CREATE TABLE pets (id " serial ", name VARCHAR(40), age INTEGER)")) ;=> true
(list (db:table-exists? "pets") (db:table-exists? "pet_") (db:table-exists? "x'; --")) ;=> (true nil nil)
(db:execute-update "INSERT INTO pets (name, age) VALUES (?, ?);" '("Rex" 3)) ;=> true
(list (db:rowid) (db:changes)) ;=> (1 1)
(db:execute-update "INSERT INTO pets (name, age) VALUES (?2, ?1)" '(("?1" "30") ("?2" "Tom")))
(db:execute-update "INSERT INTO pets (name, age) VALUES (:name, :age) -- :note?" '((":age" nil) (":name" "O'Hara")))
(db:rowid) ;=> 3
(db:rows-for-query "SELECT * FROM pets ORDER BY id") ;=> ((1 "Rex" 3) (2 "Tom" 30) (3 "O'Hara" nil))
(db:execute-update "UPDATE pets SET age = age WHERE age > ?" '("1"))
(list (db:changes) (db:rowid)) ;=> (2 3)
(db:rows-for-query "SELECT name FROM pets WHERE age = ?" '(99)) ;=> ()

; Placeholders
(db:rows-for-query "SELECT '?', ':a', /* ? :b */ ?" '(7)) ;=> (("?" ":a" 7))
(db:rows-for-query "SELECT :a, :b, :a" '((":a" 1) (":b" "x"))) ;=> ((1 "x" 1))
(db:rows-for-query "SELECT ?2, ?1" '("a" "b")) ;=> (("b" "a"))
(cell (on "SELECT CAST(:n AS INTEGER)" "SELECT :n::integer" "SELECT CAST(:n AS SIGNED)") '((":n" "12"))) ;=> 12
(cell "SELECT count(*) FROM pets WHERE ? IS NULL OR name = ?" '(nil "x")) ;=> 3
(cell "SELECT name FROM pets ORDER BY id LIMIT ? OFFSET ?" '(1 1)) ;=> "Tom"
(cell "SELECT substr(name, ?, ?) FROM pets WHERE id = 1" '(2 2)) ;=> "ex"
(cell "SELECT ? + ?" '(1 2)) ;=> 3
(cell "SELECT sum(age) FROM pets") ;=> 33
(list (db:rows-for-query "SELECT ?, ?" '(1)) (last (db:last-error))) ;=> (nil "the statement takes 2 parameters, but got 1")
(list (db:rows-for-query "SELECT :a" '((":b" 1))) (last (db:last-error))) ;=> (nil "the statement has no placeholder :b")

; Values come back exactly
(db:execute-update (string "CREATE TABLE things (n BIGINT, f DOUBLE PRECISION, t TEXT, b " (on "BLOB" "BYTEA" "BLOB") ")"))
(push-autorelease-pool)
(define (round-trip row)
  (db:execute-update "DELETE FROM things")
  (db:execute-update "INSERT INTO things VALUES (?, ?, ?, ?)" row)
  (first (db:rows-for-query "SELECT * FROM things")))
(round-trip '(9223372036854775807 0.1 "é日本🐉" nil)) ;=> (9223372036854775807 0.1 "é日本🐉" nil)
(round-trip '(-9223372036854775808 -1.5e300 "" nil)) ;=> (-9223372036854775808 -1.5e+300 "" nil)
(round-trip '("5" "2.5" 77 nil)) ;=> (5 2.5 "77" nil)
(set 'bytes (pack (dup "b" 256) (sequence 0 255)))
(set 'stored (last (round-trip (list nil nil nil (DF.BLOB bytes)))))
(list (implements? DF.BLOB stored) (= stored:blob bytes)) ;=> (true true)
(set 'empty (last (round-trip (list nil nil nil (DF.BLOB "")))))
empty:blob ;=> ""
(pop-autorelease-pool)
stored ;=> nil

; Other types come back as documented
(db:execute-update (string "CREATE TABLE rich (price " (on "TEXT" "DECIMAL(20, 3)" "DECIMAL(20, 3)") ", ok BOOLEAN, day DATE, clock TIME, "
                           "moment " (on "TEXT" "TIMESTAMP" "DATETIME(3)") ", token " (on "TEXT" "UUID" "CHAR(36)") ", doc JSON)"))
(db:execute-update "INSERT INTO rich VALUES (?, ?, ?, ?, ?, ?, ?)"
                   '("-12345678901234.050" true "1999-12-31" "23:05:09" "2024-02-29 01:02:03.25" "123e4567-e89b-12d3-a456-426614174000" {{"a": [1]}}))
(db:rows-for-query "SELECT * FROM rich") ;=> (("-12345678901234.050" 1 "1999-12-31" "23:05:09" "2024-02-29 01:02:03.25" "123e4567-e89b-12d3-a456-426614174000" "{\"a\": [1]}"))
(cell "SELECT count(*) FROM rich WHERE ok = ? AND day < ?" '(1 "2000-01-01")) ;=> 1
(or (!= kind "postgres")
    (= (db:rows-for-query "SELECT 0.00005::numeric, 20000::numeric, '1 day 02:00'::interval, ARRAY[1, NULL], ARRAY['a\"'], '{}'::jsonb, '10.0.0.1'::inet, '9999-12-31'::date, '2020-01-01 12:00+02'::timestamptz, 0.1::real")
       '(("0.00005" 20000 "1 days 02:00:00" "{1,NULL}" {{"a\""}} "{}" "10.0.0.1" "9999-12-31" "2020-01-01 10:00:00" 0.1)))) ;=> true
(or (!= kind "mysql")
    (= (db:rows-for-query "SELECT CAST(18446744073709551615 AS UNSIGNED), CAST('-100:00:01' AS TIME), CAST('2020-01-01' AS DATETIME)")
       '(("18446744073709551615" "-100:00:01" "2020-01-01 00:00:00")))) ;=> true

; Several statements at once, reset and bound again
(set 'a (db:execute-query "SELECT name FROM pets ORDER BY id")
     'b (db:prepare-sql "SELECT name, age AS years FROM pets WHERE id = ?"))
(list (b:col-count) (b:col-name 1)) ;=> (2 "years")
(list (a:next-row) (b:bind-params '(2)) (b:next-row) (a:next-row) (b:next-row) (b:next-row)) ;=> (("Rex") true ("Tom" 30) ("Tom") true true)
(list (b:reset) (b:next-row) (b:reset) (b:bind-params '("1")) (b:next-row)) ;=> (true ("Tom" 30) true true ("Rex" 3))
(list (a:next-row) (a:next-row) (a:close) (a:close)) ;=> (("O'Hara") true true nil)
(a:next-row) ;=> ERR: user error : the statement is closed
(deallocate b)

; Failures
(set 'logged '())
(list (db:execute-update "NOT SQL") (db:execute-query "SELECT * FROM nowhere") (length logged)) ;=> (nil nil 2)
(= (first (db:last-error)) (on 1 "42P01" 1146)) ;=> true
(db:execute-update "INSERT INTO pets (id, name) VALUES (1, ?)" '("twin")) ;=> nil
(= (first (db:last-error)) (on 19 "23505" 1062)) ;=> true

; Transactions
(define (pets) (cell "SELECT count(*) FROM pets"))
(define (adopt name) (db:execute-update "INSERT INTO pets (name) VALUES (?)" (list name)))
(list (db:transaction (fn () (adopt "a") 'done)) (pets)) ;=> (done 4)
(db:transaction (fn () (adopt "b") (throw-error "no"))) ;=> ERR: user error : no
(list (catch (db:transaction (fn () (adopt "c") (throw 5)))) (pets)) ;=> (5 4)
(db:transaction (fn () (adopt "d") (catch (db:transaction (fn () (adopt "e") (throw 1)))) (cell "SELECT length(?)" '(12))))
(pets) ;=> 5
(db:execute-update "BEGIN") (adopt "f") (db:execute-update "ROLLBACK")
(pets) ;=> 5
; After a failed statement, PostgreSQL commits nothing. That must not pass for success.
(set 'committed (catch (db:transaction (fn () (adopt "g") (db:execute-update "INSERT INTO pets (id) VALUES (1)"))) 'why))
(= (list committed (pets)) (on '(true 6) '(nil 5) '(true 6))) ;=> true
(db:execute-update "DELETE FROM pets WHERE id > 3")

; A table that changes under a kept statement
(db:execute-update "CREATE TABLE grows (a INTEGER)") (db:execute-update "INSERT INTO grows VALUES (1)")
(db:rows-for-query "SELECT * FROM grows") ;=> ((1))
(db:execute-update "ALTER TABLE grows ADD COLUMN b INTEGER")
(assoc-rows-with-db db "SELECT * FROM grows") ;=> ((("a" 1) ("b" nil)))

; Utilities
(assoc-row-with-db db "SELECT name, age FROM pets WHERE id = ?" '(1)) ;=> (("name" "Rex") ("age" 3))
(list (assoc-row-with-db db "SELECT 1 FROM pets WHERE id = 0") (cell "SELECT 1 FROM pets WHERE id = 0")) ;=> (nil nil)
(fn-query-with-db db "SELECT name FROM pets WHERE id < ? ORDER BY id" (fn (row) (lookup "name" row)) '(3)) ;=> ("Rex" "Tom")
(for-query-with-db db "SELECT name, age FROM pets ORDER BY id" (print NAME "=" AGE " ") AGE) ;=> Rex=3 Tom=30 O'Hara=nil (3 30 nil)
(list (cast-if nil? 0 nil) (cast-if nil? 0 5)) ;=> (0 5)

; Subclassing and wrapping
(new-class 'Counted db:@class)
(set 'statements 0)
(wrap-func Counted:prepare-sql (fn (text) (++ statements) (wrapped-func text)))
(set 'other (instantiate Counted (on "other.sqlite" (env "DATABASE_URL") (env "DATABASE_URL"))))
(list (other:rows-for-query "SELECT 1") (other:execute-update "SELECT 2") statements) ;=> (((1)) true 2)
(other:open "again") ;=> ERR: user error : the database is already connected
(list (other:close) (other:close) (other:connected?)) ;=> (true true nil)
(other:rows-for-query "SELECT 1") ;=> ERR: user error : the database is not connected
(other:rowid) ;=> ERR: user error : the database is not connected
(set 'logged '())
(instantiate db:@class (on "/no/such/folder/x" "postgres://me:hunter2@127.0.0.1:1/x" "mysql://me:hunter2@127.0.0.1:1/x")) ;=> nil
(list (length logged) (find "hunter2" (first logged))) ;=> (1 nil)

; The ORM
(set 'pet (create-dbobj db "pets" '(("name" "Kit") ("age" "2"))))
(list (pet:name) (pet:age) (dbobj-keys pet) (= (pet:id) (db:rowid)) (= pet:db db) pet:table) ;=> ("Kit" 2 ("id" "name" "age") true true "pets")
(= pet:finder (on (string "ROWID=" (pet:id)) (list (list "id" (pet:id))) (list (list "id" (pet:id))))) ;=> true
(list (pet:age 5) (pet:age) (pet:age nil true) (rest (dbobj-values pet true))) ;=> (5 5 2 ("Kit" 2))
(list (dbobj-save pet) (dbobj-save pet) (cell "SELECT age FROM pets WHERE name = 'Kit'")) ;=> ((("age" 5)) 0 5)
(pet:age 'null) (dbobj-save pet) (pet:name "unsaved")
(rest (dbobj-refetch pet)) ;=> (("name" "Kit") ("age" nil))
(pet:id 500) (dbobj-save pet) (pet:age 1)
(list (dbobj-save pet) (cell "SELECT age FROM pets WHERE id = 500")) ;=> ((("age" 1)) 1)
(list (dbobj-delete pet) (pets) (dbobj-refetch pet)) ;=> (true 3 nil)
(pet:age 9)
(dbobj-save pet) ;=> nil
(rest (dbobj-values (create-dbobj db "pets" '(nil "Ada" 7)))) ;=> ("Ada" 7)
(dbobj-values (find-dbobj db "pets" '("name") 2)) ;=> (2 "Tom")
(dbobj-values (find-dbobj db "pets" '("*") '(("age" nil)))) ;=> (3 "O'Hara" nil)
(map (fn (pet) (pet:name)) (find-dbobj db "pets" '("name") "age >= 3 ORDER BY age" 2)) ;=> ("Rex" "Ada")
(list (find-dbobj db "pets" '("*") 77) (find-dbobj db "pets" '("*") 77 5)) ;=> (nil ())
(set 'pet (find-dbobj db "pets" '("name AS title") '(("NAME" "Rex") ("age" "3"))))
(pet:title "Max")
(list (dbobj-save pet) (cell "SELECT name FROM pets WHERE id = 1")) ;=> ((("title" "Max")) "Max")
(dbobj-set-finder pet 2)
(dbobj-refetch pet) ;=> (("id" 2) ("title" "Tom"))
(dbobj-values (find-or-create-dbobj db "pets" '(("name" "x") ("age" 0)) '(("name" "Tom")))) ;=> (2 "Tom" 30)
(rest (dbobj-values (find-or-create-dbobj db "pets" '(("name" "Zoe")) '(("name" "Zoe"))))) ;=> ("Zoe" nil)

; Names from a form stay names
(set 'hostile "age\" = 1 OR 1=1 OR `name` = 'x' --")
(list (find-dbobj db "pets" '("*") (list (list hostile 1))) (= (last (db:last-error)) (string "no such column: " hostile))) ;=> (nil true)
(list (create-dbobj db "pets" (list (list hostile 1))) (create-dbobj db "pets; DROP TABLE pets" '(("age" 1))) (pets)) ;=> (nil nil 5)
(find-dbobj db "pets" '("*") '()) ;=> ERR: user error : a finder is an integer, a string, or a list of (column value) pairs
(db:execute-update (format "CREATE TABLE odd (code VARCHAR(9), n INTEGER, %s TEXT, PRIMARY KEY (code, n))" (on {"order"} {"order"} "`order`")))
(set 'odd (create-dbobj db "odd" '(("code" "a") ("n" 1) ("order" "first"))))
(odd:order "second")
(list (dbobj-save odd) (db:rows-for-query "SELECT * FROM odd") (true? (odd:id))) ;=> ((("order" "second")) (("a" 1 "second")) true)

; A view has no key
(db:execute-update "CREATE VIEW odd_view AS SELECT code, n FROM odd")
(set 'seen (find-dbobj db "odd_view" '("*") '(("n" 1))))
(dbobj-values seen) ;=> (nil "a" 1)
(list (dbobj-delete seen) (ends-with (last (db:last-error)) "has no primary key") (cell "SELECT COUNT(*) FROM odd")) ;=> (nil true 1)
(create-dbobj db "odd_view" '(("n" 2))) ;=> nil
(dbobj-set-finder seen '(("code" "a")))
(dbobj-refetch seen) ;=> (("id" nil) ("code" "a") ("n" 1))

; A column named like a constant
(constant (global 'SHELF) "constant")
(for-query-with-db db "SELECT 'outer' AS shelf" (list SHELF (for-query-with-db db "SELECT 'inner' AS shelf" SHELF))) ;=> (("outer" ("inner")))
(for-query-with-db db "SELECT 1 AS n" SHELF) ;=> ("constant")
