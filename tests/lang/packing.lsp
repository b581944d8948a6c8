(list (pack "c b" 65 322) (pack "d >d <u" 1 2 3) (pack ">ld Lu" 1 2)) ;=> ("AB" "\001\000\000\002\003\000" "\000\000\000\001\000\000\000\000\000\000\000\002")
(list (pack "s3 n2 s" "a" "bc") (pack "s2" "abc") (pack "")) ;=> ("a\000\000\000\000b" "ab" "")
(list (pack "ccc" 97 '(98 99)) (pack "ccc" 97) (pack "c" 97 98)) ;=> ("abc" "a" "a")
(unpack "c b d u ld lu Ld" (dup "\255" 22)) ;=> (-1 255 -1 65535 -1 4294967295 -1)
(unpack "f lf >f lf" (pack "f lf >f lf" 0.5 0.1 -2.0 3)) ;=> (0.5 0.1 -2 3)
(list (unpack "s2 n1 >u" "ab.\001\002") (unpack "c ld" "ab") (unpack "c" "")) ;=> (("ab" 258) (97) ())
(let (words '("one" "two")) (map get-string (unpack "Lu Lu" (pack "Lu Lu" words)))) ;=> ("one" "two")
(let (text "wxyz") (unpack "n1 s2" (address text))) ;=> ("xy")

; Numbers are not converted to suit their fields.
(list (unpack "b d" (pack "b d" 65.9 -1.0)) (unpack "f" (pack "f" -2))) ;=> ((0 0) (1.844674407370955e+19))
