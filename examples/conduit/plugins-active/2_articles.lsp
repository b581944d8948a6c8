(context 'Articles)

(define (by-slug slug)
  (or (Sql:row "SELECT * FROM articles WHERE slug = ?" slug)
      (Response:fail 404 "there is no such article")))

(define (id-of slug) (lookup "id" (by-slug slug)))

; Gives an article or a comment back if it is the visitor's.
(define (own row)
  (if (= (lookup "author_id" row) (Users:me)) row (Response:fail 403 "only its author may do this")))

; The random end keeps two articles with one title apart.
(define (new-slug title)
  (trim (lower-case (string (replace {[^\p{L}\p{N}]+} (string title " ") "-" "u") (0 8 (uuid)))) "-"))

(define (sent presence)
  (or (Form:require (list (list "title" presence 'text '(max 200))
                          (list "description" presence 'text '(max 1000))
                          (list "body" presence 'text '(max 100000))
                          '("tagList" list text (matches {\S}) (max 60)))
                    (Request:get "article"))
      (Response:fail 422 "send at least one field of the article")))

(define (set-tags id names)
  (Sql:delete "tags" (list (list "article_id" id)))
  (Sql:insert-all "tags" (map (fn (name) (list (list "article_id" id) (list "name" name)))
                              (unique (map trim names)))))

(define (summary row tags)
  (Json:object "slug" (lookup "slug" row)
               "title" (lookup "title" row)
               "description" (lookup "description" row)
               "tagList" (sort (find-all (list (assoc "id" row) '?) tags (lookup "name" $it)))
               "createdAt" (lookup "created_at" row)
               "updatedAt" (lookup "updated_at" row)
               "favorited" (Json:bool (lookup "favorited" row))
               "favoritesCount" (lookup "favorites" row)
               "author" (Users:profile row)))

; A condition is some SQL about the articles `a` and their authors `u`, and its one parameter.
(define (where conditions)
  (join (cons " FROM articles a JOIN users u ON u.id = a.author_id WHERE 1 = 1" (map first conditions)) " AND "))

(define (summaries conditions limit offset)
  (letn ((sql (string "SELECT a.id, slug, title, description, created_at, updated_at, " Users:PROFILE ",
                  EXISTS (SELECT 1 FROM favorites WHERE article_id = a.id AND user_id = ?) AS favorited,
                  (SELECT count(*) FROM favorites WHERE article_id = a.id) AS favorites"
                      (where conditions) " ORDER BY a.id DESC LIMIT ? OFFSET ?"))
         (rows (apply Sql:rows (flat (list sql (Users:me) (Users:me) (map last conditions) limit offset))))
         (tags (Sql:rows "SELECT article_id AS id, name FROM tags WHERE article_id IN (?)"
                         (map (curry lookup "id") rows))))
    (map (fn (row) (summary row tags)) rows)))

(define (answer slug (status 200))
  (let ((body (assoc "body" (by-slug slug)))
        (found (summaries (list (list "slug = ?" slug)) 1 0)))
    (Response:json (Json:object "article" (append (first found) (list body))) status)))

(define (answer-page conditions)
  (letn ((page (Form:require '(("limit" integer (min 1) (max 1000)) ("offset" integer (min 0)))))
         (found (summaries conditions (or (lookup "limit" page) 20) (or (lookup "offset" page) 0)))
         (total (apply Sql:value (cons (string "SELECT count(*)" (where conditions)) (map last conditions)))))
    (Response:json (Json:object "articles" found "articlesCount" total))))
