; The defaults and functions that only requests need.

(set (global 'MAX_POST_LENGTH) (* 32 1024 1024))

(new Class 'Route)
(define (Route:matches?))
(define (Route:run))
(new Class 'Route.Static)
(new Class 'Route.Resource)
(new Class 'Route.CGI)

(context 'Resource)

(context Dragonfly)

(set 'DEFAULT_VIEW "welcome"
     'ENABLE_STATIC_TEMPLATES true
     'ENABLE_RESTFUL_HANDLER true
     'STATIC_TRIGGER_EXTENSIONS '(".html")
     'STATIC_TRANSFORMATIONS '((string DOCUMENT_ROOT "/" _ "/index.html")
                               (string VIEWS_PATH "/" _)
                               (string VIEWS_PATH "/" _ VIEW_EXTENSION))
     'REQUEST_TIMEOUT 30
     'REQUEST_MEMORY (* 256 1024 1024)
     'HEADER_TIMEOUT 30
     'BODY_TIMEOUT 30
     'TRUSTED_PROXIES '()
     'SESSION_LIFETIME (* 14 24 60 60)
     'STDOUT ""
     'dragonfly-routes (list (Route.Static) (Route.Resource) (Route.CGI)))

(define (display-error error-code)
  (Response:status error-code)
  (Response:content-type Response:html-type)
  (set 'STDOUT "")
  (unless (Response:_show error-code)
    (eval-template
      (if (and (find OPEN_TAG ERROR_TEMPLATE) (find CLOSE_TAG ERROR_TEMPLATE))
          ERROR_TEMPLATE
          ; This template has the usual tags. The site's may be constants, so the template changes.
          (replace "<%|%>" (copy ERROR_TEMPLATE) (if (= $0 "<%") OPEN_TAG CLOSE_TAG) 0))))
  (send-and-exit))

(define (Resource:catch-all)
  (display-error 404))
