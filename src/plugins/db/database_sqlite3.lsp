(new-class 'Sqlite3 DF.DB)

(context Sqlite3)

(set 'SQLITE_OPEN_READONLY 1 'SQLITE_OPEN_READWRITE 2 'SQLITE_OPEN_CREATE 4)

(define (Sqlite3:open path flags vfs)
  (connect (fn () (DF.Driver:open-file path flags vfs))))

(define (set-timeout milliseconds)
  (DF.Driver:set-timeout connection milliseconds))
