; Only a POST logs out, so that no link on another site can.
(define (POST)
  (Session:clear)
  (Session:flash "You are logged out.")
  (Response:redirect (DF:web-root)))
