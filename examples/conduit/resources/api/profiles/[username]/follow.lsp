(define (follow username)
  (list (list "follower_id" (Users:me-or-401)) (list "followed_id" (Users:id-of username))))

(define (POST username)
  (Sql:upsert "follows" (follow username))
  (Users:answer-profile username))

(define (DELETE username)
  (Sql:delete "follows" (follow username))
  (Users:answer-profile username))
