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
(+ "a" (throw-error "not reached")) ;=> ERR: value expected in function + : "a"
(add "a" (+ 1 2) 3) ;=> ERR: value expected in function add : "a"
(- 10 (+ 1 2) 3.9 1L) ;=> 3
(+ 1L 2 (* 9999999999 9999999999L)) ;=> 7766279611452241924L
(begin (setq y "s") (mul 2 3 y)) ;=> ERR: value expected in function mul : y
(* 2 3 y) ;=> ERR: value expected in function * : y
(/ 8 2 0) ;=> ERR: division by zero in function /
(inc n y) ;=> ERR: value expected in function inc : y
(begin (setq l '(1)) (++ (l 0) y)) ;=> ERR: value expected in function ++ : y
(begin (setq n 1 step 2.5) (++ n step) (inc n step) (-- n) n) ;=> 4
(begin (setq q (sequence 1 50)) (dotimes (i 500) (push (pop q) q -1) (push (pop q -1) q) (push (pop q) q -1)) (= q (sequence 1 50))) ;=> true
(begin (setq q '(1 2 3) kept q) (list (pop q) (pop q -1) (pop q) (pop q) kept)) ;=> (1 3 2 nil (1 2 3))
(begin (setq q '(+ 1 2 3)) (eval q) (pop q -1) (eval q)) ;=> 3
(begin (push 10 q -1) (eval q)) ;=> 13
(begin (setq at 1) (setf (q at) 5) (eval q)) ;=> 17
(begin (setq a (array 2 '("x" 1)) b a at 0) (setf (a at) nil) (setf (a -1) at) (list a b)) ;=> ((nil 0) ("x" 1))
(set 'p 1 'r (+ p 1) 'p (list p r)) ;=> (1 2)
(begin (push 0 (set 'r 3 'p '(1))) p) ;=> (0 1)
(set 'p 1 'fixed 2) ;=> ERR: symbol is protected in function set : fixed
(set 'p 7 'r) ;=> ERR: missing argument in function set
(begin (define (extra) (list (args) (none) (args))) (define (none) (args)) (extra 1 2)) ;=> ((1 2) () (1 2))
(parse "a b  0123456 01234567 012345678 " " ") ;=> ("a" "b" "" "0123456" "01234567" "012345678" "")
(map upper-case (list "a\000b" "abcd\000efg" "abcdefghijklmno\000p")) ;=> ("A" "ABCD" "ABCDEFGHIJKLMNO")
(format "%05d|%-5d|%5s|%+06.1f" -42 7 "ab" 2.25) ;=> "-0042|7    |   ab|+002.2"
(begin (setq q (sequence 1 99) kept q walked '()) (while q (push (first q) walked -1) (setq q (rest q))) (list q (= walked kept))) ;=> (() true)
(begin (setq q (list 1 2 3)) (set 'q (rest q))) ;=> (2 3)
(begin (push 0 (setq q (rest q))) q) ;=> (0 3)
(begin (setq q "añb") (setq q (rest q))) ;=> "ñb"
(begin (setq q (list)) (setq q (rest q))) ;=> ()
(setq fixed (rest fixed)) ;=> ERR: symbol is protected in function setf : fixed
