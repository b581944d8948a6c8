(list (write-file "a" "one\000") (append-file "a" "two") (read-file "a") (read-file "file://a")) ;=> (4 3 "one\000two" "one\000two")
(list (read-file "absent") (read-file ".") (write-file "absent/a" "")) ;=> (nil nil nil)
(list (file? "a") (file? "a" true) (file? ".") (file? "." true) (file? "")) ;=> (true "a" true nil nil)
(list (make-dir "d" 0700) (make-dir "d") (directory? "d") (directory? "a") (& (file-info "d" 1) 0777)) ;=> (true nil true nil 448)
(list (copy-file "a" "d/b.txt") (rename-file "a" "d/c") (copy-file "a" "e") (file-info "d/c" 0) (file-info "a")) ;=> (true true nil 7 nil)
(list (sort (directory "d")) (directory "d" {\.TXT$} 1) (directory "absent")) ;=> (("." ".." "b.txt" "c") ("b.txt") nil)
(let (top (real-path)) (list (change-dir "d") (= (real-path "c") (append top "/d/c")) (change-dir "..") (change-dir "absent"))) ;=> (true true true nil)
(list (real-path "absent") (ends-with (real-path "sh" true) "/sh") (real-path "no-such-program" true)) ;=> (nil true nil)
(list (remove-dir "d") (delete-file "d/c") (delete-file "d/c") (delete-file "d/b.txt") (remove-dir "d")) ;=> (nil true nil true true)

(write-file "f" "ab\r\ncd\ref\n\nlast\r")
(setq in (open "f" "read"))
(list (read-line in) (seek in) (current-line) (read-line in) (read-line in) (read-line in) (read-line in)) ;=> ("ab" 4 "ab" "cd\ref" "" "last\r" nil)
(list (seek in 0) (read in got 3) got (read-buffer in got 99 "e") got (peek in)) ;=> (0 3 "ab\r" 5 "\ncd\re" 8)
(list (read in got 2 "zz") got (read-char in) (seek in -1) (read in got 5) got (read-char in)) ;=> (nil "f\n" 10 16 nil nil nil)
(begin (seek in 0) (context 'Box) (context MAIN) (read in Box 2) Box:Box) ;=> "ab"
(list (search in "cd") (search in "cd" true) (search in "cd") (seek in 0) (search in "(L)A." true 1) $1) ;=> (4 6 nil 0 14 "l")
(list (close in) (close in) (read-line in) (read-char in) (seek in) (peek in) (write in "x")) ;=> (true nil nil nil nil nil nil)
(list (open "absent" "update") (open "f" "x")) ;=> (nil nil)

(setq out (open "g" "write"))
(list (write out "abcdef" 2) (write-buffer out "é") (write-char out 33 10) (write-line out "x") (close out)) ;=> (2 2 2 2 true)
(let (in (open "g" "r")) (list (collect (read-utf8 in)) (close in))) ;=> ((97 98 233 33 10 120 10) true)
(let (both (open "g" "update")) (read-char both) (write both "B") (close both) (read-file "g")) ;=> "aBé!\nx\n"
(let (end (open "g" "append")) (write end "y") (seek end 0) (list (read-line end) (close end) (-1 (read-file "g")))) ;=> ("aBé!" true "y")
(let (text "a") (list (write text "bcd" 2) (write-line text "!") text)) ;=> (2 2 "abc!\n")
(write nil "x") ;=> ERR: invalid parameter in function write : nil
(begin (device (open "h" "write")) (println "to " 'file) (close (device)) (list (device) (read-file "h"))) ;=> (0 "to file\n")
(begin (device (open "h" "read")) (read-line) (close (device)) (write-line)) ;=> to file\n8

; Lines and matches that straddle the blocks in which a file is read.
(write-file "big" (append (dup "0123456789" 20000) "needle\n" (dup "line\n" 30000)))
(setq in (open "big" "read"))
(list (length (read-line in)) (length (collect (read-line in))) (seek in 0) (search in "9needle")) ;=> (200006 30000 0 199999)
(list (seek in 0) (read in got 999999 "dle") (seek in 0) (read in got 999999) (close in)) ;=> (0 200006 0 350007 true)
