; Evaluation, and leaving it early.

(quote) ;=> nil
(quote a b) ;=> a
(quote? ''a) ;=> true
(quote? '(quote a)) ;=> nil
(first ''a) ;=> ERR: array, list or string expected in function first : ''a
(length ''a) ;=> 0
(= ''a '(quote a)) ;=> nil
(list? ''a) ;=> nil
(atom? ''a) ;=> nil
(eval ''a) ;=> a
(eval) ;=> nil
(begin) ;=> nil
(catch (throw 1)) ;=> 1
(catch (throw 1) 'r) r ;=> 1
(throw 1) ;=> 1
(define (f) (throw 1)) (f) ;=> 1
(catch (throw-error "x")) ;=> ERR: user error : x
(catch 1 2) ;=> ERR: symbol expected in function catch : 2
(catch 1 r) ;=> ERR: symbol expected in function catch : r
(catch) ;=> nil
(catch (throw)) ;=> nil
(throw-error) ;=> ERR: user error : nil
(define (f x) (g x)) (define (g y) (+ y "a")) (f 1) ;=> ERR: value expected in function + : "a"
(define (F:f x) (/ 1 0)) (F:f 1) ;=> ERR: division by zero in function /
(define (F:F x) (/ 1 0)) (F 1) ;=> ERR: division by zero in function /
(define (F:f x) (/ 1 0)) (map F:f '(1)) ;=> ERR: division by zero in function /
(define (F:f x) (/ 1 0)) (map 'F:f '(1)) ;=> ERR: division by zero in function /
(define (F:f x) (/ 1 0)) (setq c F) (c:f 1) ;=> ERR: division by zero in function /
(new Class 'P) (define (P:m) (/ 1 0)) (:m (P 1)) ;=> ERR: division by zero in function /
(define-macro (m x) (eval x)) (m (/ 1 0)) ;=> ERR: division by zero in function /
((fn (x) (/ x 0)) 1) ;=> ERR: division by zero in function /
(define (f) (f)) (catch (f) 'e) (0 60 e) ;=> "ERR: call or result stack overflow in function catch : f\ncal"
(define (f n) (if (= n 0) 0 (+ 1 (f (- n 1))))) (f 500) ;=> 500
(eval-string "(+ 1" MAIN 5) ;=> 5
(eval-string "") ;=> nil
(eval-string "1 2 3" MAIN nil 2) ;=> 3
(eval-string "(context 'A) x") (context) ;=> MAIN
(read-expr "(a b) c")  ;=> (a b)
(read-expr "; c") ;=> nil
(read-expr "a b" 'Q) ;=> Q:a
(list (read-expr "(a b) c" MAIN nil 5) $count) ;=> (c 7)

; What a throw or an error undoes.
(define (f x) (throw x)) (setq x 1) (catch (f 2)) x ;=> 1
(define (A:f) (throw 1)) (catch (A:f)) (context) ;=> MAIN
(catch (begin (context 'A) (throw 1))) (context) ;=> MAIN
(catch (begin (context 'A) (/ 1 0)) 'e) (context) ;=> MAIN
(error-event (fn () (print "E"))) (catch (/ 1 0) 'e) ;=> nil
(reader-event (fn (x) (print x) x)) (eval-string "(+ 1 2)") ;=> (eval-string "(+ 1 2)")(+ 1 2)3
(silent 1) ;=> 1

; Callers.
(setq x "a") (for (i 1 x) 1) ;=> ERR: value expected in function for : x
(setq x "a") (dup 1 x) ;=> ERR: value expected in function dup : x
(setq x "a") (map + x) ;=> ERR: list expected in function map : "a"
(define (f x) (history true)) (define (g) (f 1)) (0 2 (g)) ;=> ((f 1) (g))
(catch (/ 1 0) 'e) (list (first (last-error)) (last-error 1)) ;=> (29 (1 "not enough memory"))

; Handlers.
(define (h x) x) (list (prompt-event 'h) (command-event 'h) (prompt-event nil) (command-event nil)) ;=> (h h nil nil)
(list (trace) (trace-highlight "<" ">") (trace nil)) ;=> (nil true nil)
