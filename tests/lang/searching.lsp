; In lists.
(list (find 2 '(1 2.0)) (find '(a) '(a (a))) (find 9 '()) (find "b" '(1 "abc") 0)) ;=> (1 1 nil 1)
(list (find 3 '(1 5 9) <) $0) ;=> (1 5)
(list (find '(? 2) '((a 1) (b 2)) match) $0 (find '(a) '((a)) match) (find '(X X) '((1 2) (3 3)) unify))
;=> (1 (b 2) 0 1)
(find 1 nil) ;=> ERR: list or string expected in function find : nil
(list (member 2 '(1 2 3)) (member 4 '(1))) ;=> ((2 3) nil)
(list (starts-with '(1 2) 1) (ends-with '(1 (2)) '(2)) (ends-with '(1 2) 1)) ;=> (true true nil)
(list (find-all 'a '(a b a)) $count (find-all '(? 1) '((a 1) (b 2)) (first $it))) ;=> ((a a) 2 (a))
(find-all 2 '(1 3 5) (list $count $it) <) ;=> ((1 3) (2 5))

; In strings.
(list (find "b" "éb") (find "" "a") (find "a" "aba" nil 1) (find "a" "a" nil 9) (find "b" "a\000b"))
;=> (2 nil 2 nil 2)
(list (find {(\d)(\w)} "x 7z" 0) $0 $1 $2 (find "A" "aba" "i" 1)) ;=> (2 "7z" "7" "z" 2)
(list (member "c" "abcd") (member "C." "abcd" 1) (member "z" "a")) ;=> ("cd" "cd" nil)
(list (starts-with "abc" "ab") (starts-with "abc" "B" 1) (starts-with "abc" "x|A" 1))
;=> (true nil true)
(list (ends-with "abc" "bc") (ends-with "abc" "a|b" 0) (ends-with "a.b.c" {\.B|\.C} 1))
;=> (true nil true)
(list (find-all {\d+} "1 22 333") $count (find-all "x*" "axb") (find-all "z" ""))
;=> (("1" "22" "333") 3 ("" "x" "" "") ())
(find-all {(\w)=(\w)} "a=1 B=2" (list $2 $1 $count) 0) ;=> (("1" "a" 1) ("2" "B" 2))

; regex.
(regex {(\w+)@(\w+)} "to: me@host") ;=> ("me@host" 4 7 "me" 4 2 "host" 7 4)
(list (regex "(a)|(b)" "b") $1 (regex "(a)(b)?" "a"))
;=> (("b" 0 1 "" -1 0 "b" 0 1) "" ("a" 0 1 "a" 0 1))
(list (regex "b" "ééb") (regex "b" "ééb" "u") (regex "a" "aba" 0 1) (regex "a" "a" 0 5))
;=> (("b" 4 1) ("b" 2 1) ("a" 2 1) nil)
(list (regex "^b" "a\nb") (regex "^b" "a\nb" "m") (regex "a.b" "a\nb" "s") (regex "a b" "ab" "x"))
;=> (nil ("b" 2 1) ("a\nb" 0 3) ("ab" 0 2))
(list (regex "b" "ab" "A") (regex "a$" "a\n" "D") (regex "a+" "aa" "U")) ;=> (nil nil ("a" 0 1))
(list (regex "^a" "a" 128) (regex "a$" "a" 256) (regex "b*" "a" 1024)) ;=> (nil nil nil)
(list (regex {[\w-.]+} "a-b.c d") (regex {[+-\d]+} "1-2") (regex "a{,2}" "a{,2}") (regex {\y} "y"))
;=> (("a-b.c" 0 5) ("1-2" 0 3) ("a{,2}" 0 5) ("y" 0 1))
(regex {[[:alpha:]-]+} "a-b1") ;=> ("a-b" 0 3)
(regex "(" "") ;=> ERR: regular expression in function regex : "offset 1 missing )"
(regex "a)" "") ;=> ERR: regular expression in function regex : "offset 1 unmatched parentheses"
(regex "+" "") ;=> ERR: regular expression in function regex : "offset 0 nothing to repeat"
(regex "a" "a" "q") ;=> ERR: invalid option in function regex : "q"
(regex "a" "\255" "u") ;=> ERR: regular expression in function regex : "error -10 when executing"
(regex "(a+)+$" (append (dup "a" 60) "b")) ;=> ERR: regular expression : "error -8 when executing"
(length (first (regex "(?:a|b)*" (dup "ab" 2000)))) ;=> 4000
(let (p (regex-comp "b+" 1)) (list (regex p "aBb" 0x10000) (replace p (copy "b-b") "" 0x18000)))
;=> (("Bb" 1 2) "-b")
(regex "a" "a" 0x10000) ;=> ERR: regular expression in function regex : "error -4 when executing"

; replace.
(let (l '(1 2 1)) (list (replace 1 l (list $count $it)) $count l))
;=> (((1 1) 2 (2 1)) 2 ((1 1) 2 (2 1)))
(list (replace 1 '(1 2 1)) $count (replace 2 '(1 3 5) (- $it) <)) ;=> ((2) 2 (1 -3 -5))
(replace '(k *) '((k 1 2) (j 3)) (length $it) match) ;=> (3 (j 3))
(let (s "a.b.c") (replace "." s (string $count)) s) ;=> "a1b2c"
(list (replace "" "ab" "-") (replace "aa" "aaa" "b") (replace "a" "aba" nil) $count)
;=> ("ab" "ba" "aba" 2)
(list (replace {(\w)(\d)} "a1 b2" (append $2 $1) 0) (replace "[ab]" "abc" (upper-case $it) 0))
;=> ("1a 2b" "ABc")
(list (replace "(a|b)" "ab" "-" 0) $1 (replace "a" "aa" "-" 0x8000) (replace "^a" "aa" "-" 0))
;=> ("--" "b" "-a" "-a")
(list (replace "x*" "axb" "-" 0) (replace "$" "a" "!" 0) (replace "" "" "!" 0))
;=> ("-a--b-" "a!" "!")
(let (l '("ab")) (replace "a" (l 0) "c") l) ;=> ("cb")
(replace "a" (copy "a")) ;=> ERR: missing argument

; match.
(list (match '(a ? *) '(a b c d)) (match '(* c +) '(c c c)) (match '(+) '()) (match '(a) '(a)))
;=> ((b (c d)) (() (c c)) nil ())
(list (match '(* *) '(1 2)) (match '(+ +) '(1 2 3)) (match '(* ?) '(1 2)) (match '(?) '(1 2)))
;=> ((() (1 2)) ((1) (2 3)) ((1) 2) nil)
(match '(* (k ?) *) '((j 1) (k 2) 3)) ;=> (((j 1)) 2 (3))
(match '(a (b *) ?) '(a (b 1 2) c) true) ;=> (a (b (1 2)) c)
(match '(*) "text") ;=> nil

; unify.
(list (unify '(X 2) '(1 Y)) (unify '(X X) '(1 2)) (unify 'k 'k) (unify '(_ _) '(1 (2))))
;=> (((X 1) (Y 2)) nil () ())
(list (unify '(P Q) '(Q P)) (unify '(P (f P)) '(1 Q)) (unify 'P '(f P)) (unify '(P P) '((Q) (R))))
;=> (((Q P)) ((P 1) (Q (f 1))) nil ((R Q) (P (Q))))
(unify '(P Q) '(R 2) '((R 1))) ;=> ((R 1) (P 1) (Q 2))

; The ref family.
(set 'tree '(a (b a (c a)) (a))) ;=> (a (b a (c a)) (a))
(list (ref 'c tree) (ref 'z tree) (ref-all 'a tree) $count (ref-all 'z tree))
;=> ((1 2 0) nil ((0) (1 1) (1 2 1) (2 0)) 4 ())
(list (ref '(c ?) tree match true) (ref-all '(* a) tree match)) ;=> ((c a) ((1 2) (2)))
(set-ref 'c tree (list $it $it)) ;=> (a (b a ((c c) a)) (a))
(list (set-ref-all 'a tree $count) $count) ;=> ((0 (b 1 ((c c) 2)) (3)) 4)
(list (set-ref 'z tree 1) (set-ref-all 'z tree 1) tree) ;=> (nil nil (0 (b 1 ((c c) 2)) (3)))
(set-ref-all '(*) '((1 (2)) 3) (length $it) match) ;=> (2 3)
(let (l '(1 2)) (pop (set-ref 2 l 3)) l) ;=> (3)
(ref 1 "text") ;=> ERR: list expected in function ref : "text"
