;; A colour mixer: three sliders, a swatch, and the colour's name in hexadecimal.

(load (append (env "NEWLISPDIR") "/guiserver.lsp"))
(gs:init)

(define channels '("Red" "Green" "Blue"))
(define levels '(47 111 228))

(define (show-colour)
  (gs:set-color 'Swatch (map (fn (level) (div level 255)) levels))
  (gs:set-text 'Hex (format "#%02X%02X%02X" levels))
  (dolist (channel channels)
    (gs:set-text (string channel "Level") (string (levels $idx)))))

(define (slid id level)
  (setf (levels (find id channels)) level)
  (show-colour))

(gs:panel 'Sliders)
(gs:set-grid-layout 'Sliders 3 1)
(dolist (channel channels)
  (let (row (string channel "Row") name (string channel "Name") level (string channel "Level"))
    (gs:label name channel "left" 50 20)
    (gs:slider channel 'slid "horizontal" 0 255 (levels $idx))
    (gs:label level "" "right" 36 20)
    (gs:panel row)
    (gs:set-flow-layout row "center" 8 7)
    (gs:add-to row name channel level)
    (gs:add-to 'Sliders row)))

(gs:canvas 'Swatch)
(gs:label 'Hex "" "center" 0 40)
(gs:set-font 'Hex "Monospaced" 16 "bold")

(gs:frame 'Mixer 60 50 340 330 "Colour mixer")
(gs:set-border-layout 'Mixer)
(gs:add-to 'Mixer 'Swatch "center" 'Hex "north" 'Sliders "south")
(show-colour)
(gs:set-visible 'Mixer true)
(gs:listen)
