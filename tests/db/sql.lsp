; The plugin `sql`.
(DF:activate-plugin "sql" "form" "json")
(when (= kind "sqlite3") (Sql:run "PRAGMA foreign_keys = ON"))
(Sql:run (string "CREATE TABLE people (id " serial ", name VARCHAR(20) NOT NULL UNIQUE, age INTEGER DEFAULT 5 CHECK (age >= 0), admin BOOLEAN)"))
(Sql:run "CREATE TABLE pets (owner INTEGER, name VARCHAR(20), PRIMARY KEY (owner, name), FOREIGN KEY (owner) REFERENCES people (id))")
(define (kind-of work) (if (catch (work) 'thrown) 'passed (Sql:error)))
(define (names) (map (curry lookup "name") (Sql:rows "SELECT name FROM people ORDER BY name")))

(Sql:insert "people" '(("name" "ada"))) ;=> (("id" 1) ("name" "ada") ("age" 5) ("admin" nil))
(Sql:insert "people" '(("name" "b'); --") ("age" "30") ("admin" true))) ;=> (("id" 2) ("name" "b'); --") ("age" 30) ("admin" 1))
(Sql:rows "SELECT id, age FROM people WHERE age > ? ORDER BY id" 1) ;=> ((("id" 1) ("age" 5)) (("id" 2) ("age" 30)))
(list (Sql:row "SELECT id FROM people ORDER BY id") (Sql:row "SELECT id FROM people WHERE id = ?" 9) (Sql:rows "SELECT id FROM people WHERE id = 9")) ;=> ((("id" 1)) nil ())
(list (Sql:value "SELECT name, id FROM people WHERE id = ?" 1) (Sql:value "SELECT id FROM people WHERE id = 9")) ;=> ("ada" nil)
(map (fn (ids) (Sql:value "SELECT count(*) FROM people WHERE id IN (?) AND age > ?" ids 0)) '((1 2 3) (2) ())) ;=> (2 1 0)
(map (fn (all) (Sql:value "SELECT count(*) FROM people WHERE name NOT IN (?)" all)) '(("ada") ())) ;=> (1 2)
; A number is equal to no text but its own.
(map (fn (test) (Sql:value (string "SELECT count(*) FROM people WHERE " test) 0)) '("name = ?" "? = name" "name IN (?)" "name <> ?" "name != ?" "age >= ?" "id = ? + 1")) ;=> (0 0 0 2 2 2 1)
(list (Sql:value "SELECT id FROM people WHERE admin = ?" true) (Sql:value "SELECT count(*) FROM people WHERE name IN (?) LIMIT ?" '(0 1) 1)) ;=> (2 0)
(Sql:run "UPDATE people SET age = age + ?" 1) ;=> 2
(list (Sql:update "people" '(("age" 6)) '(("name" "ada") ("admin" nil))) (Sql:update "people" '(("age" 1)) '(("id" 9)))) ;=> (1 0)
(Sql:upsert "people" '(("name" "ada") ("age" 7)) "name") ;=> (("id" 1) ("name" "ada") ("age" 7) ("admin" nil))
(rest (Sql:upsert "people" '(("name" "cy")) "name")) ;=> (("name" "cy") ("age" 5) ("admin" nil))
(map (curry Sql:upsert "pets") (dup '(("owner" 1) ("name" "rex")) 2 true)) ;=> ((("owner" 1) ("name" "rex")) (("owner" 1) ("name" "rex")))
(Sql:insert-all "pets" (map (fn (n) (list '("owner" 2) (list "name" (string n)))) (sequence 1 6000))) ;=> 6000
(list (Sql:insert-all "pets" '()) (Sql:delete "pets" '(("owner" 2)))) ;=> (0 6000)
; All rows or none, also over several statements.
(kind-of (fn () (Sql:insert-all "pets" (map (fn (n) (list '("owner" 2) (list "name" (string (% n 5999))))) (sequence 1 6000))))) ;=> "unique"
(Sql:value "SELECT count(*) FROM pets") ;=> 1

; A form's booleans fit a BOOLEAN and an INTEGER.
(define (store column sent)
  (Sql:update "people" (Form:check (list (list column 'boolean)) (list (list column sent))) '(("id" 1)))
  (Sql:value (string "SELECT " column " FROM people WHERE id = 1")))
(list (store "admin" "on") (store "admin" "no") (store "age" "on") (store "age" "no")) ;=> (1 0 1 0)
(list (Form:check '(("name" (unique "people"))) '(("name" "ada"))) (Form:error "name")) ;=> (nil "is already taken")
(list (Form:check '(("name" (unique "people" 1))) '(("name" "ada"))) (Form:check '(("name" (unique "people"))) '(("name" "new")))) ;=> ((("name" "ada")) (("name" "new")))

(kind-of (fn () (Sql:insert "people" '(("name" "ada"))))) ;=> "unique"
(true? (find "INSERT INTO" thrown)) ;=> true
(kind-of (fn () (Sql:insert "pets" '(("owner" 99) ("name" "x"))))) ;=> "foreign-key"
(kind-of (fn () (Sql:delete "people" '(("id" 1))))) ;=> "foreign-key"
(kind-of (fn () (Sql:insert "people" '(("name" nil))))) ;=> "not-null"
(kind-of (fn () (Sql:insert "people" '(("age" 1))))) ;=> "not-null"
(kind-of (fn () (Sql:insert "people" '(("name" "x") ("age" -1))))) ;=> "check"
(kind-of (fn () (Sql:rows "SELECT nothing FROM nowhere"))) ;=> "other"
(kind-of (fn () (Sql:insert "people" '(("name) VALUES ('x'); --" 1))))) ;=> "other"
(Sql:delete "people" '()) ;=> ERR: user error : Sql:delete: where-pairs is empty; to change every row, use Sql:run; it takes (Sql:delete table where-pairs)
(Sql:update "people" '(("age" 1))) ;=> ERR: user error : Sql:update: where-pairs is missing; it takes (Sql:update table pairs where-pairs)

(Sql:run "DELETE FROM people WHERE id > 1")
(define (admit name) (Sql:insert "people" (list (list "name" name))))
(let (db 1 body 2 result 3) (Sql:transaction (admit "b") (list db body result))) ;=> (1 2 3)
(kind-of (fn () (Sql:transaction (admit "c") (admit "ada")))) ;=> "unique"
(Sql:transaction (admit "d") (catch (Sql:transaction (admit "e") (admit "ada")) 'thrown) (cons (Sql:error) (1 1 (admit "f")))) ;=> ("unique" ("name" "f"))
(names) ;=> ("ada" "b" "d" "f")
