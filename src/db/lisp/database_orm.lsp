; DB.OBJ: one row as an object. The functions that are not defined here are in ../orm.rs.
;
; Names in data and finder lists may come from a form. They only ever choose among the table's own
; columns, so no name reaches the SQL. An object keeps its state in fields that no column can have:
;   @values and @saved   each attribute's value now, and as last read or written
;   @selected            the SQL that selects the attributes
;   @aliases             the column behind each attribute that has another name
;   @key                 the values that identify the row

(global 'create-dbobj 'find-dbobj 'find-or-create-dbobj 'dbobj-keys 'dbobj-values
        'dbobj-set-finder 'dbobj-refetch 'dbobj-save 'dbobj-delete)

(new-class 'DB.OBJ)

(set 'DB.OBJ:db nil 'DB.OBJ:table nil 'DB.OBJ:finder nil 'DB.OBJ:@values nil 'DB.OBJ:@saved nil
     'DB.OBJ:@selected nil 'DB.OBJ:@aliases nil 'DB.OBJ:@key nil)

(context 'DF.Orm)

(set 'object nil 'db nil)

; Runs `work` with `quoted`, `key`, `known` and `key-outputs` describing the table. A `refuse` in it gives nil.
(define (with-table db name work)
  (let (description (or (DF.Driver:table db:connection name) (db:failed)))
    (when description
      (let (quoted (description 0) key (description 1) known (description 2) key-outputs (description 3))
        (catch (work))))))

(define (refuse)
  (throw (db:failed nil (list 1 (apply string (args))))))

(define (refuse-column name)
  (refuse "no such column: " (if (symbol? name) (term name) name)))

; The column that a name means, quoted.
(define (column name)
  (or (quoted-column key known name) (refuse-column name)))

; The text of a WHERE clause, then its parameters.
(define (condition finder)
  (cond ((string? finder) (list finder))
        ((number? finder)
         (unless (= 1 (length key)) (refuse quoted " has no single primary key to find a row by"))
         (list (append (column (first key)) " = ?") finder))
        ((pairs? finder)
         (cons (join (map (fn (pair) (append (column (pair 0)) (if (null-value? (pair 1)) " IS NULL" " = ?"))) finder)
                     " AND ")
               (clean null-value? (map last finder))))
        (true (throw-error "a finder is an integer, a string, or a list of (column value) pairs"))))

(define (finder-for identity)
  (if (= key '("ROWID")) (string "ROWID=" (identity 0 1)) identity))

; The rows of a statement that gives the key and then the attributes, as (key attributes) pairs.
(define (keyed-rows text params)
  (letn (query (or (db:execute-query text params) (throw nil))
         rows (query:remaining-rows)
         names (if rows (query:col-names) '()))
    (deallocate query)
    (if (nil? rows) (throw nil))
    (with-keys key names rows)))

; Without a key, as in a view, rows can be read, but nothing says which one an object means.
(define (need-key)
  (unless key (refuse quoted " has no primary key")))

(define (select-rows selected finder limit)
  (let (where (condition finder))
    (keyed-rows (string "SELECT " key-outputs selected " FROM " quoted " WHERE " (first where) " LIMIT " (int limit 1))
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

(define (find-objects name columns selected finder limit)
  (map (fn (row) (make-object name selected (aliases-in columns) row)) (select-rows selected finder limit)))

(define (find-dbobj db name columns finder limit)
  (with-table db name
    (fn ()
      (letn (each (fn (text) (if (= text "*") (append quoted ".*") text))
             found (find-objects name columns (join (map each columns) ", ") finder (or limit 1)))
        (cond ((> (or limit 1) 1) found)
              (found (first found))
              (true nil))))))

; Pairs, or a value for each column.
(define (as-pairs data)
  (cond ((pairs? data) data)
        ((or (null? data) (= (length data) (length known))) (map (fn (value) (list (known $idx 0) value)) (or data '())))
        (true (refuse quoted " has " (length known) " columns, but " (length data) " values were given"))))

(define (insert-row data selected)
  (need-key)
  (let (kind (DF.Driver:dialect db:connection) plan (insertion key known (as-pairs data)))
    (when (string? plan) (refuse-column plan))
    (letn (values (plan 1)
           text (append "INSERT INTO " quoted " " (if (or values (= kind "mysql")) (plan 0) "DEFAULT VALUES"))
           key-value (fn (name) (let (at (find (column name) (plan 2))) (list name (if at (values at) (db:rowid))))))
      (cond ((= kind "postgres") (keyed-rows (append text " RETURNING " key-outputs selected) values))
            ((db:execute-update text values) (select-rows selected (map key-value key) 1))
            (true nil)))))

(define (create-dbobj db name data)
  (with-table db name
    (fn ()
      (letn (selected (append quoted ".*") rows (insert-row data selected))
        (if rows (make-object name selected '() (first rows)) nil)))))

(define (find-or-create-dbobj db name data finder)
  (with-table db name
    (fn ()
      (unless (pairs? data) (throw-error "find-or-create-dbobj takes its data as (column value) pairs"))
      (let (found (find-objects name '() (join (map column (map first data)) ", ") finder 1))
        (if found (first found) (create-dbobj db name data))))))

(define (dbobj-keys object)
  (map first object:@values))

(define (dbobj-values object saved?)
  (map last (if saved? object:@saved object:@values)))

(define (dbobj-set-finder object finder)
  (set 'object:finder finder))

(define (own-finder)
  (cond ((= object:finder (finder-for object:@key)) (need-key) object:@key)
        (true object:finder)))

(define (dbobj-refetch object)
  (with-table object:db object:table
    (fn ()
      (let (rows (select-rows object:@selected (own-finder) 1))
        (if rows (set 'object:@saved (rows 0 1) 'object:@values (rows 0 1)) nil)))))

(define (column-of attribute-name)
  (column (or (lookup attribute-name object:@aliases) attribute-name)))

; If the key itself was saved, the object must go on finding its row.
(define (follow-key changed)
  (let (follows (= object:finder (finder-for object:@key)))
    (dolist (pair changed)
      (dolist (name key)
        (when (or (= (column-of (pair 0)) (column name))
                  (and (= name "ROWID") (= (pair 0) "id") (= (lookup "id" object:@saved) (lookup name object:@key))))
          (setf (lookup name object:@key) (if (= name "ROWID") (int (pair 1) 0 10) (pair 1))))))
    (when follows (set 'object:finder (finder-for object:@key)))))

(define (dbobj-save object)
  (let (changed (clean (fn (pair) (= (pair 1) (lookup (pair 0) object:@saved))) object:@values))
    (if (empty? changed)
        0
        (with-table object:db object:table
          (fn ()
            (let (where (condition (own-finder))
                  assignments (map (fn (pair) (append (column-of (pair 0)) " = ?")) changed))
              (when (db:execute-update (string "UPDATE " quoted " SET " (join assignments ", ") " WHERE " (first where))
                                       (append (map last changed) (rest where)))
                (when (zero? (db:changes)) (refuse "the row is no longer in " quoted))
                (follow-key changed)
                (set 'object:@saved object:@values)
                changed)))))))

(define (dbobj-delete object)
  (with-table object:db object:table
    (fn ()
      (let (where (condition (own-finder)))
        (db:execute-update (string "DELETE FROM " quoted " WHERE " (first where)) (rest where))))))
