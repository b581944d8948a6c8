(define (GET)
  (Articles:answer-page
    (list (list "a.author_id IN (SELECT followed_id FROM follows WHERE follower_id = ?)" (Users:me-or-401)))))
