;; Names of Dragonfly 0.5 to 0.75 that only a classic site gets.

(global 'define-subclass)

(context Dragonfly)

;; (define-subclass (Name Parent) ((method parameter ...) body ...) ...)
(define-macro (define-subclass _names)
  (let (_subclass (new (eval (_names 1)) (sym (term (_names 0)) MAIN)))
    (dolist (_method (args))
      (let (_signature (cons (sym (term (_method 0 0)) _subclass) (rest (_method 0))))
        (eval (append (list 'define _signature) (rest _method)))))
    _subclass))

(context MAIN)
