; A script that never seeds gets the same numbers on each run.
(list (rand 100) (rand 100 3) (random) (random 10 5)) ;=> (84 (39 78 79) 0.9116473579367843 10.98775684646692)
(list (seed 5) (rand 1000 3) (seed) (seed -1) (rand 1000 3)) ;=> (5 (274 46 992) 5 -1 (118 561 170))
(begin (seed 1) (normal 0 1 2)) ;=> (-1.765625 0.5283203125)
(begin (seed 1) (list (amb 0 1 2 (+ 1 2) 4 5 6 7 8 (throw 9)) (amb))) ;=> (3 nil)
(begin (seed 1) (randomize (sequence 0 9))) ;=> (8 4 0 2 9 5 7 1 3 6)
(list (randomize '()) (randomize '(a)) (unique (map randomize (dup '(a b) 20)))) ;=> (() (a) ((b a)))
(list (seed 77 true 0) (rand 1000000) (seed)) ;=> (77 602 1294139)
(let (state (begin (seed 9 true) (seed))) (= (random 0 1 3) (begin (seed state true 0) (random 0 1 3)))) ;=> true
(rand 0) ;=> true
(random 5) ;=> ERR: missing argument in function random
(find "^[0-9A-F]{8}-[0-9A-F]{4}-4[0-9A-F]{3}-[89AB][0-9A-F]{3}-[0-9A-F]{12}$" (uuid) 0) ;=> 0
(list (length (uuid)) (= (uuid) (uuid)) ((uuid "abcdef") 14) (-12 (uuid "abcdef"))) ;=> (36 nil "1" "616263646566")
