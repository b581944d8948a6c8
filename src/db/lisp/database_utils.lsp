; Queries that give their rows by column name.

(global 'assoc-row-with-db 'assoc-rows-with-db 'query-cell-with-db
        'fn-query-with-db 'for-query-with-db 'cast-if)

; The functions run their callers' code, so their variables must be nobody else's.
(context 'DF.Rows)

(set 'db nil 'query nil)

; A list of what `visit` makes of each of the first `limit` rows; nil if the query fails.
(define (visit-rows db text params visit limit)
  (let (query (db:execute-query text params) names nil results '() row true)
    (when query
      (while (and (!= (length results) limit) (list? (set 'row (query:next-row))))
        (unless names (set 'names (map query:col-name (index (fn () true) row))))
        (push (visit (map list names row)) results -1))
      (deallocate query)
      (and row results))))

(define (assoc-rows-with-db db text params)
  (visit-rows db text params copy))

(define (assoc-row-with-db db text params)
  (let (found (visit-rows db text params copy 1))
    (if found (first found) nil)))

(define (query-cell-with-db db text params)
  (let (found (assoc-row-with-db db text params))
    (if found (found 0 1) nil)))

(define (fn-query-with-db db text visit params)
  (visit-rows db text params visit))

; Binds the symbols in the body that are named like a column, in upper case.
(define-macro (for-query-with-db db text)
  (letn (body (args)
         mentioned (clean protected? (unique (filter symbol? (flat body))))
         binding (fn (name)
                   (let (column (find (term name) cells (fn (key cell) (= key (upper-case (first cell))))))
                     (if column (list name (list quote (cells column 1))) nil))))
    (visit-rows (eval db) (eval text) nil
                (fn (cells) (eval (append (list let (clean nil? (map binding mentioned))) body))))))

(define (cast-if test replacement value)
  (if (test value) replacement value))
