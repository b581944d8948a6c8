; Building lists, and flattening them.
(cons 1 '(2 3)) ;=> (1 2 3)
(list (cons) (cons 1) (cons 1 nil) (cons '(1) '())) ;=> (() (1) (1 nil) ((1)))
(cons '(n) (fn n)) ;=> (lambda (n) n)
(let (tail '(2)) (cons 1 tail) tail) ;=> (2)
(let (n 0) (collect (if (< (inc n) 4) (* n n)))) ;=> (1 4 9)
(let (n 0) (list (collect (inc n) 2) (collect (inc n) 0) (collect '() 1))) ;=> ((1 2) () (()))
(flat '(1 (2 (3 (4))) () '(5))) ;=> (1 2 3 4 '(5))
(map (fn (levels) (flat '(1 (2 (3 (4)))) levels)) '(0 1 2 -1))
;=> ((1 (2 (3 (4)))) (1 2 (3 (4))) (1 2 3 (4)) (1 2 3 4))
(flat (list (array 2 '(7)) (fn (x) x))) ;=> (7 7 x x)
(flat "text") ;=> ERR: list expected in function flat : "text"

; Predicates.
(filter string? '(1 "a" b "c")) ;=> ("a" "c")
(clean string? '(1 "a" b "c")) ;=> (1 b)
(index (fn (n) (> n 2)) '(5 1 3 2)) ;=> (0 2)
(filter (fn (x) x) '(nil () 0 "")) ;=> (0 "")
(list (exists zero? '(3 0.0 0)) (exists zero? '(1)) (exists zero? '())) ;=> (0 nil nil)
(list (for-all number? '(1 2.5)) (for-all number? '(1 x)) (for-all nil? '())) ;=> (true nil true)
(filter 'symbol? '(1 k)) ;=> (k)
(filter number? 5) ;=> ERR: list expected in function filter : 5

; Sets.
(unique '(3 1 3 "a" (1) 1.0 "a" (1) k)) ;=> (3 1 "a" (1) k)
(union '(4 2 4) '() '(1 2) '(9)) ;=> (4 2 1 9)
(list (difference '(5 1 5 2) '(2)) (difference '(5 1 5 2) '(2) true)) ;=> ((5 1) (5 1 5))
(list (intersect '(5 1 5 2) '(2 5)) (intersect '(5 1 5 2) '(2 5) true)) ;=> ((5 2) (5 5 2))
(count '(a "a" a (1)) '((1) a a "a" b)) ;=> (2 1 0 1)
(list (unique '()) (union) (count '() '(1)) (count '(1) '())) ;=> (() () () (0))
(union '(1) 2) ;=> ERR: list expected in function union : 2

; Sorting.
(sort (list '(1) "b" 'k 2.5 nil 2 true "a" ''q (fn ())))
;=> (nil true 2 2.5 "a" "b" k 'q (1) (lambda ()))
(list (sort '(3 -1 2)) (sort '(3 -1 2) >) (sort '("b" "" "ab") <) (sort '()))
;=> ((-1 2 3) (3 2 -1) ("" "ab" "b") ())
(list (sort (array 3 '(2 3 1)) >) (sort '(1 2) '>)) ;=> ((3 2 1) (2 1))
(set 'rows '((2 a) (1 b) (2 c) (1 d))) ;=> ((2 a) (1 b) (2 c) (1 d))
(sort (copy rows) (fn (x y) (<= (x 0) (y 0)))) ;=> ((1 b) (1 d) (2 a) (2 c))
(sort (copy rows) (fn (x y) (< (x 0) (y 0)))) ;=> ((1 d) (1 b) (2 c) (2 a))
(list (sort '(1 1L)) (sort '(1 1L) <) (sort '(1 1L) >=)) ;=> ((1 1L) (1L 1) (1 1L))
(sort '(1 2 3 4 5) (fn (x y) (= 1 (% (+ x y) 2)))) ;=> (5 3 1 4 2)
(let (l '((3 1 2))) (pop (sort (l 0))) l) ;=> ((2 3))
(sort "ba") ;=> ERR: list or array expected in function sort : "ba"
