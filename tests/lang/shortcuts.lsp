; Calls that have a quick way of their own, at the edges where they take the general one.

(setq a (array 3 '(1 2 3))) ;=> (1 2 3)
(setf (a 1.9) 7) ;=> 7
(list a (a 2.5) (a -1.5)) ;=> ((1 7 3) 3 3)
(setf (a 3) 0) ;=> ERR: array index out of bounds in function setf : 3
(setf (a "x") 0) ;=> ERR: array index out of bounds in function setf : "x"
(setq l '(1 (2 3) 4) copy-of-l l) ;=> (1 (2 3) 4)
(setf (l '(1 0)) 9) ;=> 9
(setf (l -1) 5 (l 0) 6) ;=> 6
(list l copy-of-l) ;=> ((6 (9 3) 5) (1 (2 3) 4))
(constant 'fixed '(1 2)) ;=> (1 2)
(push 1 fixed) ;=> ERR: symbol is protected in function push : fixed
(pop fixed) ;=> ERR: symbol is protected in function pop : fixed
(setq q '()) ;=> ()
(pop q) ;=> nil
(pop q -1) ;=> ERR: invalid list index in function pop
(push 1 q -2) ;=> ERR: invalid list index in function push
(push 1 q 1) ;=> ERR: invalid list index in function push
(push (pop (push 3 q) -1) q -1) ;=> (3)
(push (begin (setq q '(8)) 9) q -1) ;=> (8 9)
(new Class 'Box)
(define (Box:get) (self 1))
(define (Box:beyond) (self 5))
(define (Box:grow box) (++ (self 1) (box 1)))
(define (Box:both other) (list (self -1) other))
(setq box (Box 1) boxes (list (Box 2) (Box 3))) ;=> ((Box 2) (Box 3))
(:grow box (Box 10)) ;=> 11
(:grow (boxes 1) box) ;=> 14
(list box boxes (:get (Box 4))) ;=> ((Box 11) ((Box 2) (Box 14)) 4)
(:both box (:get (boxes 0))) ;=> (11 2)
(:both box) ;=> (11 nil)
(:beyond box) ;=> ERR: invalid list index in function self
(dolist (x '(1 2 3) (= x 2)) (setq seen (list $idx x))) ;=> true
(dostring (c "añ€") (push (list $idx c) codes -1)) ;=> ((0 97) (1 241) (2 8364))
(dotimes (i -3) 1) ;=> nil
(begin (regex "(a+)" "xaa") (setq kept $1) (regex "(b+)" "bbb") (list kept $1)) ;=> ("aa" "bbb")
(define (Box:swap-first) (++ (self 1) (begin (setf (self 1) 100) 1)))
(:swap-first box) ;=> 12
(setq n 1) (++ n (begin (setq n 100) 1)) ;=> 2
(setq n nil) (dec n (begin (setq n 100) 1)) ;=> -1
(setq l '(1)) (inc (l 0) (begin (inc (l 0) 100) 1)) ;=> 2
(define (Box:count-twice) (inc (self -1)) (-- (self 1) 2L))
(:count-twice (Box 5)) ;=> 4
(new Class 'Bag)
(define (Bag:get) 'bag)
(map (fn (thing) (:get thing)) (list box (Bag) box)) ;=> (12 bag 12)
(setq q '(1)) (push (setq q "a") q) ;=> "aa"
(setq q '()) (push 5 q '(0 1)) ;=> (5)
(setq s "añb") (list (pop (s 1)) (push "x" (first s)) s) ;=> ("ñ" "xa" "añb")
(catch (:beyond box (+ 1 2)) 'why) ((parse why "\n") 1) ;=> "called from user function Box:(beyond (+ 1 2))"
(catch (:beyond (Box 1) 3) 'why) ((parse why "\n") 1) ;=> "called from user function Box:(beyond 3)"
