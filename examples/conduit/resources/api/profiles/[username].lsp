(define (GET username)
  (Users:answer-profile username))
