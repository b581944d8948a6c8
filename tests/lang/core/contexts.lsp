; Contexts.

; Default functors as data.
(define A:A '(1 2 3)) (list (A 0) (first A) (last A) (rest A) (length A) (1 A) (nth 1 A) (empty? A)) ;=> (1 1 3 (2 3) 3 (2 3) 2 nil)
(define A:A '(3 2 1)) (sort A) (push 9 A) (reverse A) (setf (A 0) 7) (pop A -1) (rotate A) A:A ;=> (1 7 2)
(define A:A '(3 2 1)) (list (map + A) (apply + A) (filter odd? A) (find 2 A) (member 2 A) (ref 2 A) (select A 0) (slice A 1) (chop A)) ;=> ((3 2 1) 6 (3 1) 1 (2 1) (1) (3) (2 1) (3 2))
(define A:A '(3 2 1)) (list (append A A) (cons 1 A) (flat A) (unique A) (count '(1) A) (difference A '(1)) (index odd? A) (exists odd? A) (explode A)) ;=> ((3 2 1 3 2 1) (1 A) (3 2 1) (3 2 1) (1) (3 2) (0 2) 3 ((3) (2) (1)))
(define A:A "abc") (list (A 0) (upper-case A) (append A "x") (string A) (length A) (trim A) (find "b" A) (parse A "b") (dup A 2) (starts-with A "a")) ;=> ("a" "ABC" "abcx" "A" 3 "abc" 1 ("a" "c") (A A) true)
(define A:A "abc") (format "%s" A) ;=> ERR: data type and format don't match in function format : A
(define A:A "abc") (list (char A) (explode A) (int A) (regex "b" A) (join (list "a" "b") A)) ;=> (97 ("a" "b" "c") nil ("b" 1 1) "aabcb")
(define A:A 5) (+ A 1) ;=> ERR: value expected in function + : A
(define A:A 5) (inc A) ;=> ERR: symbol is protected in function inc : A
(define A:A 5) (A) ;=> ERR: invalid function : (A)
(define A:A 5) (A '(1 2 3 4 5 6 7)) ;=> (6 7)
(define A:A '(1)) (A) ;=> ERR: invalid function : (A)
(define A:A '(1)) (list (list? A) (= A '(1)) (null? A) (atom? A) (symbol? A)) ;=> (nil nil nil true nil)
(define A:A '((a 1))) (list (assoc 'a A) (lookup 'a A) (pop-assoc 'a A) A:A) ;=> ((a 1) 1 (a 1) ())
(define A:A '(1 2)) (define (f c) (setf (c 0) 9) (push 3 c -1) (extend c '(4))) (f A) A:A ;=> (9 2 3 4)
(define A:A '(1 2)) (setq A 1) ;=> ERR: symbol is protected in function setf : A
(define A:A '(1 2)) (setq c A) (setf c 1) A:A ;=> (1 2)
(define A:A '(1 2)) (define B:B '(3)) (setq a A b B) (swap a b) (list a b A:A) ;=> (B A (1 2))
(define A:A) (push 1 A) A:A ;=> (1)

; Hashes.
(define H:H) (H "a" 1) (H 2 3) (H 1.5 4) (list (H) (H "a") (H 2) (H "2") (H "zz") (symbols H)) ;=> ((("1" 4) ("2" 3) ("a" 1)) 1 3 3 nil (H:H H:_1 H:_2 H:_a))
(define H:H) (H "a" 1) (H "a" nil) (list (H) (symbols H)) ;=> (() (H:H))
(define H:H) (H '(("a" 1) ("b" 2) (3 4))) (H) ;=> (("3" 4) ("a" 1) ("b" 2))
(define H:H) (H '(("a" 1) ("b"))) ;=> H
(define H:H) (H '(1)) ;=> H
(define H:H) (H 'a 1) ;=> ERR: invalid parameter : a
(define H:H) (H nil) ;=> ()
(define H:H) (H "a" '(1)) (push 2 (H "a") -1) (H "a" (cons 0 $it)) (H) ;=> (("a" (0 1 2)))
(define H:H) (inc (H "a")) (H) ;=> ERR: invalid parameter in function inc
(define H:H) (setf (H "a") 1) (H) ;=> ERR: no reference found in function setf : nil
(define H:H) (push 1 (H "a")) (H) ;=> ERR: list or string expected in function push : nil
(define H:H) (H "a" 1) (++ (H "a")) (setf (H "a") (+ $it 1)) (H) ;=> (("a" 3))
(define H:H) (H "a" (+ (or $it 0) 1)) (H) ;=> (("a" 1))
(define H:H) (H "a" '()) (H "" 1) (H) ;=> (("" 1) ("a" ()))
(define H:H) (map H '("a" "b") '(1 2)) (map H '("b" "c")) ;=> (2 nil)
(define H:H) (H "a" 1) (dolist (x (H)) (print x)) (dotree (s H true) (print s)) (length H) ;=> ("a" 1)H:_a0
(define H:H) (H "a" 1) (delete 'H) H ;=> nil
(new Tree 'H) (H "a" 1) (delete 'H) (new Tree 'H) (H) ;=> ()
(new Tree 'H) (H "a b" 1) (source 'H) ;=> "\n(context 'H)\n\n(set  (sym \"_a b\" MAIN:H)  1)\n\n\n(context MAIN)\n\n"
(new Tree 'H) (H 10L 1) (H -1 2) (H 1e20 3) (H) ;=> (("-1" 2) ("10" 1) ("9223372036854775807" 3))
(context 'H) (context MAIN) (H "a" 1) (symbols H) ;=> (H:H H:_a)
(setq h (new Tree (sym "T1"))) (h "a" 1) (list h (h)) ;=> (T1 (("a" 1)))
(define (mk n) (new Tree n)) (mk 'Z) (Z "a" 1) ;=> 1
(context 'A) (new Tree 'H) ;=> ERR: symbol not in MAIN context in function new : H
(context 'A) (new Tree 'MAIN:H) (H "a" 1) ;=> 1
(context 'A) (define H:H) (H "a" 1) ;=> 1

; Copying and deleting.
(context 'A) (context 'B) (list (context) (symbols A)) ;=> (B (A:B))
(context 'A) (setq x 1) (define (f) x) (context MAIN) (new A 'B) (setq B:x 2) (list (B:f) B:f (symbols B)) ;=> (2 (lambda () B:x) (B:f B:x))
(define (A:A) 1) (new A 'B) (list (B) (symbols B)) ;=> (1 (B:B))
(setq A:x 1 B:x 2 B:y 3) (new A B) (list B:x (begin (new A B true) B:x)) ;=> (2 1)
(setq A:x 1) (new A) ;=> ERR: target cannot be MAIN in function new
(setq A:x 1) (context 'B) (new A) x ;=> 1
(setq A:x A A:y 'A A:z '(A:x A)) (new A 'B) (list B:x B:y B:z) ;=> (A A (B:x A))
(context 'A) (constant 'k 1) (context MAIN) (new A 'B) (protected? 'B:k) ;=> true
(define (A:f A:x) (+ A:x y)) (def-new 'A:f 'B:g) B:g ;=> (lambda (B:x) (+ B:x y))
(define (f x) (+ x y)) (def-new 'f 'B:g) B:g ;=> (lambda (B:x) (+ B:x B:y))
(define (f x) (+ x y)) (def-new 'f 'g) ;=> ERR: target cannot be MAIN in function def-new
(define (A:f A:x) A:x) (def-new 'A:f) ;=> ERR: target cannot be MAIN in function def-new
(define (A:f A:x) A:x) (context 'C) (def-new 'A:f) ;=> C:f
(setq a 1 l '(a b)) (delete 'a) l ;=> (nil b)
(setq a 1 l '(a b)) (list (delete 'a true) l) ;=> (nil (a b))
(setq A:x 1 c A) (delete 'A) (list c (context? c) (sym "A" MAIN nil)) ;=> (nil nil A)
(setq A:x 1) (delete 'A) (delete 'A) (sym "A" MAIN nil) ;=> nil
(setq A:x 1) (delete A) ;=> ERR: symbol expected in function delete : A
(setq A:x 1) (delete 'A) (setq A 5) ;=> 5
(setq A:x 1) (define (f) A:x) (delete 'A) f ;=> (lambda () nil)
(delete 'MAIN) ;=> nil
(delete '+) ;=> nil
(delete 'nil) ;=> nil
(setq a 1) (delete 'a nil) ;=> true

; Switching, and passing contexts around.
(context "A") ;=> ERR: symbol or context expected in function context : "A"
(context 1) ;=> ERR: symbol or context expected in function context : 1
(setq a 1) (context 'a) ;=> a
(context '+) ;=> ERR: symbol is protected in function context : +
(setq c 'A) (context c)  ;=> A
(define (f) (context 'A) (context)) (list (f) (context)) ;=> (A MAIN)
(define (A:f) (context)) (list (A:f) (apply A:f '()) (apply 'A:f '()) (map (fn (x) (A:f)) '(1)) (begin (setq g A:f) (g))) ;=> (A MAIN A (A) MAIN)
(define (A:f) (sym "q")) (A:f) ;=> A:q
(define (A:f g) (g)) (A:f (fn () (context))) ;=> MAIN
(define (A:f) (eval-string "zork")) (A:f) (symbols A) ;=> (A:f A:zork)
(define (A:A) (context)) (list (A) (map A '(1)) (apply A '()) (setq c A) (c)) ;=> (A (A) A A A)
(define-macro (A:A) (context)) (A) ;=> A
(define (A:f) (context)) (setq c A) (list (c:f) 'c:f (symbol? 'c:f) (eval 'c:f) (length '(c:f))) ;=> (A c:f true (lambda () (context)) 1)
(define (f c) (setq c:x 1) (inc c:x) (push 1 c:l) (set 'c:y 3) (define (c:g) 1)) (context 'A) (context MAIN) (f A) (map (fn (s) (list s (eval s))) (symbols A)) ;=> ((A:g (lambda () 1)) (A:l (1)) (A:x 2) (A:y 3))
(define (f c) c:x) (f 1) ;=> ERR: context expected : c
(define (f c) c:x) (context 'A) (context MAIN) (f 'A) ;=> ERR: context expected : c
(define (f c) (dolist (c:x '(1 2)) (print c:x))) (context 'A) (context MAIN) (f A) ;=> ERR: symbol expected in function dolist : c:x
(define (f c) (let (c:x 1) c:x)) (context 'A) (context MAIN) (f A) ;=> ERR: invalid let parameter list in function let : c:x
(define (f c) (default c)) (define A:A 4) (f A) ;=> 4
(define (gen:gen) (inc gen:n)) (new gen 'g2) (list (gen) (gen) (g2) g2:g2) ;=> (1 2 1 (lambda () (inc g2:n)))
(define (mk c) (let (x (context c)) (setq x:v 1) (context MAIN) x)) (list (mk 'Q) Q:v) ;=> (Q 1)
(define (mk n) (new Class (sym n))) (setq o (mk "K")) (o 1 2) ;=> (K 1 2)

; Names.
(list (context? 'A) (context? MAIN "+") (context? MAIN "zzz") (prefix 'a) (term MAIN) (string MAIN)) ;=> (nil true nil MAIN "MAIN" "MAIN")
(context 'A) (list 'x 'MAIN:x 'B:x (string 'x) (string 'MAIN:y) '+ (prefix '+)) ;=> (A:x x B:x "x" "MAIN:y" + MAIN)
(context 'A) (define (A:print x) 1) (list (print 2) 'print 'MAIN:print) ;=> (1 A:print print)
(context 'A) (setq A 1) ;=> ERR: symbol is protected in function setf : A
(context 'A) (define (A:A x) 1) (list 'A A 'A:A) ;=> (A:A (lambda (A:x) 1) A:A)
(context 'A) (global 'x) ;=> ERR: symbol not in MAIN context in function global : x
(context 'A) (constant 'MAIN:x 1) ;=> ERR: symbol not in current context in function constant : MAIN:x
(constant 'A:x 1) ;=> ERR: symbol not in current context in function constant : A:x
(list (sym 1) (sym 1.5) (sym "a b") (sym "") (sym 'a 'B) (sym "x" B nil) (sym "a:b")) ;=> (1 1.5 a b  B:a nil a:b)
(sym nil) ;=> ERR: number or string expected in function sym : nil
(sym true) ;=> ERR: number or string expected in function sym : true
(sym '(1)) ;=> ERR: number or string expected in function sym : '(1)
(sym "a" "B") ;=> ERR: symbol or context expected in function sym : "B"
(sym MAIN) ;=> ERR: number or string expected in function sym : MAIN
(list (sym "+" 'B) (sym "print" B nil)) ;=> (B:+ nil)
(context 'B) (list (sym "print") (eval (sym "print"))) ;=> (B:print nil)
(map legal? '("a" "1a" "a b" "" "+1" "-" "a:b" "[a b]" "a(" "#a" "a#" "." ".5" "a;" "{a" "a{" "fn" "," "a,b" ":")) ;=> (true nil nil nil nil true nil true nil nil true true nil true nil true true true nil true)

; FOOP.
(new Class 'P) (define (P:x) (self 1)) (define (P:mv) (inc (self 1)) (self)) (setq p (P 1 2)) (list (:mv p) p (:x p) (map (curry :x) (list p))) ;=> ((P 2 2) (P 2 2) 2 (2))
(new Class 'P) (define (P:x) (self 1)) (map (curry : x) (list (P 1) (P 2))) ;=> (1 2)
(new Class 'P) (define (P:mv) (inc (self 1))) (define (P:in) (:mv (self 2))) (setq p (P 1 (P 2))) (:in p) p ;=> (P 1 (P 3))
(new Class 'P) (define (P:mv) (inc (self 1))) (setq l (list (P 1) (P 2))) (:mv (l 1)) (dolist (o l) (:mv o)) l ;=> ((P 1) (P 3))
(new Class 'P) (define (P:s v) (setf (self) v)) (setq p (P 1)) (:s p 5) p ;=> 5
(new Class 'P) (define (P:s v) (push v (self) -1)) (setq p (P 1)) (:s p 5) p ;=> (P 1 5)
(new Class 'P) (define (P:s) (helper)) (define (helper) (self -1)) (:s (P 1 2)) ;=> 2
(new Class 'P) (define (P:+ o) (P (+ (self 1) (o 1)))) (:+ (P 1) (P 2)) ;=> (P 3)
(new Class 'P) (define (P:s) (self 5)) (:s (P 1 2)) ;=> ERR: invalid list index in function self
(new Class 'P) (define (P:s) (self 1 0)) (:s '(P (7))) ;=> 7
(new Class 'P) (define (P:s) (context)) (:s (P)) ;=> P
(new Class 'P) (define (P:s) (inc (self 1))) (define O:O (P 1)) (:s O) ;=> 2
(new Class 'P) (setq P:v 5) (:v (P)) ;=> ERR: invalid function : (P:v)
(new Class 'P) (setq P:v '(1 2)) (:v (P) 1) ;=> 2
(new Class 'P) (define-macro (P:m x) x) (:m (P) (+ 1 2)) ;=> (+ 1 2)
(new Class 'P) (define (P:s) 1) (setq m 's) (: (eval m) (P)) ;=> ERR: symbol expected in function : : (eval m)
(:s 1) ;=> ERR: list expected in function : : 1
(:s '()) ;=> ERR: context expected in function : : nil
(:s '(1)) ;=> ERR: context expected in function : : 1
(self) ;=> nil
(self 0) ;=> nil
