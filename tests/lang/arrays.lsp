(list (array 2) (array 2 3 '(1 2 3 4)) (array 1 '()) (array 2 1 2 '(a b c)))
;=> ((nil nil) ((1 2 3) (4 1 2)) (nil) (((a b)) ((c a))))
(let (a (array 2 2 '(0))) (setf (a 0 1) 5) a) ;=> ((0 5) (0 0))
(array 0) ;=> ERR: wrong dimensions in function array : 0
(array 2 "a") ;=> ERR: value expected in function array : "a"
(array) ;=> ERR: missing argument in function array
(let (l (array-list (array 2 2 '(1 2 3 4)))) (list l (list? l) (list? (l 0))))
;=> (((1 2) (3 4)) true true)
(array-list '(1)) ;=> ERR: array expected in function array-list : '(1)
(transpose '((1 2 3) (4 5 6))) ;=> ((1 4) (2 5) (3 6))
(transpose '((1 2) (3) x (4 5 6))) ;=> ((1 3 x 4) (2 nil x 5))
(let (a (transpose (array 1 2 '(1 2)))) (list a (array? a) (array? (a 0))))
;=> (((1) (2)) true true)
(transpose '(1 2)) ;=> ERR: matrix expected in function transpose : (1 2)
(transpose '(())) ;=> ERR: wrong dimensions in function transpose : (())
