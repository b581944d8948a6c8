; What real programs do with contexts, places and their own code. The results are newLISP's.

; def-new brings along what a definition names, unless the target has it.
(eval-string "(context 'Src) (define (g) 7) (define (f) (g)) (context 'MAIN:Dst) (def-new 'Src:f) (f)") ;=> 7
(eval-string "(context 'Src2) (constant 'k 5) (set 'l '(k)) (context 'MAIN:Dst2) (def-new 'Src2:l) (list k (protected? 'k))") ;=> (5 true)
(eval-string "(context 'Src3) (set 'v 1) (define (f) v) (context 'MAIN:Dst3) (set 'v 2) (def-new 'Src3:f) (f)") ;=> 2
(eval-string "(context 'Src4) (define (a) (b)) (define (b) (if nil (a) c)) (set 'c 9) (context 'MAIN:Dst4) (def-new 'Src4:a) (a)") ;=> 9
(eval-string "(context 'Src5) (macro (m X) (+ X 1)) (context 'MAIN:Dst5) (def-new 'Src5:m) (macro? 'm)") ;=> true

(begin (set 'Tpl:Tpl '(a b)) (expand (eval 'Tpl) '((a 1)))) ;=> (1 b)
(begin (define (has? c) (list (symbol? 'c:absent) (symbol? 'c:has?))) (has? MAIN)) ;=> (nil true)
(begin (eval-string "(context 'Holder) (define (f o) o:x)") (string (eval (sym "f" Holder)))) ;=> "(lambda (Holder:o) o:x)"
(begin (new MAIN 'Copy) (symbols (eval 'Copy))) ;=> ()
(begin (define (fix z) (constant 'z 9)) (fix 1)) ;=> ERR: not allowed on local symbol in function constant : z
(let (local-name 1) (new Tree 'local-name)) ;=> ERR: not allowed on local symbol in function new : local-name
(begin (define (forget) (delete 'gone)) (list (forget) (forget))) ;=> (true nil)
(term nil) ;=> ERR: symbol or context expected in function term : nil
(prefix MAIN) ;=> ERR: symbol expected in function prefix : MAIN
(list (map symbol? '(nil true)) (map symbol? (list nil true)) (symbol? (eval 'nil))) ;=> ((true true) (nil nil) nil)
(list (length 'nil) (length nil) (if (first '(nil)) 1 2) (= '(nil) (list nil))) ;=> (3 0 2 true)
(map (lambda-macro (x) x) (list 'nil nil)) ;=> ('nil nil)
(term (sym "no-such-name" MAIN nil)) ;=> ERR: symbol or context expected : nil
(list (term 'nil) (prefix 'true)) ;=> ("nil" MAIN)

; A part of a literal is a place too.
(begin (define (tick) (inc (first '(0)))) (list (tick) (tick) (tick))) ;=> (1 2 3)
(begin (define (tock) (inc (lookup 'b (first '(((a 0) (b 5))))))) (list (tock) (tock))) ;=> (6 7)
(begin (define (mark) (setf ('(a b) 0) 'A) (setf (last "abc") "C")) (mark) (string mark)) ;=> "(lambda () (setf ('(A b) 0) 'A) (setf (last \"abC\") \"C\"))"
(begin (inc (apply set '(n 123))) n) ;=> 124
(begin (set 'same (fn (x) x)) (push 1 (eval same) 1) same) ;=> (lambda (x) 1 x)
(begin (set 'text "a") (extend (eval text) "b") text) ;=> "ab"

(begin (define (sum (x 0)) (inc 0 x)) (list (map sum '(1 2 3)) (map sum '(1 2 3)))) ;=> ((1 3 6) (1 3 6))
(begin (define (calls) (inc 0)) (filter calls '(1 2)) (apply calls '()) (calls)) ;=> 1
(begin (define (Box:bump) (inc (self 1))) (constant 'box (list Box 1)) (:bump box)) ;=> ERR: symbol is protected : MAIN:container of (self)
(expand '(nil a) 'nil) ;=> (nil a)

; A function sees its own edits.
(begin (define (counter) (setf (last counter) (+ (last counter) 1)) 0) (list (counter) (counter))) ;=> (1 2)
(begin (define (grow) (push '(+ 1 2) grow -1) 0) (grow)) ;=> 3
(begin (define (shrink) (pop shrink -1) 1 2) (shrink)) ;=> 1

(map ''(a b c) '(2 0)) ;=> (c a)
(apply (lambda-macro (x) x) (list Tree)) ;=> 'Tree
(last-error 0) ;=> nil
(begin (seed 1) (0 3 (randomize (sequence 1 100000)))) ;=> (84019 39439 78311)
(begin (define (id x) x) (catch (id (nth 5 '(1))) 'e) ((parse e "\n") 1)) ;=> "called from user function (id (nth 5 '(1)))"
