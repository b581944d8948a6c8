; The runner gives every program the same large text on standard input.
(set 'words 0 'total 0)
(while (read-line)
  (let (fields (parse (current-line) " "))
    (++ words (length fields))
    (++ total (int (fields 2)))))
(println words " " total)
