(list (date 0) (date 86400 90)) ;=> ("Thu Jan  1 00:00:00 1970" "Fri Jan  2 01:30:00 1970")
(list (date 1700000000 0 "%A %-d %B %Y, %H:%M é") (date 0 0 "") (date 1e18)) ;=> ("Tuesday 14 November 2023, 22:13 é" "" nil)
(list (date-value 2024 2 29) (date-value '(2024 2 29 1 2 3)) (date-value 1969 12 31 23 59 59)) ;=> (1709164800 1709168523 -1)
(= (date-value 2023 13 1) (date-value 2024 1 1) (date-value 2023 12 32)) ;=> true
(date-value 2024 2) ;=> ERR: missing argument in function date-value
(list (date-list 1709168523) (date-list 259200 -1)) ;=> ((2024 2 29 1 2 3 60 4) 7)
(date-list 0 8) ;=> ERR: invalid list index in function date-list
(list (date-parse "29 Feb 2024 1:02" "%d %b %Y %H:%M") (parse-date "2020" "%Y") (date-parse "x" "%Y")) ;=> (1709168520 1577836800 nil)
(list (length (now)) (now 0 -2) (<= 0 (- (date-value (now)) (date-value 2020 1 1)))) ;=> (11 0 true)
(<= 0 (time-of-day) 86400000) ;=> true
(let (runs 0) (list (float? (time (++ runs) 3)) runs)) ;=> (true 3)
(list (sleep 1.5) (>= (time (sleep 5)) 5)) ;=> (1.5 true)
(begin (env "TZ" "XST-5:30") (date 0)) ;=> "Thu Jan  1 05:30:00 1970"
(list (set-locale "C") (set-locale) (set-locale "no such locale")) ;=> (("C" ".") ("C" ".") nil)
