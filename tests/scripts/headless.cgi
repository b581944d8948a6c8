#!/usr/bin/env newlisp
(print "no headers")
(exit)
