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

; Evaluates `body` with each of the `mentioned` symbols that is a column's name in upper case bound to its cell.
(define (with-cells cells mentioned body)
  (let (bindings '() column nil)
    (dolist (name mentioned)
      (when (set 'column (find (term name) cells (fn (key cell) (= key (upper-case (first cell))))))
        ; A constant cannot be bound, and a classic site makes one of PATH, USER and all its environment.
        (when (protected? name)
          (set-ref-all name body (sym (term name) DF.Rows))
          (set 'name (sym (term name) DF.Rows)))
        (push (list name (list quote (cells column 1))) bindings)))
    (eval (append (list let bindings) body))))

(define-macro (for-query-with-db db text)
  (letn (body (args) mentioned (unique (filter symbol? (flat body))))
    (visit-rows (eval db) (eval text) nil (fn (cells) (with-cells cells mentioned body)))))

(define (cast-if test replacement value)
  (if (test value) replacement value))
