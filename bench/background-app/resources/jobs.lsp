(define (POST)
  (Sql:transaction (dotimes (n (int (Request:get "count"))) (Job:later "empty"))))
