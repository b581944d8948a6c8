; The example application's settings. This file runs once, at start, and every setting has a default.

(set 'MAX_POST_LENGTH (* 32 1024 1024))

(context Dragonfly)

(set 'DEFAULT_VIEW "welcome"
     'LOG_LEVEL 'LOG_INFO)

; The pages of the tour: view, title, and what it shows.
(set 'TOUR '(("templates" "Templates" "Islands of Lisp in HTML, partials, and output that is escaped unless you say otherwise.")
             ("forms" "Forms" "Query parameters, form fields and a file upload.")
             ("cookies" "Cookies" "Set one, read it back, and delete it.")
             ("notebook" "Notebook" "Notes in SQLite through the ORM, private once you log in.")
             ("rest" "REST" "The same notes as JSON, with a function for each HTTP method.")
             ("routes" "Routes" "A URL scheme of your own, in a few lines.")))
