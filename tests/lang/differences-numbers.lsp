; Where newLISP 10.7.5 gives a wrong answer, or none.
(list (date-value 2100 3 1) (date-parse "2100-03-01" "%Y-%m-%d") (date-value 2024 1 1 5)) ;=> (4107542400 4107542400 1704085200)
(length (date 0 0 (dup "%Y" 100))) ;=> 400
(list (irr '(-100 30 40)) (irr '(1 2))) ;=> (-0.2 nil)
(round (binomial 2000 1000 0.5) -6) ;=> 0.017839
(list (round 1e300 -2) (int "zz" 0 36) (gcd -5L)) ;=> (1e+300 1295 5L)
(first (corr '(1e9 1000000001 1000000002) '(3 2 1))) ;=> -1
(sequence 1 9223372036854775807) ;=> ERR: not enough memory in function sequence
