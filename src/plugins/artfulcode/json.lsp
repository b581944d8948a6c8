; JSON as plain Lisp data. lisp->json is built in.

(context 'Json)

(define (plain value)
  (cond ((list? value) (map plain value))
        ((symbol? value) (= (term value) "true"))
        (true value)))

; Objects become association lists; false and null become nil.
(define (json->lisp text)
  (let (parsed (json-parse (string "[" text "]")))
    (unless (and (list? parsed) (= 1 (length parsed)))
      (throw-error (string "invalid JSON: " (if (json-error) (first $it) "one value expected"))))
    (plain (first parsed))))
