;; newLISP-GS in the browser. The functions are built in.
(context 'gs)

(set 'black     '(0.0 0.0 0.0)
     'blue      '(0.0 0.0 1.0)
     'cyan      '(0.0 1.0 1.0)
     'darkGray  '(0.2509804 0.2509804 0.2509804)
     'gray      '(0.5019608 0.5019608 0.5019608)
     'green     '(0.0 1.0 0.0)
     'lightGray '(0.7529412 0.7529412 0.7529412)
     'magenta   '(1.0 0.0 1.0)
     'orange    '(1.0 0.7843137 0.0)
     'pink      '(1.0 0.6862745 0.6862745)
     'red       '(1.0 0.0 0.0)
     'white     '(1.0 1.0 1.0)
     'yellow    '(1.0 1.0 0.0))

(context MAIN)
