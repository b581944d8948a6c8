(setq shared '(1) twin (list 1))
(dotimes (n 60) (setq shared (list shared shared) twin (list twin twin)))
