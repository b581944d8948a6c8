; Inside a context, its own symbol comes before a global of that name.
(context 'Sum) (define (Sum:Sum n) (if (> n 0) (+ n (Sum (- n 1))) 0)) (context MAIN) (Sum 4)
;=> 10
(context 'Box) (define (Box:length) 'own) (define (both) (list (length) (MAIN:length "ab"))) (context MAIN) (Box:both)
;=> (Box:own 2)

; An error is worded in the context that raised it.
(context 'Job) (define (run x) (+ x 1)) (context MAIN) (catch (Job:run 'Job:k) 'message) (0 2 (parse message "\n"))
;=> ("ERR: value expected in function + : k" "called from user function Job:(run 'k)")
