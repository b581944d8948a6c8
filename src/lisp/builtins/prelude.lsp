; What the language predefines in Lisp.
(context 'Tree)
(constant 'Tree:Tree)
(context MAIN)

(define (Class:Class) (cons (context) (args)))

(set (global 'module)
     (fn ($x) (load (append (env "NEWLISPDIR") "/modules/" $x))))
