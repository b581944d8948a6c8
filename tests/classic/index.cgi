#!/usr/bin/env newlisp
(throw-error "this index.cgi gives way to the built-in framework")
