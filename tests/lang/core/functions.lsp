; Functions, fexprs and macros.

; Parameters.
(define (f a , b c) (list a b c ,)) (f 1 2 3) ;=> (1 3 nil 2)
(define (f 1 x) x) (f 1 2) ;=> nil
(define (f "doc" x) x) (f 1 2) ;=> nil
(define (f) (args 0 1)) (f '(1 2)) ;=> 2
(define (f) (args -1)) (f 1 2) ;=> 2
(define (f) (args 5)) (f 1 2) ;=> ERR: invalid list index in function args
(define (f) (args '(0 1))) (f '(1 2)) ;=> 2
(define (f) (pop (args)) (args)) (f 1 2) ;=> (1 2)
(define (f) (pop $args) $args) (f 1 2) ;=> ERR: symbol is protected in function pop : $args
(define (f) (setf (args 0) 5) (args)) (f 1 2) ;=> (1 2)
(define (f) (map (fn (x) (args)) '(1 2))) (f 1 2) ;=> (() ())
(define (f) ((args) 0)) (f 1 2) ;=> 1
(args) ;=> ()
(define (f (a 1) (b (+ a 1))) (list a b)) (list (f) (f 5) (f nil nil)) ;=> ((1 2) (5 6) (nil nil))
(define (f (a 1)) a) (setq a 5) (f a) ;=> 5
(define-macro (f (a (+ 1 2))) a) (f) ;=> 3
(define-macro (f a) (args)) (f 1 (+ 1 2) x) ;=> ((+ 1 2) x)
(define-macro (m) (args)) (map m '(a (b c) 1)) ;=> (('a) ('(b c)) (1))
(define-macro (m x) (eval x)) (apply m '((+ 1 2))) ;=> (+ 1 2)

; apply and map.
(apply and '(1 nil 2)) ;=> nil
(apply or '(nil a)) ;=> a
(apply if '(nil a b)) ;=> b
(apply quote '(a)) ;=> 'a
(map quote '(a b 1)) ;=> ('a 'b 1)
(apply setq '(a 1)) ;=> 1
(apply set '(a 1)) ;=> 1
(map set '(a b) '(1 2)) (list a b) ;=> (1 2)
(map setq '(a b) '(1 2)) (list a b) ;=> (nil nil)
(apply define '((f x) x)) ;=> ERR: list or symbol expected in function define : '(f x)
(apply 'let '((a 1) a)) ;=> ERR: invalid let parameter list in function let : '(a 1)
(apply begin '((print 1))) ;=> (print 1)
(map eval '((+ 1 2) a 'b)) ;=> (3 nil b)
(map inc '(1 2)) ;=> (2 3)
(map ++ '(1 2)) ;=> (2 3)
(map pop '((1 2) (3 4))) ;=> (1 3)
(map push '(1 2) '((a) (b))) ;=> ((1 a) (2 b))
(map list '(1 2 3) '(a)) ;=> ((1 a) (2) (3))
(map + '(1 2 3) '(1)) ;=> (2 2 3)
(map list '(1 2) '(a) '(x y)) ;=> ((1 a x) (2))
(map list '(1) '(a b c)) ;=> ((1 a))
(map '(a b c) '(0 2)) ;=> ERR: invalid function in function map : (a b c)
(setq l '(a b c)) (map l '(0 2)) ;=> ERR: invalid function in function map : (a b c)
(map "abc" '(0 2)) ;=> ("a" "c")
(map 1 '((a b) (c d))) ;=> ((b) (d))
(map 'first '((a b) (c d))) ;=> (a c)
(map nil '(1)) ;=> ERR: invalid function in function map : (nil 1)
(map foo '(1)) ;=> ERR: invalid function in function map : (nil 1)
(map + nil) ;=> ERR: list expected in function map : nil
(apply + nil) ;=> 0
(apply + 1) ;=> ERR: list expected in function apply : 1
(apply +) ;=> 0
(apply list '(1 2 3 4 5 6) 3) ;=> (((1 2 3) 4 5) 6)
(apply list '(1) 2) ;=> (1)
(apply list '() 2) ;=> ()
(apply + (array 3 '(1 2 3))) ;=> 6
(map - (array 3 '(1 2 3))) ;=> (-1 -2 -3)
(map (curry + 1) '(1 2)) ;=> (2 3)
(curry + (* 2 3)) ;=> (lambda ($x) (+ (* 2 3) $x))
(curry +) ;=> (lambda ($x) (+ nil $x))

; Lambdas are lists.
((fn (x) x)) ;=> nil
((fn)) ;=> ERR: invalid lambda expression in function eval-string : nil
((fn ())) ;=> nil
(lambda? (append (fn) '((x) x))) ;=> true
((append (fn) '((x) x)) 1) ;=> 1
((cons '(x) (fn x)) 1) ;=> 1
(cons 1 (fn (x) x)) ;=> (lambda 1 (x) x)
(rest (fn (x) x)) ;=> (x)
(first (fn (x) x)) ;=> (x)
(list 'lambda) ;=> ERR: invalid lambda expression in function eval-string : "lambda) \n"
((list 'x) 0) ;=> x
('+ 1 2) ;=> ERR: invalid function in function eval-string : ('+ 1 2)
((quote +) 1 2) ;=> ERR: invalid function : ((quote +) 1 2)
(setq f '+) (f 1 2) ;=> ERR: invalid function : (f 1 2)
(setq f '(fn (x) x)) (f 1) ;=> 1
(setq f ''(1 2)) (f 1) ;=> ERR: invalid function : (f 1)

; Code that changes itself.
(define (f) (inc 0)) (f) (f) f ;=> (lambda () (inc 2))
(define (f (x 0)) (inc 0 x)) (f 1) (f 2) ;=> 3
(define (f) (push 1 '() -1)) (f) (f) f ;=> (lambda () (push 1 '(1 1) -1))
(define (f) (pop '(1 2 3))) (list (f) (f) f) ;=> (1 2 (lambda () (pop '(3))))
(define (f) (extend "" "a")) (f) (f) f ;=> (lambda () (extend "aa" "a"))
(define (f) (let (l '()) (push 1 l))) (f) (f) ;=> (1)
(define (f) (sort '(3 1 2))) (f) f ;=> (lambda () (sort '(1 2 3)))
(define (f) (replace "a" "aab" "c")) (f) f ;=> (lambda () (replace "a" "ccb" "c"))
(define (f x) (+ x 1)) (setf (f 1 0) '-) (f 1) ;=> 2
(define (f x) (+ x 1)) (setf (nth '(1 0) f) '-) (f 1) ;=> 0
(define (f x) (+ x 1)) (push '(print x) f 1) (f 1) ;=> 12
(dotimes (i 3) (print (push i '()))) ;=> (0)(1 0)(2 1 0)(2 1 0)
(dotimes (i 3) (print (inc 0))) ;=> 1233
(map (fn (x) (inc 0 x)) '(1 2 3)) ;=> (1 3 6)
(setq g (fn () (inc 0))) (g) (setq h g) (g) (list (h) (g)) ;=> (2 3)

; Code that writes code.
(macro (dbl X) (+ X X)) (define (f y) (dbl y)) f ;=> (lambda (y) (+ y y))
(macro (dbl X) (+ X X)) (map dbl '(1 2)) ;=> ((+ 1 1) (+ 2 2))
(macro (dbl X) (+ X X)) '(dbl 3) ;=> (+ 3 3)
(macro (dbl X) (+ X X)) (dbl (dbl 3)) ;=> 12
(macro (dbl X) (+ X X)) (dbl nil) ;=> ERR: value expected in function + : nil
(macro (dbl X) (+ X X)) (list dbl (macro? dbl) (macro? 'dbl)) ;=> ((lambda-macro (X) (expand '(+ X X))) true true)
(macro (q X) (print X) (print X)) (q 1) ;=> 111
(macro (q X) (list X (args))) (q 1 2) ;=> (1 ())
(macro (q) 5) (q) ;=> 5
(expand '(a b) 'a) ;=> (nil b)
(setq a 1) (expand 'a 'a) ;=> 1
(setq a 1) (expand ''a 'a) ;=> '1
(expand '(a b) '((a b) (b c))) ;=> (c c)
(expand '(a b) '((a (+ 1 2))) true) ;=> (3 b)
(expand 1 'a) ;=> 1
(expand '(a) "a") ;=> ERR: list or symbol expected in function expand : "a"
(bind '((a 1) (b))) ;=> nil
(bind '((a (+ 1 2))) true) ;=> 3
(define-macro (def n) (set n (append (fn) (args)))) (def f (x) (* x 2)) (list (f 2) f) ;=> (4 (lambda (x) (* x 2)))
(define-macro (my-while) (letex (c (args 0) b (cons 'begin (1 (args)))) (while c b))) (setq i 0) (my-while (< i 3) (print i) (inc i)) ;=> 0123
(define-macro (memo m f) (set (sym m m) (letex (f f c m) (fn () (or (context c (string (args))) (context c (string (args)) (apply f (args)))))))) (memo fb (fn (n) (if (< n 2) n (+ (fb (- n 1)) (fb (- n 2)))))) (fb 40) ;=> 102334155
(define (adder n) (letex (n n) (fn (x) (+ x n)))) (define (comp f g) (expand (fn (x) (f (g x))) 'f 'g)) ((comp (adder 1) (adder 2)) 3) ;=> 6

; Built-ins are values.
(setq my-if if) (my-if nil 1 2) ;=> 2
(setq d define) (d (f) 1) (f) ;=> 1
((if true + -) 1 2) ;=> 3
((eval 'setq) a 1) a ;=> 1
(define (f op) (op a 1)) (f setq) (f inc) a ;=> 2
