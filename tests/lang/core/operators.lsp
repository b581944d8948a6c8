; Arithmetic, comparison and predicates.

(list (+) (-) (*) (/) (%) (add) (sub) (mul) (div)) ;=> ERR: missing argument in function -
(list (- 5) (/ 5) (% 5) (div 4) (sub 4) (mod 5) (<< 1) (>> 8) (~ 1) (& 3) (| 1) (^ 1)) ;=> (-5 5 5 0.25 -4 0 2 4 -2 3 1 1)
(list (+ 1.9 1.9) (* 2.5 2) (/ 7 -2) (% -7 2) (mod -7 2) (mod 7.5 2) (+ 1e30 0) (- 0 1e30) (+ 9223372036854775807 1)) ;=> (2 4 -3 -1 -1 1.5 9223372036854775807 -9223372036854775807 -9223372036854775808)
(list (<< 1 64) (<< 1 -1) (>> -8 1) (>> 8 -1) (<< 1 63) (<< 1 2 3)) ;=> (1 -9223372036854775808 -4 0 -9223372036854775808 32)
(list (+ 1L 1.5) (+ 1 1L) (* 1.5 2L) (/ 7L 2) (% -7L 2) (- 5L) (add 1L 1) (++ 1L) (max 1L 2)) ;=> (2L 2 2 3L -1L -5L 2 2L 2)
(+ 1 99999999999999999999) ;=> ERR: number out of range in function +
(+ 1 "a") ;=> ERR: value expected in function + : "a"
(add 1 nil) ;=> ERR: value expected in function add : nil
(setq a "x") (add 1 a) ;=> ERR: value expected in function add : a
(setq a "x") (+ 1 a) ;=> ERR: value expected in function + : a
(setq a "x") (- a 1) ;=> ERR: value expected in function - : "x"
(setq a "x") (inc a) ;=> ERR: value expected in function inc : "x"
(setq a "x") (++ a) ;=> ERR: value expected in function ++ : "x"
(list (inc a) (dec b) (++ c) (-- d) (inc e 0.5) (++ f 1.9) (float? a) (integer? c)) ;=> (1 -1 1 -1 0.5 1 true true)
(setq a 1.5) (++ a) ;=> 2
(setq a 1) (inc a nil) ;=> ERR: value expected in function inc : nil
(list (div 1 0) (div -1 0) (div 0 0)) ;=> (inf -inf -nan)
(mod 1 0) ;=> -nan
(% 1 0) ;=> ERR: division by zero in function %
(list (max 1 2.5) (min 1 2) (float? (max 1 2)) (abs -1.5) (abs -9223372036854775808)) ;=> (2.5 1 true 1.5 -9223372036854775808)
(max) ;=> ERR: missing argument in function max

; Order.
(setq A:x 1) (list (= A 'A) (< A 'A) (> A 'A) (< A 'zz) (< A "a") (< A +) (= 'A:x 'x) (< 'A:x 'a) (< 'A:z 'A:b)) ;=> (true nil nil true nil true nil true nil)
(setq Z:a 1 A:z 1) (sort '(Z:a A:z m)) ;=> (A:z m Z:a)
(list (< + '(1)) (< ''a '(1)) (< (fn ()) '(1)) (< (array 1) '(1)) (= (fn (x)) '((x))) (= (array 1 '(1)) '(1))) ;=> (true true nil nil nil nil)
(list (< nil true) (< nil 0) (< true 0) (< 1 "a") (< "a" 'a) (= nil '()) (< nil '()) (= 0 nil)) ;=> (true true true true true nil true nil)
(list (< 1) (> 1) (= 0) (= 1) (= "") (= '()) (> "a") (< -1) (!= 1) (= nil) (> '(1)) (>= 0) (=) (<)) ;=> (nil true true nil true true true true true true true true true true)
(list (!= 1 2 1) (!= 1 1 2) (< 1 2 3) (<= 1 1 0) (= 1 1.0 1L)) ;=> (true nil true nil true)
(list (= 9007199254740993 9007199254740992.0) (< 1L 1.5) (= 1L 1.5) (= 1.5 1L) (> 1.5 1L)) ;=> (true true nil nil true)
(setq n (sqrt -1)) (list (= n n) (< n 1) (> n 1) (!= n n) (<= n 1) (= (list n) (list n)) (+ n 1) (int n)) ;=> (nil nil nil true nil nil 1 0)

; Predicates.
(list (empty? "") (empty? '()) (null? 0.0) (null? "") (zero? nil) (null? (array 1)) (true? '()) (nil? '()) (not '()) (not)) ;=> (true true true true nil nil nil nil true true)
(empty? nil) ;=> ERR: list or string expected in function empty? : nil
(list (length nil) (length true) (length 123) (length -1.5) (length 'abc) (length MAIN) (length +) (length 100L) (length 0) (length (fn (x) 1))) ;=> (0 0 3 1 3 0 0 3 1 2)
(list (bigint? 1L) (bigint? 1) (bigint? 99999999999999999999)) ;=> (true nil true)
