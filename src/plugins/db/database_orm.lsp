; DB.OBJ: one row as an object. The functions that are not defined here are written in Rust.
;
; Names in data and finder lists may come from a form. They only ever choose among the table's own
; columns, so no name reaches the SQL. An object keeps its state in fields that no column can have:
;   @values and @saved   each attribute's value now, and as last read or written
;   @selected            the SQL that selects the attributes
;   @aliases             the column behind each attribute that has another name
;   @key                 the values that identify the row
;   @pending             for each write in a transaction, newest first: its ticket, and what to go back to

(global 'create-dbobj 'find-dbobj 'find-or-create-dbobj 'dbobj-keys 'dbobj-values
        'dbobj-set-finder 'dbobj-refetch 'dbobj-save 'dbobj-delete)

(new-class 'DB.OBJ)

(set 'DB.OBJ:db nil 'DB.OBJ:table nil 'DB.OBJ:finder nil 'DB.OBJ:@values nil 'DB.OBJ:@saved nil
     'DB.OBJ:@selected nil 'DB.OBJ:@aliases nil 'DB.OBJ:@key nil 'DB.OBJ:@pending '())

(context 'DF.Orm)

(set 'object nil 'db nil)

; Runs `work` with the table's description in variables. A `throw` in it gives the result.
; A caller that gives the only `pairs` whose columns it will name may get a recent description.
(define (with-table db name work pairs)
  (let (description (DF.Driver:table db:connection name pairs) lacks-column nil)
    (if description
        (let (result (let (DF.Driver:retried-code (and pairs "42703")) (described work)) recent description)
          (if (and lacks-column pairs
                   (or (set 'description (DF.Driver:table db:connection name)) (db:failed))
                   (or (!= description recent) (DF.Driver:throws?)))
              (described work)
              result))
        (db:failed))))

(define (described work)
  (let (quoted (description 0) key (description 1) known (description 2) key-outputs (description 3)
        rowid (description 4) serial (description 5) orders (description 6))
    (catch (work))))

; Fails as a statement would.
(define (refuse)
  (DF.Driver:refuse db:connection (apply string (args)))
  (throw (db:failed)))

; For when a statement has succeeded, and done nothing.
(define (report)
  (throw (db:failed nil (list 1 (apply string (args)) "other" nil))))

; Calls `work` in a transaction, which a `throw` rolls back.
(define (atomically work)
  (first (or (DF.Driver:atomically db:connection (fn () (list (work)))) (throw (db:failed)))))

(define (refuse-column name)
  (refuse "no such column: " (if (symbol? name) (term name) name)))

; The column that a name means, quoted.
(define (column name)
  (or (quoted-column key known name) (refuse-column name)))

; The text of a WHERE clause, then its parameters.
(define (condition finder)
  (cond ((and (DF.Driver:finds-by-key?) (or (string? finder) (number? finder)))
         (let (declared (cond ((not rowid) key) (serial (list serial)) ((rest key)) (true key)))
           (unless (= 1 (length declared)) (refuse quoted " has no single primary key to find a row by"))
           (condition (list (list (first declared) finder)))))
        ((string? finder) (list finder))
        ((and (list? finder) finder (string? (first finder))) (cons (append "(" (first finder) ")") (rest finder)))
        ((number? finder)
         (unless (or rowid (= 1 (length key))) (refuse quoted " has no single primary key to find a row by"))
         (condition (list (list (first key) finder))))
        ((pairs? finder)
         (let (parts (map comparison finder))
           (cons (join (map first parts) " AND ") (apply append (map rest parts)))))
        (true (throw-error (if (DF.Driver:finds-by-key?)
                               {a finder is a primary key, (column value) pairs, or SQL with its values, as in ("age > ?" 3)}
                               "a finder is an integer, a string, or a list of (column value) pairs")))))

(define (comparison pair)
  (let (target (column (pair 0)) value (comparable key known (pair 0) (pair 1)))
    (cond ((null-value? (pair 1)) (list (append target " IS NULL")))
          ((nil? value) (list "0 = 1"))
          (true (list (append target " = ?") value)))))

(define (finder-for identity)
  (if (and rowid identity (= (identity 0 0) rowid) (not (DF.Driver:finds-by-key?))) (string rowid "=" (identity 0 1)) identity))

(define (give-up)
  (set 'lacks-column (= "42703" (first (db:last-error))))
  (throw nil))

; The rows of a statement that gives the key and then the attributes, as (key attributes) pairs.
(define (keyed-rows text params)
  (letn (query (or (db:execute-query text params) (give-up))
         rows (query:remaining-rows)
         names (if rows (query:col-names) '()))
    (deallocate query)
    (if (nil? rows) (give-up))
    (with-keys key names rows)))

; Without a key, as in a view, rows can be read, but nothing says which one an object means.
(define (need-key)
  (unless key (refuse quoted " has no primary key")))

(define (select-rows selected finder limit locking)
  (let (where (condition finder))
    (keyed-rows (string "SELECT " key-outputs selected " FROM " quoted " WHERE " (first where) " LIMIT " (int limit 1)
                        (or locking ""))
                (rest where))))

; What the function of each attribute calls.
(define (attribute object name value saved?)
  (cond ((not (nil? value)) (setf (lookup name object:@values) value))
        (saved? (lookup name object:@saved))
        (true (lookup name object:@values))))

(define (make-object name selected aliases row)
  (furnish (instantiate DB.OBJ) row db name (finder-for (row 0)) selected aliases))

(define (aliases-in columns)
  (clean nil? (map (fn (text) (if (regex {^\s*(\w+)\s+AS\s+(\w+)\s*$} text 1) (list $2 $1) nil)) columns)))

(define (find-objects name columns selected finder limit locking)
  (map (fn (row) (make-object name selected (aliases-in columns) row)) (select-rows selected finder limit locking)))

(define (find-dbobj db name columns finder limit)
  (with-table db name
    (fn ()
      (letn (each (fn (text) (if (= text "*") (append quoted ".*") text))
             found (find-objects name columns (join (map each columns) ", ") finder (or limit 1)))
        (cond ((> (or limit 1) 1) found)
              (found (first found))
              (true nil))))
    (if (pairs? finder) finder '())))

; Pairs, or a value for each column.
(define (as-pairs data)
  (cond ((pairs? data) data)
        ((null? data) '())
        ((exists (fn (names) (= (length names) (length data))) orders)
         (map list (orders (if (= (length (orders 0)) (length data)) 0 1)) data))
        (true (refuse quoted " has " (length (orders 0)) " columns, but " (length data) " values were given"))))

; The new row in a list, which is empty if a trigger or a conflict clause has left it out.
(define (insert-row data selected)
  (need-key)
  (let (kind (DF.Driver:dialect db:connection) plan (insertion key known (as-pairs data)))
    (when (string? plan) (refuse-column plan))
    (let (text (append "INSERT INTO " quoted " " (if (or (plan 1) (= kind "mysql")) (plan 0) "DEFAULT VALUES")))
      (if (= kind "postgres")
          (keyed-rows (append text " RETURNING " key-outputs selected) (plan 1))
          (atomically (fn () (read-back selected (insert-for-key text (plan 1) (plan 2)))))))))

(define (read-back selected identity)
  (cond ((not identity) '())
        ((select-rows selected identity 1))
        (true (refuse "the new row cannot be found in " quoted))))

; Runs the INSERT, and gives the new row's key as pairs.
(define (insert-for-key text values columns)
  (let (given (fn (name) (let (at (find (column name) columns)) (and at (values at))))
        inserted? (fn () (or (db:execute-update text values) (throw nil)) (> (db:changes) 0)))
    (cond (rowid (and (inserted?) (list (list rowid (db:rowid)))))
          ((and (!= key (list serial)) (DF.Driver:returning? db:connection))
           (let (rows (keyed-rows (append text " RETURNING " key-outputs "1") values))
             (and rows (rows 0 0))))
          ((for-all (fn (name) (or (= name serial) (given name))) key)
           (and (inserted?) (map (fn (name) (list name (or (and (= name serial) (db:rowid)) (given name)))) key)))
          (true (refuse "MySQL does not tell the key that a new row of " quoted " gets by default; give it a value")))))

; Before a write is noted in `object`. Without `earlier` values, the write has created the row.
(define (note-write earlier)
  (let (ticket (DF.Driver:ticket db:connection))
    (when ticket (push (list ticket earlier object:@key object:finder) object:@pending))))

; Takes back what the object has noted of writes that were rolled back, and says whether its row is still there.
(define (follow-rollbacks)
  (let (db object:db fate nil)
    (while (and object:@pending
                (= "undone" (set 'fate (DF.Driver:fate db:connection (object:@pending 0 0))))
                (object:@pending 0 1))
      (let (noted (pop object:@pending))
        (set 'object:@saved (noted 1) 'object:@key (noted 2) 'object:finder (noted 3))))
    (when (= fate "kept") (set 'object:@pending '()))
    (not (and object:@pending (= fate "undone") (not (object:@pending 0 1))))))

(define (create-dbobj db name data)
  (with-table db name
    (fn ()
      (letn (selected (append quoted ".*") rows (insert-row data selected))
        (unless rows (report "no row was stored in " quoted))
        (let (object (make-object name selected '() (first rows)))
          (note-write nil)
          object)))
    (and (pairs? data) data)))

; A transaction of MySQL's that has read already would not see another's new row without a lock.
(define (find-or-create-dbobj db name data finder)
  (with-table db name
    (fn ()
      (unless (pairs? data) (throw-error "find-or-create-dbobj takes its data as (column value) pairs"))
      (letn (selected (join (map column (map first data)) ", ")
             found (fn (locking) (let (all (find-objects name '() selected finder 1 locking)) (and all (first all))))
             locking (and (= "mysql" (DF.Driver:dialect db:connection))
                          (DF.Driver:in-transaction? db:connection)
                          " LOCK IN SHARE MODE"))
        (or (found)
            (atomically (fn ()
                          (or (DF.Driver:lock db:connection quoted) (throw (db:failed)))
                          (or (found locking) (create-dbobj db name data) (throw nil)))))))))

(define (dbobj-keys object)
  (map first object:@values))

(define (dbobj-values object saved?)
  (map last (if saved? object:@saved object:@values)))

(define (dbobj-set-finder object finder)
  (set 'object:finder finder))

(define (own-finder)
  (unless (or (follow-rollbacks) (!= object:finder (finder-for object:@key)))
    (report "the row is not in " quoted ", since its creation was rolled back"))
  (when (= object:finder (finder-for object:@key))
    (need-key)
    (when (!= key (map first object:@key)) (refuse "the primary key of " quoted " has changed")))
  (if (= object:finder (finder-for object:@key)) object:@key object:finder))

(define (dbobj-refetch object)
  (with-table object:db object:table
    (fn ()
      (let (rows (select-rows object:@selected (own-finder) 1))
        (when rows (note-write object:@saved))
        (if rows (set 'object:@saved (rows 0 1) 'object:@values (rows 0 1)) nil)))))

(define (column-of attribute-name)
  (column (or (lookup attribute-name object:@aliases) attribute-name)))

; If the key itself was saved, the object must go on finding its row.
(define (follow-key changed)
  (let (follows (= object:finder (finder-for object:@key)))
    (dolist (pair changed)
      (dolist (name (intersect key (map first object:@key)))
        (when (or (= (column-of (pair 0)) (column name))
                  (and (= name rowid) serial (= (column-of (pair 0)) (column serial))))
          (setf (lookup name object:@key) (if (= name rowid) (int (pair 1) 0 10) (pair 1))))))
    (when follows (set 'object:finder (finder-for object:@key)))))

(define (dbobj-save object)
  (follow-rollbacks)
  (let (changed (clean (fn (pair) (= (pair 1) (lookup (pair 0) object:@saved))) object:@values))
    (if (empty? changed)
        0
        (with-table object:db object:table
          (fn ()
            (let (where (condition (own-finder))
                  assignments (map (fn (pair) (append (column-of (pair 0)) " = ?")) changed))
              ; SQLite counts no change that a view's trigger makes.
              (unless (or key (select-rows "1" (own-finder) 1)) (report "the row is no longer in " quoted))
              (when (db:execute-update (string "UPDATE " quoted " SET " (join assignments ", ") " WHERE " (first where))
                                       (append (map last changed) (rest where)))
                (when (and key (zero? (db:changes))) (report "the row is no longer in " quoted))
                (note-write object:@saved)
                (follow-key changed)
                (set 'object:@values (map (fn (pair) (if (null-value? (pair 1)) (list (pair 0) nil) pair)) object:@values)
                     'object:@saved object:@values)
                changed)))))))

(define (dbobj-delete object)
  (with-table object:db object:table
    (fn ()
      (let (where (condition (own-finder)))
        (db:execute-update (string "DELETE FROM " quoted " WHERE " (first where)) (rest where))))))
