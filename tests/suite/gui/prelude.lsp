;; What the tests' programs start with.

(load (append (env "NEWLISPDIR") "/guiserver.lsp"))
(gs:init)

;; A handler that prints its arguments.
(define (show) (println (args)))

;; Shows widgets in the frame F, in a flow layout.
(define (frame-of)
  (gs:frame 'F 20 20 700 500 "Test")
  (gs:set-flow-layout 'F "left")
  (apply 'gs:add-to (cons 'F (args)))
  (gs:set-visible 'F true))

;; Handles events, and evaluates what the test leaves in next.lsp.
(define (listen)
  (while (gs:check-event 10000)
    (when (file? "next.lsp")
      (let (expression (read-file "next.lsp"))
        (delete-file "next.lsp")
        (println "=> " (slice (string (list (eval-string expression))) 1 -1))))))
