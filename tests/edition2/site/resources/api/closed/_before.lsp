(Response:json (Json:object "error" "closed") 401)
