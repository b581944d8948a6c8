;; 500 balls. Each frame moves them all without repainting, and then repaints once.

(load (append (env "NEWLISPDIR") "/guiserver.lsp"))
(gs:init)

(gs:canvas 'Box)
(gs:set-background 'Box 0.07 0.09 0.15)
(gs:frame 'Bounce 40 30 640 460 "500 balls")
(gs:add-to 'Bounce 'Box)
(gs:set-visible 'Bounce true)

(define (resized) (setq room (2 (gs:get-bounds 'Box))))
(gs:window-resized 'Bounce 'resized)
(resized)

;; A ball is its tag, position and velocity.
(define (new-ball tag)
  (let (x (rand (room 0)) y (rand (room 1)))
    (gs:fill-circle tag x y (+ 3 (rand 6)) (list (random 0.3 0.7) (random 0.4 0.5) 1 0.85))
    (list tag x y (random -2 4) (random -2 4))))

(define (rebound place speed limit)
  (if (< place 0) (abs speed)
      (> place limit) (sub (abs speed))
      speed))

(define (advance tag x y dx dy)
  (gs:move-tag tag dx dy nil)
  (inc x dx)
  (inc y dy)
  (list tag x y (rebound x dx (room 0)) (rebound y dy (room 1))))

(setq balls (map new-ball (sequence 1 500)))
(while (gs:check-event 12000)
  (setq balls (map (curry apply advance) balls))
  (gs:update))
