(list (exec "echo a; echo; printf 'b\r\nc'") (exec "exit 3")) ;=> (("a" "" "b" "c") ())
(list (exec "wc -c > count" (dup "x" 200000)) (int (read-file "count"))) ;=> (true 200000)
(list (! "exit 3") (! "printf shown")) ;=> shown(768 0)
(last (wait-pid (process "/bin/sh -c 'exit 2'"))) ;=> 512
(map set '(from-child child-out child-in to-child) (append (pipe) (pipe)))
(setq cat (process "/bin/cat" child-in child-out))
(list (write-line to-child "echo") (read-line from-child) (peek from-child)) ;=> (5 "echo" 0)
(list (wait-pid cat nil) (destroy cat) (last (wait-pid cat)) (first (wait-pid cat))) ;=> ((0 0) true 9 -1)
(setq child (fork (begin (write-line child-out (string (sys-info 6))) (exit 4))))
(list (= (int (read-line from-child)) (sys-info 7)) (last (wait-pid child))) ;=> (true 1024)

(spawn 'numbers (sequence 1 50000))
(spawn 'mixed (list 1.5 "x" 'y 2L))
(spawn 'failed (/ 1 0))
(setq finished 0)
(list (length (sync)) (sync 60000 (fn (pid) (++ finished))) finished (sync)) ;=> (3 true 3 ())
(list (apply + numbers) mixed (0 21 failed)) ;=> (1250025000 (1.5 "x" y 2L) "ERR: division by zero")
(setq echo (spawn 'never (while true (until (receive (sys-info 6) got) (sleep 1)) (until (send (sys-info 6) (list 'got got)))) true))
(list (= (send) (list echo)) (receive) (receive echo reply) (send echo "hi")) ;=> (true () nil true)
(begin (until (receive) (sleep 1)) (receive echo reply) reply) ;=> (got "hi")
(begin (send echo (dup "x" 1000000)) (until (receive echo reply) (sleep 1)) (length (reply 1))) ;=> 1000000
(list (sync 1) (abort echo) (sync) (abort) never) ;=> (nil true () true nil)
(send 1 "x") ;=> ERR: invalid PID in function send : 1

(setq page (share) gate (semaphore))
(list (share page) (share page 0.1) (share page) (semaphore gate)) ;=> (nil 0.1 0.1 0)
(setq child (fork (begin (share page (sequence 1 5000)) (semaphore gate 2))))
(list (semaphore gate -1) (length (share page)) (last (wait-pid child)) (semaphore gate)) ;=> (true 5000 0 1)
(list (semaphore gate 0) (semaphore gate) (share nil page)) ;=> (true nil true)

(list (signal 15) (signal 15 (fn (number) (setq caught number))) (signal 15)) ;=> (nil $signal-15 $signal-15)
(begin (destroy (sys-info 7) 15) (until caught (sleep 1)) caught) ;=> 15
(list (signal 15 "ignore") (signal 15) (destroy (sys-info 7) 15) (signal 9 'caught)) ;=> (true nil true nil)
(define (ring) (setq rung true))
(begin (timer 'ring 0.01) (until rung) (list (timer) (timer 'ring))) ;=> (ring 0.01)
