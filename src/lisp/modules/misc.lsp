;; A few global helpers.
(global 'prog1 'die 'octal-byte 'octals-string 'human-byte 'human-bytes)

;; Like begin, but gives the first value.
(define (prog1)
  (when (args) (args 0)))

;; Writes the terms as one line on standard error, and exits if the code is a number.
(define (die)
  (write-line 2 (join (map string (rest (args))) " "))
  (when (and (args) (number? (args 0)))
    (exit (args 0))))

;; A byte as its character if that is printable, and otherwise as its code.
(define (human-byte byte)
  (if (<= 32 byte 126) (char byte) byte))

;; A byte as its character if that is printable, and otherwise as an octal escape.
(define (octal-byte byte)
  (if (<= 32 byte 126) (char byte) (format "\\%03o" (& byte 255))))

(define (octals-string text)
  (join (map octal-byte (unpack (dup "b" (length text)) text))))

;; human-byte of each code, with neighbouring characters joined.
(define (human-bytes bytes)
  (let (parts '())
    (dolist (part (map human-byte bytes))
      (if (and (string? part) parts (string? (last parts)))
          (extend (parts -1) part)
          (push part parts -1)))
    parts))
