; Which operand an error blames, and whether as it is written or by its value.

(setq n 2 s "ab" unset nil) ;=> nil
(lookup 1 unset) ;=> ERR: list expected in function lookup : nil
(assoc 1 s) ;=> ERR: list expected in function assoc : "ab"
(nth 0 n) ;=> ERR: list expected in function nth : 2
(pop-assoc 1 n) ;=> ERR: list expected in function pop-assoc : 2
(ref 1 n) ;=> ERR: list expected in function ref : 2
(set-ref 1 n 2) ;=> ERR: list expected in function set-ref : 2
(empty? n) ;=> ERR: list or string expected in function empty? : 2
(expand '(a) n) ;=> ERR: list or symbol expected in function expand : 2
(term n) ;=> ERR: symbol or context expected in function term : 2
(prefix n) ;=> ERR: symbol expected in function prefix : n
(rest unset) ;=> ERR: array, list or string expected in function rest : unset
(reverse n) ;=> ERR: array, list or string expected in function reverse : n
(rotate n) ;=> ERR: list expected in function rotate : n
(starts-with unset "a") ;=> ERR: list or string expected in function starts-with : unset
(sequence 1 s) ;=> ERR: value expected in function sequence : s
(extend n (throw-error "not reached")) ;=> ERR: list or string expected in function extend : 2
(inc s (throw-error "not reached")) ;=> ERR: value expected in function inc : "ab"
(++ s n) ;=> ERR: value expected in function ++ : "ab"
(begin (new Class 'Tally) (define (Tally:add by) (++ (self 1) by)) (:add (Tally 1) s)) ;=> ERR: value expected : MAIN:by
(begin (define (endless (x (endless)))) (catch (endless) 'why) (starts-with why "ERR: call or result stack overflow")) ;=> true
(constant 'fixed 1) ;=> 1
(setq fixed (throw-error "not reached")) ;=> ERR: symbol is protected in function setf : fixed
(setq n 1 fixed (+ $it 1)) ;=> ERR: symbol is protected in function setf : fixed
(set 'fixed (+ 1 2)) ;=> ERR: symbol is protected in function set : fixed
(define fixed (+ 1 2)) ;=> ERR: symbol is protected in function define : fixed
(define (Tally:shadow +) 1)
(catch (:shadow (Tally 1) 2) 'why) (starts-with ((parse why "\n") 1) "called from user function Tally:") ;=> true
(endless) ;=> ERR: call or result stack overflow in function eval-string : endless
