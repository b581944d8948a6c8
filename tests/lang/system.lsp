(list (env "COLOUR") (env "COLOUR" "teal") (env "COLOUR") (assoc "COLOUR" (env))) ;=> (nil true "teal" ("COLOUR" "teal"))
(exec "echo $COLOUR") ;=> ("teal")
(list (env "COLOUR" "") (env "COLOUR") (env "A=B" "c")) ;=> (true nil nil)
(ends-with (env "NEWLISPDIR") "/share/newlisp") ;=> true
(list (length (main-args)) (ends-with (main-args -1) "examples.lsp") (main-args 9)) ;=> (2 true nil)
(list (length (sys-info)) (sys-info -2) (sys-info 5) (sys-info 6) (& (sys-info -1) 1408)) ;=> (10 10705 2048 0 1408)
(= (sys-info 7) (int (first (exec "echo $PPID")))) ;=> true
(list (open "absent" "read") (sys-error)) ;=> (nil (2 "No such file or directory"))
(list (first (sys-error 0)) (sys-error) (sys-error 13)) ;=> (0 nil (13 "Permission denied"))
