; A configuration in the classic manner, for a site in the subfolder /club of its host.
(dolist (variable (env))
  (constant (global (sym (upper-case (variable 0)))) (variable 1)))

(constant (global 'ORIGINAL_ROOT) (env "DOCUMENT_ROOT"))
(constant (global 'DOCUMENT_ROOT) (append ORIGINAL_ROOT "/club"))
(constant (global 'DRAGONFLY_ROOT) (append DOCUMENT_ROOT "/dragonfly-framework"))

(context 'Dragonfly)
(constant 'VIEWS_PATH (append DOCUMENT_ROOT "/views")
          'PARTIALS_PATH (append DOCUMENT_ROOT "/views/partials")
          'RESOURCES_PATH (append DOCUMENT_ROOT "/resources")
          'DEFAULT_VIEW "overridden"
          'LOG_LEVEL 'LOG_DEBUG
          'LOG_FILE_PATH (append DRAGONFLY_ROOT "/club.log"))
(constant 'STATIC_TRANSFORMATIONS
          '((string DOCUMENT_ROOT "/" _ "/index.html")
            (begin (set 'viewname _) (string VIEWS_PATH "/" _ VIEW_EXTENSION))))
(context MAIN)
