(define-macro (if-not-zero _test _then) (if (!= 0 (eval _test)) (eval _then)))
(define-macro (repeat _times) (dotimes (_ (eval _times)) (doargs (_form) (eval _form))))
(set 'total 0 'n 0)
(repeat 1000000
  (++ n)
  (if-not-zero (% n 3) (++ total n)))
(dotimes (i 300000) (++ total (eval (list '* i 2))))
(println total)
