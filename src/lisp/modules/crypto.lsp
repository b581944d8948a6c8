;; Message digests. md5, sha1, sha256 and ripemd160 are built in.
(context 'crypto)

;; RFC 2104, for any function with a block of 64 bytes that takes (text raw?).
(define (hmac digest message key)
  (when (> (length key) 64)
    (setq key (digest key true)))
  (setq key (append key (dup "\000" (- 64 (length key)))))
  (digest (append (encrypt key "\092")
                  (digest (append (encrypt key "\054") message) true))
          true))

(context MAIN)
