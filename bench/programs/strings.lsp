(set 'text "")
(dotimes (i 400000)
  (extend text (string "line " i ": ") (format "%05d" (% i 977)) (upper-case " done") "\n"))
(println (length text) " " (length (join (map string (sequence 1 200000)) ",")))
