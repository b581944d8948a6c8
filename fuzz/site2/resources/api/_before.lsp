; <private>
(Response:cors "*")
