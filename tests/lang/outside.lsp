; Children inherit handles.
(setq ends (pipe))
(begin (wait-pid (process (format {/bin/sh -c 'echo hi >&%d'} (ends 1)))) (peek (ends 0))) ;=> 3
(exec (format "read word <&%d; echo $word" (ends 0))) ;=> ("hi")
(write-file "lines" "one\ntwo\n")
(setq file (open "lines" "read") sink (open "log" "write") listener (net-listen 0 "127.0.0.1"))
(begin (! (format "cat <&%d >&%d" file sink)) (read-file "log")) ;=> "one\ntwo\n"
(! (format "test -S /dev/fd/%d" listener)) ;=> 0
(list (close 0) (close 1) (close 2)) ;=> (nil nil nil)
(list (device 1) (read-char) (device 0)) ;=> (1 nil 0)
(begin (exec "ln -s lines link") (list (file-info "link" 0) (file-info "link" 0 true))) ;=> (5 8)
(begin (timer (fn () nil) 0) (timer)) ;=> $timer

; Files behind a URL that does not answer.
(setq url (format "http://127.0.0.1:%d/x" (& 0xffff (last (net-local listener)))))
(net-close listener)
(list (read-file url) (net-error)) ;=> (nil (4 "Connection failed"))
(list (write-file url "a") (append-file url "a") (delete-file url) (get-url url)) ;=> (nil nil nil "ERR: Connection failed")
(begin (catch (save url 'url) 'problem) (starts-with problem (string {ERR: problem saving file in function save : "} url))) ;=> true

; Labels of types.
(setq libc (if (= ostype "OSX") "libc.dylib" "libc.so.6"))
(begin (import libc "labs" nil) (labs -3)) ;=> 3
(begin (import libc "llabs" "pascal") (llabs -3)) ;=> 3
(begin (import libc "toupper" "int" "int" nil) (toupper 97)) ;=> 65
(begin (struct 'Single "int" nil) (pack Single 1)) ;=> "\001\000\000\000"

; Messages, with nothing to read and then with something.
(setq child (spawn 'result (let (parent (sys-info 6)) (until (receive parent got)) (until (send parent (+ got 1))) (sleep 60000)) true))
(list (receive child got) (receive) (= (send) (list child))) ;=> (nil () true)
(begin (send child 1) (until (receive)) (receive child got) (abort) got) ;=> 2

; Only true restarts, and only no operand at all returns to the top level.
(begin (reset nil) "goes on") ;=> "goes on"
(list (map integer? (reset nil)) (reset "a") (reset 100000000)) ;=> ((true true) true 100000000)
