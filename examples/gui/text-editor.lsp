;; An editor for newLISP, with search, undo, files, and a shell below the text.

(load (append (env "NEWLISPDIR") "/guiserver.lsp"))
(gs:init)

(define file nil)

(define (use-file path)
  (setq file (base64-dec path))
  (gs:set-text 'Editor (last (parse file "/"))))

(define (open-file) (gs:open-file-dialog 'Editor 'opened "."))

(define (opened id operation path)
  (when path
    (use-file path)
    (gs:load-text 'Text file)))

(define (save-file)
  (if file
      (gs:save-text 'Text file)
      (gs:save-file-dialog 'Editor 'named "." "untitled.lsp")))

(define (named id operation path)
  (when path
    (use-file path)
    (save-file)))

(define (undo) (gs:undo-text 'Text))
(define (redo) (gs:redo-text 'Text))
(define (cut) (gs:cut-text 'Text))
(define (copy-selection) (gs:copy-text 'Text))
(define (paste) (gs:paste-text 'Text))
(define (start-search) (gs:request-focus 'Search))

(define (searched id text)
  (if text
      (gs:find-text 'Text (base64-dec text) 'found)
      (gs:request-focus 'Text)))

(define (found id position)
  (when (< position 0)
    (gs:set-text 'Status "  No more matches")))

(define (caret-moved id code modifiers dot mark size can-undo can-redo)
  (if can-undo (gs:enable 'Undo) (gs:disable 'Undo))
  (if can-redo (gs:enable 'Redo) (gs:disable 'Redo))
  (gs:set-text 'Status (format "  Line %d, column %d" (gs:get-text-position 'Text))))

;; Each command is an id, a handler, a title, a key, and for the tool bar, an icon.
(define (add-commands menu commands)
  (gs:menu menu (term menu))
  (dolist (command commands)
    (let (id (command 0) button (string (command 0) "Button"))
      (gs:menu-item id (command 1) (command 2))
      (gs:set-accelerator id (command 3))
      (gs:add-to menu id)
      (when (= (length command) 5)
        (gs:image-button button (command 1) (string "/local/" (command 4) "20.png"))
        (gs:set-tool-tip button (command 2))
        (gs:add-to 'Tools button))))
  (gs:add-separator 'Tools))

(gs:tool-bar 'Tools true)
(add-commands 'File '((Open open-file "Open…" "control O" "folder-opened")
                      (Save save-file "Save" "control S" "save")))
(add-commands 'Edit '((Undo undo "Undo" "control Z")
                      (Redo redo "Redo" "control shift Z")
                      (Cut cut "Cut" "control X" "cut")
                      (Copy copy-selection "Copy" "control C" "copy")
                      (Paste paste "Paste" "control V" "paste")
                      (Find start-search "Find" "control F")))
(gs:image-label 'Magnifier "/local/search18.png")
(gs:text-field 'Search 'searched 14)
(gs:set-tool-tip 'Search "Find")
(gs:add-to 'Tools 'Magnifier 'Search)

(gs:text-pane 'Text 'caret-moved "text/plain")
(gs:set-font 'Text "Monospaced" 13)
(gs:set-syntax 'Text "lsp")
(gs:set-tab-size 'Text 16)
(gs:set-text 'Text [text]; The sum of the first n squares.
(define (sum-of-squares n)
  (apply + (map (fn (i) (* i i)) (sequence 1 n))))

(dolist (n '(10 100 1000))
  (println "up to " n ": " (sum-of-squares n)))
[/text])
(gs:set-caret 'Text 0)

(gs:text-area 'Shell 'gs:no-action)
(gs:set-font 'Shell "Monospaced" 12)
(gs:set-background 'Shell 0.11 0.13 0.19)
(gs:set-foreground 'Shell 0.87 0.9 0.95)
(gs:run-shell 'Shell "/bin/sh")
(gs:eval-shell 'Shell "echo Type a shell command here.")

(gs:split-pane 'Panes "horizontal" 1 0.7)
(gs:add-to 'Panes 'Text 'Shell)
(gs:label 'Status "" "left" 0 24)

(gs:frame 'Editor 40 30 640 460 "Untitled")
(gs:menu-bar 'Editor 'File 'Edit)
(gs:set-border-layout 'Editor)
(gs:add-to 'Editor 'Tools "north" 'Panes "center" 'Status "south")
(caret-moved)
(gs:set-visible 'Editor true)
(gs:request-focus 'Text)
(gs:listen)
