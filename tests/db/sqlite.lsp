; What only SQLite has.

(define (pragma db name) (query-cell-with-db db (string "PRAGMA " name)))

; Only the default database is put into WAL mode.
(set 'own (instantiate Sqlite3 "own.db"))
(own:execute-update "CREATE TABLE t (n)")
(map (curry pragma own) '("journal_mode" "foreign_keys" "synchronous")) ;=> ("delete" 0 2)
(list (pragma (DF:app-db) "journal_mode") (file? "data/app.sqlite")) ;=> ("wal" true)

; Flags
(set 'reader (instantiate Sqlite3 "own.db" 1))
(list (reader:execute-update "INSERT INTO t VALUES (1)") (first (reader:last-error))) ;=> (nil 8)
(list (instantiate Sqlite3 "absent.db" 2) (file? "absent.db")) ;=> (nil nil)
(set 'later (instantiate Sqlite3))
(list (later:connected?) (later:open "/no/such/folder/x") (first (later:last-error)) (later:open "own.db")) ;=> (nil nil 14 true)

; The busy timeout
(own:execute-update "BEGIN")
(list (later:set-timeout 10) (later:execute-update "INSERT INTO t VALUES (1)") (later:last-error)) ;=> (true nil (5 "database is locked"))
(own:execute-update "COMMIT")

; Text keeps every byte.
(= (own:rows-for-query "SELECT ?" '("a\000\255")) '(("a\000\255"))) ;=> true

; newLISP's own module
(module "sqlite3.lsp")
(list (sql3:sql "SELECT 1") (sql3:error)) ;=> (nil "No database is open")
(list (sql3:open "fruit") (sql3:open "fruit")) ;=> (true nil)
(sql3:sql "create table fruit (name TEXT, kilos FLOAT, photo BLOB);") ;=> true
(sql3:sql "insert into fruit values (?, ?, x'4142')" '("fig" 1.5))
(sql3 "insert into fruit (name) values (:name)" '((":name" "kiwi")))
(list (sql3:rowid) (sql3:changes) (sql3:timeout 100)) ;=> (2 1 true)
(list (sql3:sql "select * from fruit") (sql3:colnames)) ;=> ((("fig" 1.5 "AB") ("kiwi" nil nil)) ("name" "kilos" "photo"))
(sql3:sql "select name from fruit where kilos > ?" 9) ;=> ()
(list (sql3:tables) (sql3:columns "fruit")) ;=> (("fruit") ("name" "kilos" "photo"))
(list (sql3:sql "select * from veg") (sql3:error)) ;=> (nil "no such table: veg")
(list (sql3:close) (sql3:close)) ;=> (true nil)
(sql3:open ":memory:")
(sql3:sql "select ?, :b") ;=> ((nil nil))
(sql3:sql "select ?, ?, ?" '(1 "a")) ;=> ((1 "a" nil))
(map sql3:sql '("create table t (a, b)" "create index i on t (a)" "create view v as select a from t" {create table "a ""b" (c)}))
(sql3:tables) ;=> ("t" "v" "a \"b")
(list (sql3:columns "t") (sql3:colnames)) ;=> (("a" "b") ("a" "b"))
(map sql3:columns '("v" "main.t" "[t]" {a "b})) ;=> (("a") ("a" "b") ("a" "b") ("c"))
(list (sql3:columns "t, v") (sql3:error)) ;=> (nil "no such table: t, v")

; Maths
(q "SELECT sqrt(16), pow(2, '3'), ceil(1.2), floor(7), log(100), log(2, 8), mod(7, 4), round(pi(), 2), sqrt(-1), ln(0), sin('x'), exp(NULL)") ;=> ((4 8 2 7 2 3 3 3.14 nil nil nil nil))
(q "SELECT typeof(floor(7)), typeof(floor(7.5))") ;=> (("integer" "real"))

; SQLite rolls back by itself
(given "CREATE TABLE t (n)" "CREATE TRIGGER no AFTER INSERT ON t WHEN new.n = 0 BEGIN SELECT RAISE(ROLLBACK, 'no'); END")
(define (put n) (x "INSERT INTO t VALUES (?)" (list n)))
(list (throws? (fn () (put 1) (put 0) (set 'later (put 2)))) later (why) (q "SELECT * FROM t")) ;=> (true nil "the transaction has been rolled back: no" ())
(list (throws? (fn () (put 1) (throws? (fn () (put 0))) (put 2))) (q "SELECT * FROM t")) ;=> (true ())
(list (x "BEGIN") (put 1) (put 0) (put 2) (x "COMMIT") (q "SELECT * FROM t")) ;=> (true true nil nil nil ())
(given "CREATE TABLE big (n)" "PRAGMA max_page_count = 20")
(list (throws? (fn () (put 1) (x "INSERT INTO big VALUES (?)" (list (dup "x" 200000))) (put 2))) (first (db:last-error)) (q "SELECT * FROM t")) ;=> (true 13 ())
(given "PRAGMA max_page_count = 1000")

; The ORM
(given "CREATE TABLE names (name TEXT UNIQUE ON CONFLICT IGNORE)" "CREATE TABLE odd (rowid TEXT, n)")
(define (create name) (let (row (create-dbobj db "names" (list name))) (and row (row:name))))
(list (map create '("a" "b" "a")) (why)) ;=> (("a" "b" nil) "no row was stored in `names`")
(given "CREATE TABLE fleeting (n)" "CREATE TRIGGER moves AFTER INSERT ON fleeting BEGIN UPDATE fleeting SET rowid = 50; END")
(list (db:transaction (fn () (create-dbobj db "fleeting" '(1)))) (q "SELECT * FROM fleeting")) ;=> (nil ())
(set 'twin (create-dbobj db "odd" '("same" 1)) 'row (create-dbobj db "odd" '("same" 2)))
(row:n 3) (dbobj-save row)
(q "SELECT * FROM odd") ;=> (("same" 1) ("same" 3))

(given "CREATE TABLE kept (id INTEGER PRIMARY KEY, n INTEGER UNIQUE)" "INSERT INTO kept VALUES (1, 1)")
(list (x "DELETE FROM kept\000 WHERE id = 2") (why? "NUL byte") (cell "SELECT count(*) FROM kept")) ;=> (nil true 1)
(list (x "INSERT INTO kept VALUES (50, 2), (51, 1)") (db:rowid)) ;=> (nil 1)
(given "CREATE VIEW seen AS SELECT * FROM kept"
       "CREATE TRIGGER through INSTEAD OF UPDATE ON seen BEGIN UPDATE kept SET n = new.n WHERE id = old.id; END")
(set 'viewed (find-dbobj db "seen" '("*") "id = 1"))
(dbobj-set-finder viewed "id = 1") (viewed:n 5)
(list (dbobj-save viewed) (cell "SELECT n FROM kept")) ;=> ((("n" 5)) 5)
