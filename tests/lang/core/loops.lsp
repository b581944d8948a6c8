; Loops.

(while nil) ;=> nil
(until true) ;=> true
(setq i 0) (while (< (inc i) 3)) ;=> nil
(setq i 0) (until (> (inc i) 3)) ;=> true
(setq i 0) (do-until (> i 3) (print $idx) (inc i)) ;=> 01234
(setq i 0) (while (< $idx 3) (print $idx)) ;=> 0122
(dolist (x '(1 2 3) (= x 2)) x) ;=> true
(dolist (x '()) 1) ;=> nil
(dolist (x nil) 1) ;=> ERR: list expected in function dolist : nil
(dolist (x "abc") 1) ;=> ERR: list expected in function dolist : "abc"
(dolist (x '(1 2)) (dotimes (i 2) (print $idx))) ;=> 00111
(dotimes (i 3.7) (print i)) ;=> 0122
(dotimes (i -2) (print i)) ;=> nil
(dotimes (i 3) (setq i 10) (print i)) ;=> 10101010
(dotimes (i 5 (> i 2)) i) ;=> true
(dotimes (i 3L) (print i)) ;=> 0122
(for (i 1 3) (print i) (inc i)) ;=> 1234
(for (i 1.5 3.5) (print i " ")) ;=> 1 2 3 " "
(for (i 1 3 0) (print i " ")) ;=> nil
(for (i 3 1 -1) (print (float? i) " ")) ;=> true true true " "
(for (i 1 10 2 (> i 4)) i) ;=> true
(for (i 1 3 nil) (print i)) ;=> ERR: value expected in function for : nil
(for (i 1 5 1 nil) (print i)) ;=> 123455
(for (i 0 1 0.1) (print i " ")) ;=> 0 0.1 0.2 0.3 0.4 0.5 0.6000000000000001 0.7000000000000001 0.8 0.9 1 " "
(for (i "a" 3) i) ;=> ERR: value expected in function for : "a"
(setq l '(1 2 3)) (dolist (x l) (push x l -1) (if (> (length l) 20) (throw-error "x"))) l ;=> (1 2 3 1 2 3)
(setq l '(1 2 3)) (dolist (x l) (setf (l 2) 9) (print x)) ;=> 1233
(setq l '((1) (2))) (dolist (x l) (push 0 x)) l ;=> ((1) (2))
(dostring (c "añb" (= c 98)) (print c $idx)) ;=> 9702411true
(define (f) (doargs (a (= a 3)) (print a $idx))) (f 1 2 3 4) ;=> 1021true

; The data changes meanwhile.
(setq l '(1 2 3)) (map (fn (x) (pop l)) l) ;=> (1 2 3)
(setq l '(1 2 3)) (dolist (x l) (pop l) (print x)) ;=> 1233
(setq l '(1 2 3)) (while l (print (pop l))) ;=> 1233
(setq n 3) (dotimes (i n) (setq n 1) (print i)) ;=> 0122
(define (f) (dolist (x '(1 2)) (if (= x 2) (throw x)))) (list (catch (f)) x $idx) ;=> (2 nil nil)

; $idx and its kin.
(list $0 $1 ($ 0) ($ 20) $idx $it $count $args) ;=> (nil nil nil nil nil nil 0 ())
(setq $0 1 $idx 2) ;=> ERR: symbol is protected in function setf : $idx
(setq $foo 1) (context 'A) $foo ;=> 1
(define (f) $idx) (dolist (x '(a b)) (print (f))) ;=> 011
(map (fn (x) $idx) '(a b)) ;=> (0 1)
(filter (fn (x) (print $idx)) '(a b)) ;=> nilnil()
(dolist (x '(a b)) (map + '(1 2 3)) (print $idx)) ;=> 011
(dolist (x '(a b)) (catch (dolist (y '(1 2 3)) (if (= y 3) (throw 1)))) (print $idx)) ;=> 011

; The body runs before the first test.
(setq i 0) (list (do-while nil (inc i)) (do-while (< i 3) (inc i))) ;=> (1 3)
