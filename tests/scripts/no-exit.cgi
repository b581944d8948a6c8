#!/usr/bin/env newlisp
(print "Content-Type: text/plain\r\n\r\n" (length (main-args)) (++ runs))
