; DF.DB, DF.SQL and DF.BLOB. A subclass needs only `open`, which sets `connection`.
; The methods call one another, so a subclass or a wrapper that replaces one is used by the rest.

(new-class 'DF.BLOB)
(new-class 'DF.SQL)
(new-class 'DF.DB)

(context DF.BLOB)

; Called on the class, it makes an object; called by `instantiate`, it fills one.
(define (DF.BLOB:DF.BLOB bytes)
  (cond ((!= @self @class) (set 'blob (or bytes "")))
        (Dragonfly:_pools (autorelease (instantiate @class bytes)))
        (true (instantiate @class bytes))))

(context DF.SQL)

(set 'db nil)

(define (DF.SQL:DF.SQL owner handle text)
  (set 'db owner 'connection db:connection 'statement handle 'sql-text text)
  true)

(define (checked result)
  (if (nil? result) (and (context? db) (db:failed sql-text)) result))

(define (bind-params params)
  (checked (DF.Driver:bind-params connection statement params)))

(define (next-row)
  (checked (DF.Driver:next-row connection statement DF.BLOB)))

(define (remaining-rows)
  (checked (DF.Driver:rows connection statement DF.BLOB)))

(define (col-names)
  (checked (DF.Driver:columns connection statement)))

(define (col-name column)
  (nth column (col-names)))

(define (col-count)
  (length (col-names)))

(define (DF.SQL:reset)
  (DF.Driver:rewind connection statement))

(define (DF.SQL:close)
  (DF.Driver:finish connection statement))

(define (dealloc)
  (DF.SQL:close))

(context DF.DB)

; `last-failure` is (code message kind place).
(set 'query nil 'last-failure '(0 "not an error"))

(define (DF.DB:DF.DB)
  (if (args) (apply DF.DB:open (args)) true))

(define (DF.DB:open)
  (throw-not-implemented))

; Runs `opener`, which gives a connection's handle or nil.
(define (connect opener)
  (when (DF.Driver:in-use? connection)
    (throw-error "the database is already connected"))
  (DF.Driver:disconnect connection)
  (if (set 'connection (opener)) true (failed)))

; Notes a failure, by default the driver's last. By the edition, it is thrown, or logged for a nil.
(define (failed text why)
  (set 'last-failure (or why (DF.Driver:error) last-failure))
  (when (and (DF.Driver:throws?) (not (and DF.Driver:retried-code (= DF.Driver:retried-code (last-failure 0)))))
    (DF.Driver:raise (string (last-failure 1) (if text (string ", in: " text) ""))
                     (and (> (length last-failure) 2) (last-failure 2))))
  (Dragonfly:log-err
    (DF.Driver:note-failure
      (string (if (and (> (length last-failure) 3) (last-failure 3)) (append (last-failure 3) ": ") "")
              (last-failure 1)
              (if text (string ", in: " text) ""))))
  nil)

(define (DF.DB:close)
  (DF.Driver:disconnect connection)
  (set 'connection nil)
  true)

(define (dealloc)
  (DF.DB:close))

(define (connected?)
  (and (true? connection) (not (DF.Driver:lost? connection))))

(define (DF.DB:last-error)
  (0 2 last-failure))

(define (prepare-sql text)
  (let (handle (DF.Driver:prepare connection text))
    (if handle (instantiate DF.SQL @self handle text) (failed text))))

(define (execute-query text params)
  (let (query (prepare-sql text))
    (if (or (not query) (not params) (query:bind-params params))
        query
        (begin (deallocate query) nil))))

(define (rows-for-query text params)
  (let (query (execute-query text params) rows nil)
    (when query
      (set 'rows (if (context? query "remaining-rows") (query:remaining-rows) (each-row)))
      (deallocate query))
    rows))

; For the statements of a subclass that has its own.
(define (each-row)
  (let (rows '() row nil)
    (while (list? (set 'row (query:next-row)))
      (push row rows -1))
    (and row rows)))

(define (execute-update text params)
  (let (query (execute-query text params) row nil)
    (when query
      (set 'row (query:next-row))
      (deallocate query))
    (not (nil? row))))

(define (transaction work)
  (DF.Driver:transaction connection work failed))

(define (table-exists? table)
  (DF.Driver:error)
  (or (DF.Driver:table-exists? connection table)
      (let (why (DF.Driver:error))
        (when why (failed nil why)))))

(define (rowid)
  (DF.Driver:rowid connection))

(define (changes)
  (DF.Driver:changes connection))

(define (version)
  (DF.Driver:version connection))

(context DF.Driver)

(define (on-warning text)
  (Dragonfly:log-warn text))

(context Dragonfly)

(set '_app-db nil)

; A lost connection is replaced, unless the script takes a transaction on it to be open.
(define (app-db)
  (unless (and _app-db (DF.Driver:in-use? _app-db:connection))
    (when _app-db (DF.Driver:disconnect _app-db:connection))
    (letn (_handle (or (DF.Driver:application DRAGONFLY_ROOT (DF.Driver:foreign-keys?)) (DF.DB:failed))
           _kind (and _handle (assoc (DF.Driver:dialect _handle)
                                     '(("sqlite" "db/database_sqlite3" "Sqlite3")
                                       ("postgres" "db/database_postgres" "Postgres")
                                       ("mysql" "db/database_mysql" "MySQL")))))
      (set '_app-db nil)
      (when _handle
        (activate-plugin (_kind 1))
        (set '_app-db (instantiate (sym (_kind 2) MAIN)))
        (set '_app-db:connection _handle))))
  _app-db)
