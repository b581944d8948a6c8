; Values of every type and size, for built-ins to be called with.
(define Data:Data '(3 1 2))
(define Text:Text "text")
(new Tree 'Hash)
(new Class 'Shape)
(setq deep '(1) shared '(1))
(dotimes (n 3000) (setq deep (list deep)))
(dotimes (n 50) (setq shared (list shared shared)))
(list
  nil true 0 1 2 3 -1 -2 16 64 255 2048 100000 2147483648 -2147483649
  9223372036854775807 -9223372036854775808
  0.0 0.5 -0.5 1.5 1e18 1e308 -1e308 5e-324 (div 1 0) (div -1 0) (sqrt -1)
  0L -7L 340282366920938463463374607431768211456L
  "" "a" "abc abc" "añ😀" "\000" "\255\192\000\240" "12" "-1e5" "%s" "%d %5.2f" "(a|b)*" "(" "\\"
  "b lu s3 n2" {{"a":[1]}} "<a b='c'>d</a>" (dup "ab " 3000)
  'x '? '* 'X 'MAIN 'Data 'Data:Data 'deep:x ''x '$0 '$it
  MAIN Data Text Hash Shape
  '() '(()) '(1) '(0 0) '(-1 5) '(1 2.5 3L) '("a" "b") '(a b a) '(? *) '(X Y) '(nil) '(x 1) '(x 1 1e18)
  '((x 1) (y 2)) '(("a" 1)) '((1 2) (3 4)) '((1 2) (3)) '((0 0) (0 0)) '(+ 1 2) (list (sqrt -1) 1)
  (Shape 1) (sequence 1 2000) deep shared
  (array 3 '(1 2 3)) (array 2 2 '(1.5 2)) (array 1 '("a"))
  (fn) (fn (x) x) (fn (x y) true) (fn () (throw 1)) (lambda-macro () (args))
  + < = list if push)
