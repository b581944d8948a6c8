;; newLISP's mysql module: one connection at a time. Its other functions are built in.

(context 'MySQL)

(define (rows-of statement)
  (and (query statement) (fetch-all)))

(define (databases)
  (rows-of "SHOW DATABASES"))

(define (tables)
  (rows-of "SHOW TABLES"))

;; A name may have a database or quotes, as in a statement. Anything else is taken letter for letter.
(define (fields table)
  (rows-of (string "SHOW FIELDS FROM "
                   (if (regex {\A(\w+|`[^`]+`)(\.(\w+|`[^`]+`))?\z} table)
                       table
                       (string "`" (replace "`" (copy table) "``") "`")))))

(context MAIN)
