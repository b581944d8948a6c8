; What only SQLite has.

(module "dragonfly.lsp")
(define (DF:log-func))
(DF:activate-plugin "db/database_sqlite3" "db/database_utils")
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
