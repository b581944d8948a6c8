; What works on lists and strings alike.
(map length (list '(1 (2 3)) "né" 'four -120 0 12.75 1000L nil (array 3 2) (fn (x) x)))
;=> (2 3 4 3 1 2 4 0 3 2)
(list (rest '(1 2)) (rest '()) (rest "éa") (rest "") (rest (fn (x) y))) ;=> ((2) () "a" "" (y))
(array? (rest (array 2))) ;=> true
(rest 5) ;=> ERR: array, list or string expected in function rest : 5
(list (slice '(a b c d) 1 2) (slice '(a b c d) -3 -1) (slice '(a) 4) (slice "abcd" 1) (slice "é" 0 0))
;=> ((b c) (b c) () "bcd" "")
(slice '(a) -2) ;=> ERR: invalid list index in function slice
(let (a (array 3 '(1 2 3))) (list (slice a 1) (slice a 0 -1) (catch (slice a 1 3) 'error)))
;=> ((2 3) (1 2) nil)
(list (chop '(1 2 3)) (chop '(1 2 3) 5) (chop "aéé" 2) (chop "") (chop "ab" 0))
;=> ((1 2) () "a" "" "ab")
(list (append) (append '(1) '() '((2))) (append "a" "\000" "b") (append (fn (x)) '(x)))
;=> (() (1 (2)) "a\000b" (lambda (x) x))
(append (array 1 2 '(1)) (array 1 2 '(2))) ;=> ((1 1) (2 2))
(append "a" '(1)) ;=> ERR: string expected in function append : '(1)
(append '(1) "a") ;=> ERR: list expected in function append : "a"
(append nil '(1)) ;=> ERR: array, list or string expected in function append : nil
(let (a '(1) b '(2)) (append a b) a) ;=> (1)
(list (dup "ab") (dup "ab" 0) (dup "ab" 2 true) (dup '(1) 2) (dup 0 -1))
;=> ("abab" "" ("ab" "ab") ((1) (1)) ())
(list (explode "aéb") (explode "abcde" 2) (explode "abcde" 2 true) (explode "") (explode "ab" 0))
;=> (("a" "é" "b") ("ab" "cd" "e") ("ab" "cd") () ())
(list (explode '(1 2 3) 2) (explode '(1 2 3) 2 true) (explode '())) ;=> (((1 2) (3)) ((1 2)) ())
(list (select '(a b c) 2 0 -1) (select '(a b c) '(1 1)) (select "aéc" -1 1) (select '(a)))
;=> ((c a c) (b b) "cé" ())
(select '(a) 1) ;=> ERR: invalid list index in function select
(select "a" 1) ;=> ERR: invalid string index in function select

; Changing in place.
(let (l '(1) m nil s nil) (extend l '(2) '(3)) (extend m '(4)) (extend s "a" "b") (list l m s))
;=> ((1 2 3) (4) "ab")
(let (l '("a" (1))) (extend (l 0) "b") (extend (last l) '(2)) l) ;=> ("ab" (1 2))
(let (l '(1)) (extend l l l)) ;=> (1 1 1 1)
(let (l '(1) m nil) (setq m l) (extend l '(2)) m) ;=> (1)
(let (s "a") (extend s 1)) ;=> ERR: string expected in function extend : 1
(let (n 1) (extend n "a")) ;=> ERR: list or string expected in function extend : 1
(let (l '(1 2 3) s "abc") (reverse l) (reverse s) (list l s)) ;=> ((3 2 1) "cba")
(let (l '(1 2 3)) (pop (reverse l)) l) ;=> (2 1)
(reverse (array 2 2 '(1 2 3 4))) ;=> ((3 4) (1 2))
(list (rotate '(1 2 3)) (rotate '(1 2 3) -4) (rotate "abc" 2) (rotate '()) (rotate ""))
;=> ((3 1 2) (2 3 1) "bca" () "")
(constant 'fixed '(1 2)) (reverse fixed) ;=> ERR: symbol is protected in function reverse : fixed

; A context stands for its default functor.
(set 'Stack:Stack '(1 2 3)) ;=> (1 2 3)
(list (length Stack) (rest Stack) (chop Stack) (slice Stack 2) (append Stack Stack))
;=> (3 (2 3) (1 2) (3) (1 2 3 1 2 3))
(extend Stack '(4)) (reverse Stack) Stack:Stack ;=> (4 3 2 1)
