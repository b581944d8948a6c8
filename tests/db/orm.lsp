; An object is the row that it seems to be.

(given "CREATE TABLE tokens (token VARCHAR(20) PRIMARY KEY, uses INTEGER)" "INSERT INTO tokens VALUES ('abc123', 0), ('7', 1)")
(define (found finder) (let (row (find-dbobj db "tokens" '("token") finder)) (and row (row:token))))
(map found '((("token" 0)) (("token" false)) (("token" 0.0)) (("uses" "abc")) (("token" 7)) (("uses" "1")))) ;=> (nil nil nil nil "7" "7")

; A row that takes a deleted one's place
(given "DELETE FROM tokens")
(set 'old (create-dbobj db "tokens" '(("token" "old") ("uses" 1))))
(elsewhere "DELETE FROM tokens" "INSERT INTO tokens VALUES ('new', 1)")
(old:uses 2)
(list (dbobj-save old) (why? "no longer in") (dbobj-refetch old) (dbobj-delete old) (q "SELECT * FROM tokens")) ;=> (nil true nil true (("new" 1)))
(set 'row (find-dbobj db "tokens" '("*") '(("token" "new"))))
(row:token "newer") (dbobj-save row) (row:uses 'null)
(list (length (dbobj-save row)) (row:uses) (row:uses nil true) (dbobj-save row) (q "SELECT * FROM tokens")) ;=> (1 nil nil 0 (("newer" nil)))

; A key that the database makes up
(given (on "CREATE TABLE guests (id TEXT PRIMARY KEY DEFAULT (hex(randomblob(8))), name TEXT) WITHOUT ROWID"
           "CREATE TABLE guests (id TEXT PRIMARY KEY DEFAULT gen_random_uuid(), name TEXT)"
           "CREATE TABLE guests (id CHAR(36) PRIMARY KEY DEFAULT uuid(), name TEXT)")
       "INSERT INTO guests VALUES ('admin', 'admin')")
(set 'guest (create-dbobj db "guests" '(("name" "guest"))))
(if (DF.Driver:returning? db:connection)
    (begin (guest:name "visitor") (dbobj-save guest) (= '("admin" "visitor") (flat (q "SELECT name FROM guests ORDER BY name"))))
    (and (nil? guest) (why? "does not tell the key") (= 1 (cell "SELECT count(*) FROM guests")))) ;=> true
(dbobj-values (create-dbobj db "guests" '(("id" "b") ("name" "given")))) ;=> ("b" "given")

; Generated columns
(given (string "CREATE TABLE boxes (id " serial ", side INTEGER, area INTEGER GENERATED ALWAYS AS (side * side) STORED)"))
(dbobj-values (create-dbobj db "boxes" '(nil 3))) ;=> (1 3 9)
(dbobj-values (find-dbobj db "boxes" '("*") '(("area" 9)))) ;=> (1 3 9)

; A numbered key of another name, saved
(given (string "CREATE TABLE shelves (number " serial ", label TEXT)"))
(set 'shelf (create-dbobj db "shelves" '(("label" "a"))))
(shelf:number 9) (dbobj-save shelf) (shelf:label "b")
(list (dbobj-save shelf) (q "SELECT * FROM shelves")) ;=> ((("label" "b")) ((9 "b")))

; A failure leaves no transaction open, and one inside a transaction leaves that to its owner
(list (create-dbobj db "tokens" '(("token" "newer"))) (db:last-failure 2) (DF.Driver:in-transaction? db:connection)) ;=> (nil "unique" nil)
(list (find-or-create-dbobj db "tokens" '(("token" "newer")) '(("uses" 5))) (db:last-failure 2)) ;=> (nil "unique")
(throws? (fn () (find-or-create-dbobj db "tokens" '(("token" "t")) '(("token" "t"))) (throw-error 1)))
(cell "SELECT count(*) FROM tokens") ;=> 1

; An object follows its transaction
(given (string "CREATE TABLE retried (id " serial ", name VARCHAR(9))"))
(define (names) (flat (q "SELECT name FROM retried ORDER BY id")))
(set 'row (create-dbobj db "retried" '(("name" "a"))))
(define (rename name) (row:name name) (dbobj-save row))
(throws? (fn () (rename "b") (rename "c") (throw-error "undo")))
(list (rename "c") (names)) ;=> ((("name" "c")) ("c"))
(db:transaction (fn () (rename "d") (throws? (fn () (rename "e") (throw-error "undo")))))
(list (rename "d") (rename "e") (names)) ;=> (0 (("name" "e")) ("e"))
(x "BEGIN") (x "SAVEPOINT s") (rename "f") (x "ROLLBACK TO SAVEPOINT s") (x "COMMIT")
(list (rename "f") (names)) ;=> ((("name" "f")) ("f"))
(throws? (fn () (set 'row (create-dbobj db "retried" '(("name" "gone")))) (throw-error "undo")))
(x "INSERT INTO retried (name) VALUES ('other')")
(list (rename "g") (why? "rolled back") (dbobj-delete row) (names)) ;=> (nil true nil ("f" "other"))
