#!/usr/bin/env newlisp
; A running total, in the forms of newLISP 9.
(load "/usr/share/newlisp/modules/cgi.lsp")
(set 'cells (list (map (fn (name) (float (CGI:get name) 0)) '("a" "b" "total"))))
(nth-set (cells 0 2) (add (nth (cells 0 0)) (nth (cells 0 1))))
(set-ref-all (cells 0) "")
(print "Content-Type: text/html\r\n\r\n<form method='post'>")
(map (fn (name cell) (print "<input name='" name "' value='" cell "'>")) '("a" "b" "total") (first cells))
(print "<button>Add</button></form>")
(exit)
