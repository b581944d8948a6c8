(set 'FILTERS
  '(("tag" "a.id IN (SELECT article_id FROM tags WHERE name = ?)")
    ("author" "u.username = ?")
    ("favorited" "a.id IN (SELECT article_id FROM favorites JOIN users f ON f.id = user_id WHERE f.username = ?)")))

(define (GET)
  (Articles:answer-page (map (fn (pair) (list (lookup (first pair) FILTERS) (last pair)))
                             (clean (fn (pair) (empty? (last pair)))
                                    (Form:require '(("tag" text) ("author" text) ("favorited" text)))))))

(define (POST)
  (letn ((author (Users:me-or-401))
         (fields (Articles:sent 'required))
         (tags (pop-assoc "tagList" fields))
         (slug (Articles:new-slug (lookup "title" fields)))
         (created (Json:time)))
    (extend fields (Json:object "author_id" author "slug" slug "created_at" created "updated_at" created))
    (Sql:transaction
      (let (id (lookup "id" (Sql:insert "articles" fields)))
        (when tags (Articles:set-tags id (last tags)))))
    (Articles:answer slug 201)))
