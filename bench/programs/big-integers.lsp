(set 'product 1L 'a 0L 'b 1L)
(for (i 1 6000) (set 'product (* product i)))
(dotimes (i 50000) (swap a b) (set 'b (+ a b)))
(println (length product) " " (length a) " " (% product 1000000007) " " (% a 1000000007))
