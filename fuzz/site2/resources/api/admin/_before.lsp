(Response:fail 403)
