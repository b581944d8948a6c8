; Line breaks show as \n here. A space comes before each.
(print '(1 (if a b c) (d) e)) 0 ;=> (1 \n (if a \n  b c) \n (d) e)0
(print (fn (n) (let (m 1) (begin (f m) (g (h n)))) n)) 0
;=> (lambda (n) \n (let (m 1) \n  (begin \n   (f m) \n   (g (h n)))) n)0
(print '((cond (a)) '(when b c) (letex (x 1) x y))) 0
;=> ((cond \n  (a)) '(when b \n  c) \n (letex (x 1) x \n  y))0
(string '(1 (if a b c))) ;=> "(1 (if a b c))"
(print "a\000b") 0 ;=> a0
(pretty-print) ;=> (80 " " "%1.16g")
(pretty-print 20 "..") ;=> (20 ".." "%1.16g")
(print (sequence 100 112)) 0 ;=> (100 101 102 103 104 \n..105 106 107 108 109 \n..110 111 112)0
(print '((alpha 1) (beta 2) (gamma 3) (delta (4)))) 0
;=> ((alpha 1) (beta 2) (\n....gamma 3) \n..(delta (4)))0
(pretty-print 80 " " "%1.2f") (list (string 0.5) 2.0 3) ;=> ("0.50" 2.00 3)
(pretty-print 80 " " "%1.16g") (list 0.1 1e16 123456.789 1e-5 -0.00012 1.5e300 (div 2 3))
;=> (0.1 1e+16 123456.789 1e-05 -0.00012 1.5e+300 0.6666666666666666)

; source.
(set 'n 1 'text "a\n" 'name 'n 'rows '((1 2) (3)) 'grid (array 2 1 '(1 2))) (source 'n 'text 'name 'unset)
;=> "(set 'n 1)\n\n(set 'text \"a\\n\")\n\n(set 'name 'n)\n\n(set 'unset nil)\n\n"
(source 'rows 'grid)
;=> "(set 'rows '(\n  (1 2) \n  (3)))\n\n(set 'grid (array 2 1 (flat '(\n  (1) \n  (2)))))\n\n"
(define (area w (h 1)) "doc" (if w (* w h)) w) (source 'area)
;=> "(define (area w (h 1))\n  \"doc\" \n  (if w \n   (* w h))w)\n\n"
(define-macro (quoted x) x) (global 'quoted) (source 'quoted)
;=> "(define-macro (quoted x)\n  x)\n\n(global 'quoted)\n\n"
(constant 'limit 5 (global 'twice) (fn (x) x)) (source 'limit 'twice)
;=> "(constant 'limit 5)\n\n\n\n(constant (global 'twice)\n (lambda (x) x))\n\n"
(set 'Shop:Shop 1 'Shop:owner 'n 'Shop:none nil (sym "a b" Shop) 2) (source 'Shop)
;=> "\n(context 'Shop)\n\n(set 'Shop:Shop 1)\n\n(set  (sym \"a b\" MAIN:Shop)  2)\n\n(set 'owner 'MAIN:n)\n\n\n(context MAIN)\n\n"
(source "n") ;=> ERR: symbol expected in function source : "n"

; What is saved loads back.
(set 'long (dup "0123456789\"\000" 300) 'kept long) (save "state.lsp" 'long 'area 'Shop 'grid)
;=> true
(set 'long nil 'area nil 'grid nil 'Shop:Shop nil) (load "state.lsp") (list (= long kept) (area 2) (array? grid) Shop:Shop)
;=> (true 2 true 1)
(save "all.lsp") (find-all {\(context 'Shop|\(set 'name|\(set '\$} (read-file "all.lsp"))
;=> ("(context 'Shop" "(set 'name" "(context 'Shop" "(set 'name")
(save "no/such/folder" 'n) ;=> ERR: problem saving file in function save : "no/such/folder"
