;; (FOOP name ...), which is built in, names the members of the current context's objects.
;; Each gets a reader, (:%name object), and a writer, (:!name object value).
(context 'FOOP)

(define (declare class names)
  (dolist (member-name names)
    (letex (position (+ $idx 1))
      (set (sym (string "%" (term member-name)) class) (fn () (self position)))
      (set (sym (string "!" (term member-name)) class) (fn (value) (setf (self position) value)))))
  names)

(context MAIN)
