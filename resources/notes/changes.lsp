; The page ends here, and the response stays open.
(define (GET)
  (Events:listen (Notes:topic)))
