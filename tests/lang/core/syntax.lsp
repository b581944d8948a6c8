; The reader and the printer.

; Reading.
(list 1e3 1E3 1.e2 .5 -.5 +5 0x1F 0b11 017 -0x10 1e 08 1.2.3 '1a '1e+ 0xg) ;=> (1000 1000 100 0.5 -0.5 5 31 3 15 0 nil 1 nil 0 8 1.2 0.3 1 nil 1 nil 0 nil)
'(1a 1-2 1+ -a +a - -1- 1.5L 09.5 0b2 1e5L a.b .a 1,2 a'b a"b" a{b} [a b] [text]x[/text] a#b) ;=> (1 a 1 -2 1 + -a +a - -1 - 1.5 L 0 9.5 0 2 100000 L a.b .a 1 , 2 a 'b a "b" a{b} [a b] "x" a#b)
'(:a : a ::a (:a b) a: b) ;=> (: a : a : : a (: a b) a:b)
'(9223372036854775807 9223372036854775808 -9223372036854775808 -9223372036854775809 0xffffffffffffffff 0x1ffffffffffffffff 1e400 -0.0 1e-320 123456789012345678.0) ;=> (9223372036854775807 9223372036854775808L -9223372036854775808 -9223372036854775809L -1 -1 inf -0 9.99988867182683e-321 1.234567890123457e+17)
(list "\065\x41\u00e9\n\t\r\b\f\q\\\"" "\1" "\12a" "\x4" "\256" {a\n{b}}) ;=> ("AAé\n\t\r\b\fq\\\"" "1" "12a" "x4" "\000" "a\\n{b}")
"\u12" ;=> "u12"
"open ;=> ERR: string token too long in function eval-string : "open \n"
[text]open ;=> ERR: end of text [/text] tag in function eval-string
(read-expr "#note\r(a)") ;=> (a)

; Printing.
(println 1 "a" '("b" 1.0) nil (fn (x) "s") 'a:b (array 2)) ;=> 1a("b" 1)nil(lambda (x) "s")a:b(nil nil)\n(nil nil)
(define (f x) "doc" (if (< x 1) (begin (print 1) (print 2)) (let (y 2) y))) (println f) (println (source 'f)) ;=> (lambda (x) "doc" \n (if (< x 1) \n  (begin \n   (print 1) \n   (print 2)) \n  (let (y 2) \n   y)))\n(define (f x)\n  "doc" \n  (if (< x 1) \n   (begin \n    (print 1) \n    (print 2)) \n   (let (y 2) \n    y)))\n\n\n"(define (f x)\n  \"doc\" \n  (if (< x 1) \n   (begin \n    (print 1) \n    (print 2)) \n   (let (y 2) \n    y)))\n\n"
(context 'A) (define (f x) (MAIN:g x y B:z)) (setq s "a\nb" n 1.5 q 'x c MAIN) (constant 'k 1) (context MAIN) (print (source 'A)) ;=> \n(context 'A)\n\n(set 'c MAIN)\n\n(define (f x)\n  (MAIN:g x y B:z))\n\n(constant 'k 1)\n\n(set 'n 1.5)\n\n(set 'q 'x)\n\n(set 's "a\nb")\n\n\n(context MAIN)\n\n"\n(context 'A)\n\n(set 'c MAIN)\n\n(define (f x)\n  (MAIN:g x y B:z))\n\n(constant 'k 1)\n\n(set 'n 1.5)\n\n(set 'q 'x)\n\n(set 's \"a\\nb\")\n\n\n(context MAIN)\n\n"
(list (string 1.0 1e15 1e16 123456789.123456789 1e-5 0.1) (div 1 3) (mul 1e10 1e10) (round 2.5) (round -2.5) (round 1234.567 -2) (round 1250 2)) ;=> ("110000000000000001e+16123456789.12345681e-050.1" 0.3333333333333333 1e+20 3 -2 1234.57 1300)
