; The example application's settings. This file runs once, at start, and every setting has a default.
(context Dragonfly)

(set 'EDITION 2)

; For links in mail. The request's Host would not do, since a visitor chooses that.
(set 'SITE_URL (or (env "SITE_URL") "http://127.0.0.1:8080"))

; The pages of the tour: view, title, and what it shows.
(set 'TOUR '(("templates" "Templates" "Islands of Lisp in HTML, a layout, and output that is escaped unless you say otherwise.")
             ("forms" "Forms" "Fields and a file upload, checked by rules.")
             ("cookies" "Cookies" "Set one, read it back, and delete it.")
             ("notebook" "Notebook" "Notes in a database, live in every tab, and private once you log in.")
             ("rest" "REST" "The same notes as JSON, with a function for each HTTP method.")
             ("routes" "Routes" "A file's place is its URL, parameters included.")))
