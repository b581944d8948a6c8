; What the files of cases share. DATABASE_URL says which database, and `direct-url` reaches it past any pooler.

(module "dragonfly.lsp")
(set 'logged '())
(define (DF:log-func level message) (push message logged))
(DF:activate-plugin "db/database_orm" "db/database_sqlite3")
(set 'db (DF:app-db)
     'kind (lower-case (term db:@class)))
(define (on sqlite postgres mysql) (case kind ("sqlite3" sqlite) ("postgres" postgres) ("mysql" mysql)))
(set 'serial (on "INTEGER PRIMARY KEY" "SERIAL PRIMARY KEY" "INTEGER PRIMARY KEY AUTO_INCREMENT"))

(define (x text params) (db:execute-update text params))
(define (q text params) (db:rows-for-query text params))
(define (cell text params) (query-cell-with-db db text params))
(define (why) (last (db:last-error)))
(define (why? part) (or (true? (find part (why))) (why)))

; Whether a line with this text has been logged since the last call.
(define (logged? part)
  (let (lines logged)
    (set 'logged '())
    (true? (exists (fn (line) (find part line)) lines))))

(define (throws? work) (not (catch (db:transaction work) 'thrown)))

; Statements that must succeed: on `db`, and as another process would run them.
(define (run-all connection statements)
  (dolist (text statements)
    (unless (connection:execute-update text) (throw-error (string text ": " (connection:last-error)))))
  true)
(set 'second-db (instantiate db:@class (on "data/app.sqlite" direct-url direct-url)))
(define (given) (run-all db (args)))
(define (elsewhere) (run-all second-db (args)))
