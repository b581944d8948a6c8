(context 'Dragonfly)
(define (title suffix) (print (upper-case viewname) suffix))
(define (link_to label view) (print "<a class='own' href='" (web-root view) "'>" label "</a>"))
(context MAIN)
