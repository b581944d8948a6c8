; Truth, and the forms that choose.

; nil and true.
(symbol? 'nil) ;=> true
(symbol? 'true) ;=> true
(map nil? '(nil true a)) ;=> (true nil nil)
(map true? '(nil true a)) ;=> (nil true true)
(map atom? '(nil true)) ;=> (true true)
(sort '(b nil true 1 "a" z)) ;=> (nil true 1 "a" b z)
(sort (list 'b nil true 1 "a" 'z)) ;=> (nil true 1 "a" b z)
(= (sym "nil") nil) ;=> true
(if (sym "nil") 1 2) ;=> 2
(list (nil? (sym "nil")) (null? (sym "nil")) (not (sym "nil")) (= true (sym "true")) (eval (sym "nil")) (eval (sym "true"))) ;=> (true true true true nil true)
(find nil (symbols)) ;=> 259
(set 'nil 1) ;=> ERR: symbol is protected in function set : nil
(setq nil 1) ;=> ERR: no reference found in function setf : nil
(list (protected? 'nil) (global? 'true) (protected? 1) (global? nil)) ;=> (true true nil nil)

; Choosing.
(case nil (nil 1) (true 2)) ;=> 1
(case true (1 1) (true 2)) ;=> 2
(case 5 (nil 1) (5)) ;=> nil
(case 'a (a 1) ('a 2)) ;=> 1
(case '(1 2) ((1 2) 1) (true 2)) ;=> 1
(case 1.0 (1 1) (true 2)) ;=> 1
(if 3 4) $it ;=> nil
(define-macro (aif c t) (if (eval c) (eval t))) (aif 7 $it) ;=> 7
(if nil 1 5 $it) ;=> nil
(if nil 1 nil 2 $it) ;=> nil
(when 5 $it) ;=> nil
(setq l '(1 2 3)) (setf (l 0) (+ $it 1)) (list l $it) ;=> ((2 2 3) nil)
(if '()) ;=> ()
(if '() 1) ;=> ()
(if) ;=> nil
(if nil 1 '() 2) ;=> ()
(cond) ;=> nil
(cond (nil)) ;=> nil
(cond ('())) ;=> ()
(cond (5)) ;=> 5
(cond 1) ;=> ERR: list expected in function cond
(cond ()) ;=> nil
(and)  ;=> true
(or) ;=> nil
(or nil '()) ;=> ()
(and 1 '()) ;=> ()
(unless 1 2) ;=> 1
(unless '()) ;=> ()
(when '() 1) ;=> ()
(if-not 1 2) ;=> nil
(if-not nil) ;=> nil
(if-not nil 1 2 3) ;=> 1

; $it.
(if '(1 2) (map (fn (x) $it) $it)) ;=> ((1 2) (1 2))
(setq l '(1)) (if l (push 2 $it)) l ;=> ERR: symbol is protected in function push : $it
(setq l '(1 2)) (setf (l 0) (if (> $it 0) $it 5)) l ;=> (true 2)
(define (f) (upper-case $it)) (replace "a" "cab" (f) 0) ;=> "cAb"
(define (f) (upper-case $0)) (find-all "a" "cab" (f)) ;=> ("A")
(list (and 1 $it) (cond (5 $it)) (while nil) (case 1 (1 $it))) ;=> (nil nil nil nil)
