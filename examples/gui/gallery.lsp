;; Every kind of widget. The foot of the window shows the event that each one sends.

(load (append (env "NEWLISPDIR") "/guiserver.lsp"))
(gs:init)

(define (report)
  (gs:set-text 'Status (string "  " gs:event)))

(define (group id title)
  (gs:panel id)
  (gs:set-titled-border id title)
  (gs:set-flow-layout id "left" 8 8)
  (apply 'gs:add-to (cons id (args))))

;; Controls

(define (size-chosen id)
  (dolist (size '(Small Large))
    (gs:set-selected size (= id (string "MAIN:" size))))
  (report))

(define (volume-changed id value)
  (gs:set-value 'Meter value)
  (report))

(gs:button 'Push 'report "Push")
(gs:toggle-button 'Bold 'report "Toggle" true)
(gs:button 'Unavailable 'report "Disabled")
(gs:disable 'Unavailable)
(gs:image-button 'Run 'report "/local/run20.png" "/local/run-down20.png")
(gs:set-tool-tip 'Run "Run")
(gs:check-box 'Remember 'report "Remember me" true)
(gs:radio-button 'Small 'size-chosen "Small" true)
(gs:radio-button 'Large 'size-chosen "Large")
(gs:combo-box 'Planet 'report "Mercury" "Venus" "Earth" "Mars")
(gs:slider 'Volume 'volume-changed "horizontal" 0 100 60)
(gs:progress-bar 'Meter 0 100 60)
(gs:set-size 'Meter 200 16)
(gs:text-field 'Name 'report 11)
(gs:set-text 'Name "Ada Lovelace")
(gs:text-field 'Password 'report 8 "*")
(gs:set-text 'Password "engine")

(define (show-message)
  (gs:message-dialog 'Gallery "Backup" "All 214 files have been copied." "information"))
(define (ask)
  (gs:confirm-dialog 'Gallery 'report "Unsaved changes" "Save before closing?" "yes-no-cancel"))
(define (pick-colour) (gs:color-dialog 'Gallery 'report "Pick a colour" 0.2 0.6 0.4))
(define (pick-file) (gs:open-file-dialog 'Gallery 'report "." ".lsp" "newLISP files"))

(gs:button 'Message 'show-message "Message")
(gs:button 'Confirm 'ask "Confirm")
(gs:button 'Colour 'pick-colour "Colour")
(gs:button 'Browse 'pick-file "File")

(define (play-scale)
  (gs:midi-patch "Marimba")
  (dolist (key '(60 62 64 65 67 69 71 72))
    (gs:play-note key 6 90)))

(gs:midi-init)
(gs:button 'Scale 'play-scale "Play a scale")

(group 'Buttons "Buttons" 'Push 'Bold 'Unavailable 'Run)
(group 'Choices "Choices" 'Remember 'Small 'Large 'Planet)
(group 'Ranges "Ranges" 'Volume 'Meter)
(group 'Fields "Fields" 'Name 'Password)
(group 'Dialogs "Dialogs" 'Message 'Confirm 'Colour 'Browse)
(group 'Sound "Sound" 'Scale)
(gs:panel 'Groups)
(gs:set-grid-layout 'Groups 3 2 4 4)
(gs:add-to 'Groups 'Buttons 'Choices 'Ranges 'Fields 'Dialogs 'Sound)
(gs:set-size 'Groups 660 312)
(gs:panel 'Controls)
(gs:add-to 'Controls 'Groups)

;; A list beside a page of HTML

(define rivers '(("Amazon" 6400) ("Congo" 4700) ("Danube" 2850) ("Mekong" 4350) ("Nile" 6650)))

(define (show-river row)
  (gs:set-text 'Article (format "<h2>%s</h2><p>About <b>%d km</b> long.</p>" (rivers row))))

(define (river-chosen id row)
  (show-river row)
  (report))

(gs:list-box 'Rivers 'river-chosen (map first rivers))
(gs:select-list-item 'Rivers "Amazon")
(gs:text-pane 'Article 'gs:no-action "text/html")
(gs:set-editable 'Article nil)
(show-river 0)
(gs:split-pane 'Atlas "vertical" 0 0.3)
(gs:add-to 'Atlas 'Rivers 'Article)

;; The built-in icons

(gs:panel 'Icons)
(gs:set-grid-layout 'Icons 0 4 4 12)
(dolist (name (parse (append "clear copy cut dotgray dotgreen dotred dotyellow edit folder-closed "
                             "folder-opened font-book green info new newLISP paste pressedbutton "
                             "red restart run save search stop web")))
  (gs:label name name "left")
  (gs:set-icon name (string "/local/" name "48.png"))
  (gs:add-to 'Icons name))
(gs:scroll-pane 'IconScroller 'Icons)

;; The window

(define (quit) (gs:dispose 'Gallery))

(gs:menu-item 'New 'report "New")
(gs:set-icon 'New "/local/new16.png")
(gs:set-accelerator 'New "alt N")
(gs:menu-item-check 'Autosave 'report "Save automatically" true)
(gs:menu-item 'Notes 'report "notes.txt")
(gs:menu 'Recent "Open recent")
(gs:add-to 'Recent 'Notes)
(gs:menu-item 'Quit 'quit "Quit")
(gs:menu 'File "File")
(gs:add-to 'File 'New 'Recent 'Autosave)
(gs:add-separator 'File)
(gs:add-to 'File 'Quit)
(gs:menu-item 'About 'report "About")
(gs:menu 'Help "Help")
(gs:add-to 'Help 'About)

(gs:tabbed-pane 'Pages 'report "top" 'Controls "Controls" 'Atlas "List and HTML" 'IconScroller "Icons")
(gs:label 'Status "  Try anything." "left" 0 26)
(gs:set-foreground 'Status gs:darkGray)
(gs:set-background 'Status 0.93 0.94 0.95)

(gs:frame 'Gallery 30 24 680 434 "Widget gallery")
(gs:menu-bar 'Gallery 'File 'Help)
(gs:set-border-layout 'Gallery)
(gs:add-to 'Gallery 'Pages "center" 'Status "south")
(gs:set-visible 'Gallery true)
(gs:listen)
