;; Command-line options in the manner of POSIX, with long ones as in GNU.

(context 'getopts)

;; Each entry is (name (action placeholder description)), the latest first.
(set 'short '() 'long '() 'arg nil)

(define (declare _table _name _action _placeholder _description)
  (let (_entry (list _name (list _action _placeholder _description)))
    (if (assoc _name (eval _table))
        (setf (assoc _name (eval _table)) _entry)
        (push _entry (eval _table)))))

(define-macro (MAIN:shortopt _name _action _placeholder _description)
  (declare 'short (eval _name) _action (eval _placeholder) (eval _description)))

(define-macro (MAIN:longopt _name _action _placeholder _description)
  (declare 'long (eval _name) _action (eval _placeholder) (eval _description)))

(define (getopts:die _template)
  (println (if (args) (format _template (args)) _template))
  (exit 1))

(define (list-options _dashes _table)
  (dolist (_entry _table)
    (println (format "\t%s%s %-15s\t%s" _dashes (_entry 0) (or (_entry 1 1) "") (or (_entry 1 2) "")))))

(define (getopts:usage)
  (println "Usage: " (main-args 1) " [options]")
  (list-options " -" short)
  (list-options "--" long)
  (exit 0))

;; The functions below work on _word, the word being read, and _unread, those after it.

(define (option-named _name _table)
  (or (lookup _name _table)
      (getopts:die {Unrecognized option "%s" {%s}} _name _word)))

(define (perform _name _option _value)
  (when (and (_option 1) (nil? _value))
    (getopts:die {No argument supplied for option "%s" {%s}} _name _word))
  (let (arg _value)
    (eval (_option 0))))

(define (read-long)
  (letn (_equals (find "=" _word)
         _name (slice (if _equals (slice _word 0 _equals) _word) 2)
         _value (and _equals (slice _word (+ _equals 1)))
         _option (option-named _name long))
    (cond ((and _equals (not (_option 1)))
           (getopts:die {Option "%s" doesn't take an argument! {%s}} _name _word))
          (_equals (perform _name _option (if (!= _value "") _value nil)))
          (true (perform _name _option (if (_option 1) (pop _unread) nil))))))

;; The first letter that takes an argument gets the rest of the word, or else the next word.
(define (read-short)
  (let (_letters (rest (explode _word)))
    (while _letters
      (letn (_name (pop _letters) _option (option-named _name short) _value nil)
        (when (_option 1)
          (set '_value (if _letters (join _letters) (pop _unread))
               '_letters '()))
        (perform _name _option _value)))))

(define (getopts:getopts _unread)
  (let (_operands '() _word nil)
    (while _unread
      (set '_word (pop _unread))
      (cond ((= _word "--") (extend _operands _unread) (set '_unread '()))
            ((starts-with _word "--") (read-long))
            ((and (starts-with _word "-") (!= _word "-")) (read-short))
            (true (push _word _operands -1))))
    _operands))

(context MAIN)
