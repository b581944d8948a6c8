; Joining and trimming.
(string 1 "a" 'b '("c" 2.5) nil) ;=> "1ab(\"c\" 2.5)nil"
(string "a\000b" "c") ;=> "ac"
(list (join '("a" "b")) (join '("a" "" "b") ", ") (join '("a") ";" true) (join '() "-" true))
;=> ("ab" "a, , b" "a;" "")
(join '("a" 1)) ;=> ERR: string expected in function join : 1
(list (trim "\t a b\r\n") (trim "  ") (trim "--a-" "-") (trim "00700" "0" "") (trim "«a»" "«" "»"))
;=> ("a b" "" "a" "700" "a")

; Case and characters.
(list (upper-case "straße é") (lower-case "ÀB Σ") (title-case "élan VITAL") (title-case "éLAN" true))
;=> ("STRAßE É" "àb σ" "Élan VITAL" "Élan")
(list (char "é") (char "aé" -1) (char "é" 1 true) (char "") (char 8364) (char 0) (char 97.9))
;=> (233 233 169 nil "€" "\000" "a")
(char "ab" 2) ;=> ERR: invalid string index in function char
(list (utf8len "añ€😀") (utf8len "") (length (unicode "añ")) (utf8 (unicode "añ€😀")))
;=> (4 0 12 "añ€😀")

; Parsing.
(parse "(set 'n -1.5e3) \"a b\" {c} k:v, 7up ; gone")
;=> ("(" "set" "'" "n" "-1.5e3" ")" "a b" "c" "k" "v" "," "7" "up")
(list (parse "a,,b," ",") (parse "a::b" "::") (parse "" ",") (parse "ab" ""))
;=> (("a" "" "b" "") ("a" "b") () ("ab"))
(list (parse "a1b22c" {\d+} 0) (parse "aXbxc" "x" "i") (parse ",a," "," 0) (parse "aab" "^a" 0))
;=> (("a" "b" "c") ("a" "b" "c") ("" "a" "") ("" "" "b"))
(parse "a \"b") ;=> ERR: string token too long in function parse : "b"

; Formatting.
(format "%d|%5d|%-5d|%05d|%+d" 1 2 3 -4 5) ;=> "1|    2|3    |-0004|+5"
(format "%x|%X|%o|%u|%c" 255 255 8 -1 65) ;=> "ff|FF|10|4294967295|A"
(format "%d|%lld|%llx|%lu" 4294967298 4294967298 -1 -1)
;=> "2|4294967298|ffffffffffffffff|18446744073709551615"
(format "%f|%.0f|%.0f|%8.3f|%-8.1f|%+08.2f" 1 0.5 1.5 3.14159 2 -1)
;=> "1.000000|0|2|   3.142|2.0     |-0001.00"
(format "%e|%.1E|%g|%g|%g|%.3g|%G" 1500 0.00025 100000 1000000 0.0001 1234.5 1e-5)
;=> "1.500000e+03|2.5E-04|100000|1e+06|0.0001|1.23e+03|1E-05"
(format "%g|%g|%.10g|%5.1f|%06f" 0 12.5 (div 1 3) 99.95 (div 1 0))
;=> "0|12.5|0.3333333333|100.0|   inf"
(format "%s|%4s|%-4s|%.2s|100%%" "a" "b" "c" "xyz") ;=> "a|   b|c   |xy|100%"
(format "%s=%d" '("n" 2.9)) ;=> "n=2"
(format "%d" "1") ;=> ERR: data type and format don't match in function format : "1"
(format "%s" 1) ;=> ERR: data type and format don't match in function format : 1
(format "%d %d" 1) ;=> ERR: mismatch in number of arguments in function format : "%d %d"
(format "%d" 1 2) ;=> ERR: mismatch in number of arguments in function format : 2
(format "%q" 1) ;=> ERR: problem in format string in function format : "%q"
(format "%.2d" 1) ;=> ERR: problem in format string in function format : "%.2d"

; Encodings.
(map base64-enc '("f" "fo" "foo" "\000\255" "")) ;=> ("Zg==" "Zm8=" "Zm9v" "AP8=" "====")
(base64-enc "" true) ;=> ""
(map base64-dec '("Zg==" "Zm8=" "Zm9v" "====" "Zm9vZg" "Zm9v\n"))
;=> ("f" "fo" "foo" "" "foo" "foo")
(list (crc32 "") (crc32 "123456789")) ;=> (0 3421780262)
(list (encrypt "abc" " ") (encrypt (encrypt "hidden" "key") "key")) ;=> ("ABC" "hidden")
(encrypt "a" "") ;=> ERR: string expected in function encrypt : ""
