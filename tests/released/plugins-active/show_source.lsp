; Active plugins load before every request. This one only defines functions,
; so it is in fact loaded once and kept.

(context Dragonfly)

; Prints code in a frame, with a template's islands picked out.
(define (show-code caption code)
  (let (html (html-escape (trim code "\n")))
    (if (ends-with caption ".lsp")
        (set 'html (string "<b>" (replace {^ *;.*} html (string "<i>" $it "</i>") 2) "</b>"))
        (replace {&lt;%.*?%&gt;} html (string "<b>" $it "</b>") 4))
    (print "<figure><figcaption>" (html-escape caption) "</figcaption>"
           {<pre tabindex="0">} html "</pre></figure>")))

; Prints files of this application.
(define (show-source)
  (doargs (name)
    (show-code name (read-file name))))
