(define (GET)
  (Response:json (Json:object "tags" (sort (map (curry lookup "name") (Sql:rows "SELECT DISTINCT name FROM tags"))))))
