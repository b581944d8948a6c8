; What depends on how the binary is linked: a C function, a callback from C, and SQLite.
(import "libc.so.6" "strlen" "long" "char*")
(import "libc.so.6" "qsort" "void" "void*" "long" "long" "void*")
(define (ascending left right) (- (get-int left) (get-int right)))
(setq cells (pack "ld ld ld" 3 1 2))
(qsort cells 3 4 (callback 'ascending "int" "void*" "void*"))

(module "sqlite3.lsp")
(sql3:open "check.db")
(sql3:sql "CREATE TABLE answers (answer INTEGER)")
(sql3:sql "INSERT INTO answers VALUES (6 * 7)")

(println (list (strlen "Dragonfly") (unpack "ld ld ld" cells) (sql3:sql "SELECT * FROM answers")))
(exit)
