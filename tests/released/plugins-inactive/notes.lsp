; Notes, for the notebook's page and for the JSON resource.
; Each belongs to the user who is logged in. Guests share those that belong to nobody.
(DF:activate-plugin "db/database_orm" "session")

(context 'Notes)

(define (owner)
  (list "user_id" (Session:get "user")))

(define (all)
  (assoc-rows-with-db (DF:app-db)
                      "SELECT id, title, done FROM notes WHERE coalesce(user_id, 0) = ? ORDER BY id DESC LIMIT 200"
                      (list (Session:get "user" 0))))

(define (by-id id)
  (and id (find-dbobj (DF:app-db) "notes" '("title" "done") (list (list "id" id) (owner)))))

(define (title? text)
  (and (string? text) (< 0 (utf8len (trim text)) 201)))

(define (create title done)
  (or (create-dbobj (DF:app-db) "notes" (list (list "title" (trim title)) (list "done" (if done 1 0)) (owner)))
      (DF:die "cannot store the note")))

(define (change note title done)
  (note:title (trim title))
  (note:done (if done 1 0))
  (or (dbobj-save note) (DF:die "cannot store the note")))
