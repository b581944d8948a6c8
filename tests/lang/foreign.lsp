(setq libc (if (= ostype "OSX") "libc.dylib" "libc.so.6"))
(list (import libc) (primitive? (import libc "strlen")) (strlen "héllo") (protected? 'strlen)) ;=> (true true 6 true)
(import libc "atof" "double" "char*")
(import libc "ldexpf" "float" "float" "int")
(import libc "toupper" "int" "int")
(list (atof "2.5e1") (ldexpf 1.5 3) (toupper 97) (map atof '("1" "2"))) ;=> (25 12 65 (1 2))
(atof) ;=> ERR: mismatch in number of arguments
(atof 1) ;=> ERR: string expected : 1
(import libc "getenv" "char*" "char*")
(getenv "TZ") ;=> "UTC"
(getenv "NO_SUCH_VARIABLE") ;=> ERR: cannot convert NULL to string
(list (catch (import "no-such-library" "f") 'why) (0 28 why)) ;=> (nil "ERR: problem loading library")
(list (catch (import libc "no_such_function") 'why) (0 30 why)) ;=> (nil "ERR: import function not found")

; C writes into the variable that it is given, and into no copy of it.
(import libc "strcpy")
(setq buffer (dup "." 4) earlier buffer)
(begin (strcpy buffer "ab") (list buffer earlier)) ;=> ("ab\000." "....")
(setq start (address buffer) later buffer kept (list buffer))
(begin (cpymem "xyz" (+ start 1) 3) (list buffer later kept)) ;=> ("axyz" "ab\000." ("ab\000."))
(list (= start (strcpy buffer "q") (address buffer)) (get-string start)) ;=> (true "q")
(let (parts (list "--" "--")) (strcpy (parts 1) "x") parts) ;=> ("--" "x\000")
(let (text "....") (cpymem "ab" text 2) text) ;=> "ab.."
(import libc "sscanf")
(setq whole 0 part 0.0)
(begin (sscanf "41 0.25" "%ld %lf" (address whole) (address part)) (list whole part)) ;=> (41 0.25)
(list (get-long (address whole)) (get-int (address whole)) (get-float (address part))) ;=> (41 41 0.25)
(list (get-char "\200") (get-int "\255\255\255\255") (get-string "ab\000c") (get-string "ab\000c" 4)) ;=> (-56 -1 "ab" "ab\000c")
(let (text "a\000\000b\000\000..") (list (get-string (address text) 8 "\000\000") (get-string text 8 "b\000"))) ;=> ("a\000\000b" "a\000\000")
(get-string 0) ;=> ERR: cannot convert NULL to string in function get-string

(list (struct 'duo "char" "short int") (struct 'outer "duo" "double" "char*")) ;=> (duo outer)
(pack duo 1 2) ;=> "\001\000\002\000"
(let (label "hi") (unpack outer (pack outer (pack duo -1 300) 0.5 label))) ;=> ((-1 300) 0.5 "hi")
(struct 'quotient "long" "long")
(import libc "ldiv" "quotient" "long" "long")
(ldiv 17 5) ;=> (3 2)

(import libc "qsort" "void" "void*" "long" "long" "void*")
(define (descending left right) (- (get-int right) (get-int left)))
(define (sorted-by order) (let (cells (pack "ld ld ld ld" 2 9 -4 5)) (qsort cells 4 4 order) (unpack "ld ld ld ld" cells)))
(sorted-by (callback 'descending "int" "void*" "void*")) ;=> (9 5 2 -4)
(sorted-by (callback 'descending)) ;=> (9 5 2 -4)
(import libc "bsearch")
(define (seen key item) (setq noted (list key (get-char item))) 0)
(begin (bsearch 7 "A" 1 1 (callback 3 'seen)) noted) ;=> (7 65)
(callback 16 'seen) ;=> ERR: number out of range in function callback
(list ((dump 5) 1) ((dump 5) 4) ((dump "abc") 3) (get-string ((dump libc) 4) 4)) ;=> (386 5 4 "libc")
