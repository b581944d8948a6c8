; Where newLISP 10.7.5 crashes, or loses data.
(get-int 8) ;=> ERR: invalid parameter in function get-int : 8
(unpack "s4" 4096) ;=> ERR: invalid parameter in function unpack : 4096
(cpymem "abc" 0 3) ;=> ERR: invalid parameter in function cpymem : 0
(let (small "ab") (cpymem "abcdef" small 6)) ;=> ERR: invalid string index in function cpymem
(share 12345) ;=> ERR: invalid parameter in function share
(address '(1)) ;=> ERR: number or string expected in function address : (1)
(setq libc (if (= ostype "OSX") "libc.dylib" "libc.so.6"))
(import libc "labs" "long" "no such type") ;=> ERR: invalid ffi type in function import : "no such type"
(begin (import libc "drand48" "double") (float? (drand48))) ;=> true
(import libc "qsort")
(define (refuse) (throw 'out))
(catch (qsort (dup "x" 4) 4 1 (callback 0 'refuse))) ;=> out
(import libc "strtod" "double" "char*" "void*")
(strtod "1.5" nil) ;=> 1.5
(begin (write-file "f" "a\000b\n") (read-line (open "f" "read"))) ;=> "a\000b"
(list (copy-file "f" "f") (file-info "f" 0)) ;=> (true 4)
(process "/no/such/program") ;=> nil
(begin (spawn 'third (div 1 3)) (sync 60000) (= third (div 1 3))) ;=> true
(setq listener (net-listen 0 "127.0.0.1") client (net-connect "127.0.0.1" (last (net-local listener))))
(< 0 (last (net-local client))) ;=> true
(list (net-send client "abcd") (net-receive (net-accept listener) got 2 "\n") got) ;=> (4 2 "ab")
(list (net-packet "too short") (first (net-error))) ;=> (nil 13)
; A pipe that is a child's input ends when the script closes it, whatever other children run.
(map set '(from-script to-cat from-cat to-script) (append (pipe) (pipe)))
(setq cat (process "/bin/cat" from-script to-script) other (process "/bin/sleep 60"))
(write-line to-cat "round")
(map close (list to-cat to-script))
(list (read-line from-cat) (read-line from-cat) (last (wait-pid cat)) (destroy other)) ;=> ("round" nil 0 true)
