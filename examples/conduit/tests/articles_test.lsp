(load "tests/helpers.lsp")

(set 'ada (sign-up "ada") 'bob (sign-up "bob"))

(test "an article has a slug, sorted tags, and times to the millisecond"
  (letn ((path (publish ada "How to train: Zoë's dragon" '("training" "dragons" "training")))
         (article (part (api "GET" path) "article")))
    (is (regex {^/articles/how-to-train-zoë-s-dragon-[0-9a-f]{8}$} path))
    (is (lookup "tagList" article) '("dragons" "training"))
    (is (lookup "body" article) "Text")
    (is (regex {^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$} (lookup "createdAt" article)))
    (is (Json:get article "author" "username") "ada")
    (is (!= path (publish bob "How to train: Zoë's dragon" '("Zebras"))))
    (is (part (api "GET" "/tags") "tags") '("Zebras" "dragons" "training"))))

(test "an article needs a user, a title, a description and a body"
  (is (status-of "POST" "/articles" nil (article-with "title" "a" "description" "b" "body" "c")) 401)
  (is (map first (part (api "POST" "/articles" ada (article-with "title" " " "body" 7 "tagList" "x")) "errors"))
      '("title" "description" "body" "tagList"))
  (is (status-of "POST" "/articles" ada (article-with "title" "a" "description" "b" "body" "c" "tagList" '(1))) 422)
  (is (lookup "body" (api "GET" "/articles")) {{"articles":[],"articlesCount":0}}))

(test "lists are newest first, filtered and paged"
  (api "POST" (string (publish ada "one" '("x")) "/favorite") bob)
  (publish bob "two" '("x" "y"))
  (publish ada "three")
  (is (titles "/articles") '("three" "two" "one"))
  (is (titles "/articles?tag=x") '("two" "one"))
  (is (titles "/articles?author=ada&tag=") '("three" "one"))
  (is (titles "/articles?author=ada&tag=x") '("one"))
  (is (titles "/articles?favorited=bob") '("one"))
  (is (titles "/articles?tag='%20OR%201=1") '())
  (is (titles "/articles?limit=1&offset=1") '("two"))
  (is (part (api "GET" "/articles?limit=1") "articlesCount") 3)
  (is (status-of "GET" "/articles?limit=0") 422)
  (is (status-of "GET" "/articles?offset=many") 422))

(test "the feed has the articles of those whom one follows"
  (publish ada "hers")
  (publish bob "his")
  (is (titles "/articles/feed" bob) '())
  (api "POST" "/profiles/ada/follow" bob)
  (is (titles "/articles/feed" bob) '("hers"))
  (is (status-of "GET" "/articles/feed") 401))

(test "a change keeps the rest, and a new title makes a new slug"
  (letn ((path (publish ada "Old" '("x")))
         (edited (part (api "PUT" path ada (article-with "title" "Old" "body" "More")) "article"))
         (renamed (part (api "PUT" path ada (article-with "title" "New" "tagList" '())) "article")))
    (is (string "/articles/" (lookup "slug" edited)) path)
    (is (lookup "tagList" edited) '("x"))
    (is (starts-with (lookup "slug" renamed) "new-"))
    (is (lookup "body" renamed) "More")
    (is (lookup "tagList" renamed) '())
    (is (status-of "GET" path) 404)))

(test "only its author changes or deletes an article"
  (let (path (publish ada "Hers"))
    (dolist (method '("PUT" "DELETE"))
      (is (status-of method path nil (article-with "body" "Mine")) 401)
      (is (status-of method path bob (article-with "body" "Mine")) 403)
      (is (status-of method "/articles/none" bob (article-with "body" "Mine")) 404))
    (is (part (api "GET" path) "article" "body") "Text")
    (is (status-of "DELETE" path ada) 204)
    (is (status-of "GET" path) 404)))

(test "a favorite counts once"
  (let (path (publish ada "Good"))
    (dotimes (again 2)
      (is (part (api "POST" (string path "/favorite") bob) "article" "favoritesCount") 1))
    (is (part (api "GET" path bob) "article" "favorited") true)
    (is (part (api "GET" path ada) "article" "favorited") nil)
    (is (part (api "DELETE" (string path "/favorite") bob) "article" "favoritesCount") 0)))

(test "only its author deletes a comment, and only below its article"
  (letn ((comments (string (publish ada "One") "/comments"))
         (id (part (api "POST" comments bob {{"comment": {"body": "Thanks"}}}) "comment" "id")))
    (is (part (api "GET" comments) "comments" 0 "author" "username") "bob")
    (is (status-of "POST" comments bob {{"comment": {"body": ""}}}) 422)
    (is (status-of "DELETE" (string comments "/" id) ada) 403)
    (is (status-of "DELETE" (string (publish ada "Two") "/comments/" id) bob) 404)
    (is (status-of "DELETE" (string comments "/first") bob) 404)
    (is (status-of "DELETE" (string comments "/9999999999") bob) 404)
    (is (status-of "DELETE" (string comments "/" id) bob) 204)
    (is (part (api "GET" comments) "comments") '())))

(test "an article takes its comments, tags and favorites with it"
  (let (path (publish ada "Brief" '("x")))
    (api "POST" (string path "/comments") bob {{"comment": {"body": "Thanks"}}})
    (api "POST" (string path "/favorite") bob)
    (is (status-of "DELETE" path ada) 204)
    (dolist (table '("comments" "tags" "favorites"))
      (is (Sql:value (string "SELECT count(*) FROM " table)) 0))))
