(when (Request:has? "out") (Response:redirect "/login" 303))
