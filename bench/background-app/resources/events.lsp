(define (GET) (Events:listen "all"))
(define (POST) (Events:publish "all" "hello"))
