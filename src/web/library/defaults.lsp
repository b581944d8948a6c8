; Default settings and small utilities. Plain scripts get these too.

(set (global 'DF) Dragonfly
     (global 'DRAGONFLY_MAJOR) 0
     (global 'DRAGONFLY_MINOR) 75
     (global 'DRAGONFLY_VERSION) "Version 0.75"
     (global 'NEWLISP64) true
     (global '<-) lookup)
(global 'regex-captcha 'extract 'throw-not-implemented 'get-ptr 'load-files-in-dir)

(context Dragonfly)

(set 'VIEW_EXTENSION ".html"
     'OPEN_TAG "<%"
     'CLOSE_TAG "%>"
     'LOG_DEBUG 0 'LOG_INFO 1 'LOG_WARN 2 'LOG_ERROR 3
     'LOG_LEVEL 'LOG_INFO)

(define (die)
  (log-err (apply string (args)))
  (throw-error (apply string (args))))

(define (regex-captcha _pattern _text _options _group)
  (if (regex _pattern _text (or _options 0))
      ($ (or _group 1))))

(define (extract _pattern _list)
  (exists (fn (_item) (and (list? _item) (list? (match _pattern _item true))))
          (if (symbol? _list) (eval _list) _list)))

(define (throw-not-implemented)
  (throw-error "not implemented"))

(define (get-ptr _address)
  (get-long _address))

(define (load-files-in-dir _folder _pattern)
  (dolist (_name (sort (or (directory _folder (or _pattern ".")) '())))
    (unless (directory? (string _folder "/" _name))
      (load-once (string _folder "/" _name)))))
