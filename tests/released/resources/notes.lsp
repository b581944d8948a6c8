; /notes and /notes/ID. A function named for an HTTP method answers that method.
(DF:activate-plugin "notes")

(new Resource 'Resource.Notes)
(context Resource.Notes)

; A URL can name any function whose name is a plain word, so helpers have a hyphen or a ?.
(define (send-json status value)
  (Response:status status)
  (Response:json value)
  (DF:send-and-exit))

(define (as-json id title done)
  (list (list "id" id) (list "title" title) (list "done" (if (= done 1) true 'false))))

(define (send-note status note)
  (send-json status (as-json (note:id) (note:title) (note:done))))

(define (note-or-404 id)
  (or (Notes:by-id id) (send-json 404 '(("error" "there is no such note")))))

; A field of the body, or `otherwise` if it is not there.
(define (body-field name otherwise)
  (let (body (Request:json))
    (if (list? body) (lookup name body -1 otherwise) otherwise)))

(define (new-title otherwise)
  (let (text (body-field "title" otherwise))
    (if (Notes:title? text) text (send-json 422 '(("error" "a title has 1 to 200 characters"))))))

(define (done? otherwise)
  (= "true" (string (body-field "done" otherwise))))

(define (GET id)
  (if id
      (send-note 200 (note-or-404 id))
      (send-json 200 (map (fn (row) (apply as-json (map last row))) (Notes:all)))))

(define (POST)
  (let (note (Notes:create (new-title) (done?)))
    (Response:header "Location" (DF:web-root (string "notes/" (note:id))))
    (send-note 201 note)))

(define (PUT id)
  (let (note (note-or-404 id))
    (Notes:change note (new-title) (done?))
    (send-note 200 note)))

(define (PATCH id)
  (let (note (note-or-404 id))
    (Notes:change note (new-title (note:title)) (done? (= 1 (note:done))))
    (send-note 200 note)))

(define (DELETE id)
  (dbobj-delete (note-or-404 id))
  (Response:status 204))
