(define (GET)
  (let ((title "the caller's") (name "the caller's"))
    (View:render (Request:get "view") 'name "<Ada>")))
