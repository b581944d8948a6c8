; Run with: dragonfly test

(test "the first page greets by name"
  (is (find "Hello, Ada!" (lookup "body" (request "GET" "/?name=Ada")))))

(test "the resource greets the world"
  (is (Json:get (request "GET" "/greeting") "json" "hello") "world"))
