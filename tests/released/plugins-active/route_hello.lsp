; A route is an object with two methods. This one answers /hello/NAME.
(new Route 'Route.Hello)
(context Route.Hello)

(define (matches?)
  (set 'name (regex-captcha {^/hello/([^/]+)$} DF_PAGE)))

(define (run)
  (set 'DF:greeted (Request:utf8-urldecode name) 'DF:viewname "routes")
  (SET_DF_SELF (DF:view-path "routes"))
  (DF:display-view "routes"))

(push (Route.Hello) DF:dragonfly-routes -1)
