; Evaluates a case's `code`, and prints the result as it would be written.
(define (GET) (print (1 -1 (string (list (eval-string HTTP_X_CODE))))))
(define (POST) (GET))
