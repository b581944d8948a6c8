#!/usr/bin/env newlisp
(module "cgi.lsp")
(CGI:set-cookie "seen" (CGI:get-cookie "who") nil "/")
(print "Content-Type: text/plain\r\n\r\n")
(print (list (CGI:get "a") (length (CGI:get "file")) (CGI:url-translate "a+%21") (env "PATH_INFO") (length CGI:params) (context? DF)))
(CGI:put-page "page.txt")
(exit)
