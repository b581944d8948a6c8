; newLISP's sqlite3 module: one database at a time, in the context sql3.

(context 'sql3)

(set 'db nil 'col-names '() 'error-message nil)

(define (failed)
  (set 'error-message ((DF.Driver:error) 1))
  nil)

(define (sql3:open path)
  (cond (db (set 'error-message "A database is already open") nil)
        ((set 'db (DF.Driver:open-file path)) (set 'error-message nil) true)
        (true (failed))))

(define (sql3:close)
  (when db
    (DF.Driver:disconnect db)
    (set 'db nil)
    true))

; Values that are given in order may be too few, and the rest are NULL.
(define (padded params statement)
  (if (list? (params 0))
      params
      (append params (dup nil (max 0 (- (DF.Driver:parameter-count db statement) (length params))) true))))

; The rows of a query, true for another statement, nil for a failure.
; Parameters come as one list, as several arguments, or as (placeholder value) pairs.
(define (sql text)
  (let (params (if (and (= 1 (length (args))) (list? (args 0))) (args 0) (args))
        statement (and db (DF.Driver:prepare db text))
        rows nil)
    (cond ((not db) (set 'error-message "No database is open") nil)
          ((not statement) (failed))
          (true
           (when (or (null? params) (= params '(nil)) (DF.Driver:bind-params db statement (padded params statement)))
             (DF.Driver:bind-rest db statement)
             (set 'rows (DF.Driver:rows db statement)))
           (set 'col-names (DF.Driver:columns db statement))
           (DF.Driver:finish db statement)
           (set 'error-message nil)
           (cond ((nil? rows) (failed))
                 (col-names rows)
                 (true true))))))

(define (sql3:sql3)
  (apply sql (args)))

(define (colnames)
  col-names)

(define (rowid)
  (and db (DF.Driver:rowid db)))

(define (changes)
  (and db (DF.Driver:changes db)))

(define (first-cells rows)
  (and rows (map first rows)))

(define (tables)
  (first-cells (sql "SELECT tbl_name FROM sqlite_master WHERE type IN ('table', 'view')")))

; A name may have a schema or quotes, as in a statement. Anything else is taken letter for letter.
(define (table-in-sql table)
  (let (part {(?:\w+|"[^"]*"|'[^']*'|`[^`]*`|\[[^\]]*\])})
    (if (and (not (sql "SELECT 1 FROM pragma_table_info(?)" table))
             (regex (string {\A} part {(?:\.} part {)?\z}) table))
        table
        (string {"} (replace {"} (copy table) {""}) {"}))))

(define (columns table)
  (and (list? (sql (string "SELECT * FROM " (table-in-sql (if (symbol? table) (term table) table)) " WHERE 0")))
       col-names))

(define (timeout milliseconds)
  (and db (DF.Driver:set-timeout db milliseconds)))

(define (error)
  error-message)
