;; A drawing program. Drag to draw or to move a shape; the right button offers to delete one.

(load (append (env "NEWLISPDIR") "/guiserver.lsp"))
(gs:init)

(define tools '("Rectangle" "Ellipse" "Line" "Move"))
(define tool "Rectangle")
(define colour '(0.18 0.44 0.89))
(define shapes-drawn 0)
(define shape nil) ; the tag that is being drawn or moved
(define anchor nil) ; where the mouse went down, or last was

(define (tool-chosen id)
  (setq tool id)
  (dolist (other tools)
    (gs:set-selected other (= other id))))

(define (pressed x y button modifiers tags)
  (setq anchor (when (= button 1) (list x y)))
  (setq shape (if (or (= button 3) (= tool "Move"))
                  (when tags (last tags))
                  (string "shape" (++ shapes-drawn))))
  (when (and shape (= button 3))
    (gs:show-popup 'ShapeMenu 'Paper x y)))

(define (draw-shape x0 y0 x1 y1)
  (let (left (min x0 x1) top (min y0 y1) width (abs (- x1 x0)) height (abs (- y1 y0)))
    (gs:delete-tag shape nil)
    (case tool
      ("Rectangle" (gs:fill-round-rect shape left top width height 12 12 colour))
      ("Ellipse" (gs:fill-ellipse shape (/ (+ x0 x1) 2) (/ (+ y0 y1) 2) (/ width 2) (/ height 2) colour))
      ("Line" (gs:draw-line shape x0 y0 x1 y1 colour)))
    (gs:update)))

(define (dragged x y)
  (when (and shape anchor)
    (if (= tool "Move")
        (begin (gs:move-tag shape (- x (anchor 0)) (- y (anchor 1)))
               (setq anchor (list x y)))
        (draw-shape (anchor 0) (anchor 1) x y))))

(define (delete-shape) (gs:delete-tag shape))
(define (recolour-shape) (gs:color-tag shape colour))
(define (pick-colour) (gs:color-dialog 'Drawing 'colour-picked "Colour" (colour 0) (colour 1) (colour 2)))

(define (colour-picked id operation red green blue)
  (when red
    (setq colour (list red green blue))
    (gs:set-color 'Well colour)))

(define (export-as) (gs:save-file-dialog 'Drawing 'export-to "." "drawing.png" ".png" "PNG images"))

(define (export-to id operation path)
  (when path (gs:export (base64-dec path))))

(gs:tool-bar 'Tools nil 6 6)
(dolist (name tools)
  (gs:toggle-button name 'tool-chosen name (= name tool))
  (gs:add-to 'Tools name))
(gs:add-separator 'Tools)
(gs:panel 'Well 24 24)
(gs:set-color 'Well colour)
(gs:button 'Colour 'pick-colour "Colour…")
(gs:button 'Export 'export-as "Export…")
(gs:add-to 'Tools 'Well 'Colour 'Export)

(gs:menu-popup 'ShapeMenu "Shape")
(gs:menu-item 'Recolour 'recolour-shape "Use the current colour")
(gs:menu-item 'Delete 'delete-shape "Delete")
(gs:add-to 'ShapeMenu 'Recolour 'Delete)

(gs:canvas 'Paper)
(gs:set-background 'Paper gs:white)
(gs:set-cursor 'Paper "crosshair")
(gs:set-stroke 4 "round")
(gs:mouse-pressed 'Paper 'pressed true)
(gs:mouse-dragged 'Paper 'dragged)

(gs:frame 'Drawing 40 30 620 440 "Drawing")
(gs:set-border-layout 'Drawing)
(gs:add-to 'Drawing 'Tools "north" 'Paper "center")
(gs:set-visible 'Drawing true)
(gs:listen)
