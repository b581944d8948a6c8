; Patterns have the syntax of PCRE2, and any number of groups.
(regex {(?<digit>\d)\h\R} "1 \n") ;=> ("1 \n" 0 3 "1" 0 1)
(length (regex (dup "(a)" 20) (dup "a" 20))) ;=> 63
(replace "" "éa" "-" "u") ;=> "-é-a-"
(length (first (regex "(?:(a)|b)*" (dup "ab" 100000)))) ;=> 200000

; Bytes that are not UTF-8 survive a change of case.
(= (upper-case "a\255b") "A\255B") ;=> true

; JSON's surrogate pairs are one character, and nesting is bounded.
(json-parse {"\ud83d\ude00"}) ;=> "😀"
(length (json-parse (append (dup "[" 512) (dup "]" 512)))) ;=> 1
(list (json-parse (dup "[" 100000)) (json-error)) ;=> (nil ("JSON nested too deeply" 512))
(list (xml-parse (dup "<a>" 100000)) (xml-error)) ;=> (nil ("XML nested too deeply" 1536))
(xml-parse "<a b='>'/>") ;=> (("ELEMENT" "a" (("b" ">")) ()))

; Where the source that newLISP writes would read back as something else, ours does not.
(define (reloaded value) (eval-string (source 'value)))
(reloaded ''a) ;=> 'a
(reloaded (array 2 '((1 2) (3)))) ;=> ((1 2) (3))
(reloaded (fn () 'a b)) ;=> (lambda () 'a b)

; What would crash newLISP is an error.
(format "50%") ;=> ERR: mismatch in number of arguments in function format : "50%"
(format "%99999999999999d" 1) ;=> ERR: not enough memory in function format
(dup "ab" 0x7fffffffffffffff) ;=> ERR: not enough memory in function dup
(array 100000 100000 100000) ;=> ERR: not enough memory in function array
(apply array (dup 1 17)) ;=> ERR: wrong dimensions in function array : 1
(set 'nest '(1))
(dotimes (n 100000) (setq nest (list nest)))
(list (flat nest) (length (ref 1 nest)) (match nest nest) (length (unify 'X nest)))
;=> ((1) 100001 () 1)

; The forms of newLISP 9.
(set 'grid '((1 0) (0 4)))
(list (nth (grid 1)) (nth (grid 1 1))) ;=> ((0 4) 4)
(list (nth-set (grid 0 0) (+ $0 10)) grid) ;=> (1 ((11 0) (0 4)))
(set-nth (grid -1 -1) 5) ;=> ((11 0) (0 5))
(list (nth-set 0 0 grid 1) (set-nth 1 grid '(0 6))) ;=> (11 ((1 0) (0 6)))
(set-nth ("año" 1) "nn") ;=> "anno"
(set-ref-all (grid 0) "") ;=> ((1 "") ("" 6))
(set-ref (grid "") 2) ;=> ((1 2) ("" 6))
(nth-set (grid 5) 0) ;=> ERR: invalid list index in function eval-string
(nth (+ 1 2)) ;=> ERR: missing argument
(list nth-set (global? 'nth-set) (protected? 'set-nth)) ;=> (nil nil nil)
(define (nth-set a b) 'mine)
(nth-set (grid 0) 1) ;=> mine
