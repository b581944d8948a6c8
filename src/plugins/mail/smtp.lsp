;; newLISP's smtp module. transmit is built in, and gives nil or why the mail was not sent.

(context 'SMTP)

(set 'error-text nil)

(define (send-mail from to subject message server user password)
  (set 'error-text (transmit from to subject message server user password))
  (when (or debug-flag MAIN:debug-flag)
    (println "SMTP: " (or error-text (string "sent to " to))))
  (nil? error-text))

(define (get-error-text)
  error-text)

(context MAIN)
