(define (port-of socket) (& (last (net-local socket)) 65535))
(setq listener (net-listen 0 "127.0.0.1") client (net-connect "127.0.0.1" (port-of listener)) server (net-accept listener))
(list (= (net-sessions) (list server client listener)) (= (net-peer server) (net-local client)) (net-peer listener)) ;=> (true true nil)
(list (net-select server "read" 100) (net-select server "write" 100) (net-select server "exception" 100)) ;=> (nil true nil)
(list (net-send client "ab\ncdef") (net-select server "read" -1) (net-peek server)) ;=> (7 true 7)
(list (net-receive server got 99 "\n") got (= (net-select (list client server) "r" 0) (list server)) (net-peek server)) ;=> (3 "ab\n" true 4)
(list (net-receive server got 99) got (net-send server "xyz" 2) (net-receive client got 9) got) ;=> (4 "cdef" 2 2 "xy")
(list (write-line client "as a file") (read-line server)) ;=> (10 "as a file")
(list (net-close client) (net-receive server got 9) (net-error) (= (net-sessions) (list listener))) ;=> (true nil (6 "Connection closed") true)
(list (net-listen (port-of listener) "127.0.0.1") (net-error)) ;=> (nil (10 "Cannot bind socket"))
(list (net-close 999) (net-error) (net-select 999 "r" 0) (net-error)) ;=> (nil (16 "Not a valid socket") nil (14 "Select failed"))
(list (net-error 18) (net-error 99)) ;=> ((18 "Operation timed out") (99 "Unknown error"))

; A server that answers net-eval as newLISP's does.
(define (answer reply)
  (fork (let (peer (net-accept listener))
          (net-receive peer got 999 "[/cmd]\n")
          (net-send peer (string (eval-string (6 (- (find "(exit)" got) 6) got)) reply))
          (net-close peer))))
(begin (answer "\n") (net-eval "127.0.0.1" (port-of listener) '(list 'a (+ 1 2)))) ;=> (a 3)
(begin (answer "\n") (answer "\n") (net-eval '(("127.0.0.1" (port-of listener) "1") ("127.0.0.1" (port-of listener) '(* 2 3))))) ;=> (1 6)
(begin (answer "\n") (list (net-eval "127.0.0.1" (port-of listener) "7" 60000 (fn (news) (if news (setq told (last news))))) told)) ;=> (true 7)
(begin (answer "\nERR: no\n") (net-eval "127.0.0.1" (port-of listener) "1")) ;=> "\nERR: no\n"
(net-eval "127.0.0.1" (port-of listener) "1" 20) ;=> nil

(setq mailbox (net-listen 0 "127.0.0.1" "udp") sender (net-connect "127.0.0.1" (port-of mailbox) "udp"))
(list (net-send sender "hello") (0 2 (net-receive-from mailbox 3))) ;=> (5 ("hel" "127.0.0.1"))
(list (net-send-to "127.0.0.1" (port-of sender) "back" mailbox) (net-receive sender got 9) got) ;=> (4 4 "back")
(list (net-send-udp "127.0.0.1" (port-of mailbox) "once") (first (net-receive-from mailbox 9))) ;=> (4 "once")
(setq free (port-of mailbox))
(list (net-close mailbox) (net-receive-udp free 9 1000 "127.0.0.1") (net-error)) ;=> (true nil (18 "Operation timed out"))
(setq pest (fork (dotimes (try 5000) (net-send-udp "127.0.0.1" free "again") (sleep 2))))
(list (first (net-receive-udp free 9 60000000 "127.0.0.1")) (destroy pest)) ;=> ("again" true)

(setq door (net-listen "door") guest (net-connect "door") host (net-accept door))
(list (net-send guest "hi") (net-receive host got 9) got (net-local door)) ;=> (2 2 "hi" ("local" 0))
(list (net-connect "no-door") (net-error)) ;=> (nil (4 "Connection failed"))

(list (net-lookup "localhost") (starts-with (net-lookup "127.0.0.1") "localhost")) ;=> ("127.0.0.1" true)
(list (net-service "no-such-service" "tcp") (net-error)) ;=> (nil (3 "Not a valid service"))
(list (net-interface) (net-interface "127.0.0.1") (net-interface)) ;=> ("0.0.0.0" "127.0.0.1" "127.0.0.1")
(list (net-ipv) (net-ipv 6) (net-ipv 4)) ;=> (4 6 4)
(list (put-url "file://page" "abc") (get-url "file://page") (delete-url "file://page")) ;=> ("3 bytes written" "abc" "file deleted")
(list (get-url "file://page") (get-url "no url") (first (net-error))) ;=> ("ERR: HTTP file operation failed" "ERR: HTTP bad formed URL" 19)

(net-ping 1) ;=> ERR: list or string expected in function net-ping : 1
