; Only a POST logs out, so that no link on another site can.
(DF:activate-plugin "session")

(new Resource 'Resource.Logout)
(context Resource.Logout)

(define (POST)
  (Session:clear)
  (Session:flash "You are logged out.")
  (Response:redirect (DF:web-root)))
