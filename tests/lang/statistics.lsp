(define (brief x) (if (list? x) (map brief x) (float? x) (add 0 (round x -5)) x))
(brief (list (gammaln 5) (beta 2 3) (gammai 2 1) (gammai 2 6))) ;=> (3.17805 0.08333 0.26424 0.98265)
(gammaln 0) ;=> ERR: invalid parameter: 0.0 in function gammaln
(brief (list (betai 0.3 2 4) (betai 0.9 2 4) (betai 0 1 1) (betai 2 1 1) (binomial 6 2 0.25))) ;=> (0.47178 0.99954 0 nil 0.29663)
(brief (list (prob-z 1) (prob-chi2 3 7) (prob-t 2 5) (prob-t -2 5) (prob-f 1 4 4))) ;=> (0.84134 0.885 0.05097 0.94903 0.5)
(brief (list (crit-z 0.975) (crit-chi2 0.05 3) (crit-t 0.025 9) (crit-f 0.01 3 8))) ;=> (1.95996 7.81473 2.26216 7.59099)
(list (crit-z 0) (crit-z 1) (crit-chi2 0 4) (crit-chi2 1 4) (crit-t 0.7 4)) ;=> (-6 6 99999 0 0)
(list (ssq '(1 2 3)) (ssq (array 2 '(0.5 2))) (ssq '())) ;=> (14 4.25 0)
(brief (stats '(1 2 4 9))) ;=> (4 4 2.5 3.55903 12.66667 0.4991 -1.875)
(stats '(2 2)) ;=> (2 2 0 0 0 0 0)
(brief (corr '(1 2 3 5) '(2 4 5 4))) ;=> (0.58168 2.57143 0.42857 1.0113 2 0.41832)
(corr '(1 2 3) '(1 2)) ;=> ERR: wrong dimensions in function corr
(brief (t-test '(1 2 4) 1)) ;=> (2.33333 1 1.52753 0.88192 1.51186 2 0.2697)
(brief (4 (t-test '(1 2 4) '(3 7 9 20)))) ;=> (-1.69858 5 0.15015)
(brief (4 (t-test '(1 2 4) '(3 7 9) true))) ;=> (-4 2 0.05719)
(map (fn (p) (brief (4 2 (t-test '(1 2 4) '(3 7 9 20) p)))) '(0.04 0.05)) ;=> ((-1.69858 5) (-1.9817 3))
(brief (fft '(1 2 3))) ;=> ((6 0) (-2 2) (2 0) (-2 -2))
(brief (ifft (fft '(5 (1 -2) 0 7)))) ;=> ((5 0) (1 -2) (0 0) (7 0))
(fft '(x)) ;=> ERR: list or number expected in function fft : x

(brief (list (fv 0.1 5 10 -100) (fv 0.5 2 10 -100 1) (fv 0 5 10 -100))) ;=> (100 187.5 50)
(brief (list (pv 0.1 5 10) (pv 0.1 5 10 7 1) (pv 0 5 10 7))) ;=> (-37.90787 -46.0451 -57)
(brief (list (pmt 0.1 5 100) (pmt 0.1 5 100 7 1) (pmt 0 5 100))) ;=> (-26.37975 -25.02394 -20)
(brief (list (nper 0.1 30 -100) (nper 0.1 30 -100 7 1) (nper 0 25 -100))) ;=> (4.25416 3.56282 4)
(brief (list (npv 0.1 '(1 2 3)) (irr '(-100 60 70)) (irr '(-100 60 70) '(0 2 5)))) ;=> (4.81593 0.1888 0.0771)

(list (det '((1 2) (3 4))) (det '((2 7 1) (3 1.5 4) (9 2 6))) (det '((1 2) (2 4)))) ;=> (-2 120.5 nil)
(brief (invert '((4 7) (2 6)))) ;=> ((0.6 -0.7) (-0.2 0.4))
(list (invert '((1 2) (2 4))) (array? (invert (array 2 2 '(1 2 3 4))))) ;=> (nil true)
(multiply '((1 2) (3)) '((1 x) (2 3))) ;=> ((5 6) (3 0))
(multiply '((1 2)) '((1 2))) ;=> ERR: wrong dimensions in function multiply
(det '(1 2)) ;=> ERR: matrix expected in function det : (1 2)
(list (mat + '((1 2)) '((3 4))) (mat - '((1 2)) 1) (mat * '((1 2)) 3) (mat / '((1 2)) 4)) ;=> (((4 6)) ((0 1)) ((3 6)) ((0.25 0.5)))

(bayes-train '(a b a "x") '(b c) 'Words) ;=> (4 2)
(list (bayes-train '() '(a) Words) Words:a (Words "x")) ;=> ((4 3) (2 1) (1 0))
(brief (list (bayes-query '(a) Words) (bayes-query '(a b unknown) Words))) ;=> ((0.6 0.4) (0.51433 0.48567))
(brief (bayes-query '(a a) Words true)) ;=> (0.75 0.25)
(setq points '((1 1) (1.5 2) (3 4) (5 7) (3.5 5) (4.5 5) (3.5 4.5)))
(brief (kmeans-train points 2 'Groups)) ;=> (22.5816 11.22569 8.525)
(list Groups:labels Groups:clusters Groups:centroids) ;=> ((2 2 1 1 1 1 1) ((2 3 4 5 6) (0 1)) ((3.9 5.1) (1.25 1.5)))
(brief Groups:deviations) ;=> (1.25698 0.55902)
(begin (kmeans-train points 2 'Groups '((1 1) (5 7))) Groups:labels) ;=> (1 1 2 2 2 2 2)
(kmeans-query '(0 0) '((3 4 9) (0 2 9))) ;=> (5 2)

; Totals that are floats hardly count as priors.
(set 'Odds:wet '(0.8 0.1) 'Odds:total '(0.25 0.75))
(round (first (bayes-query '(wet) Odds true true)) -9) ;=> 0.888743812
