;; An order form: edit the cells, add and remove rows, and save them as tab-separated text.

(load (append (env "NEWLISPDIR") "/guiserver.lsp"))
(gs:init)

(define selected-row nil)

(define (show-total)
  (let (costs (map (fn (row) (mul (float (row 1) 0) (float (row 2) 0))) (gs:table-get 'Order)))
    (gs:set-text 'Total (format "Total %.2f   " (apply add (cons 0 costs))))))

(define (cell-chosen id row)
  (setq selected-row row)
  (gs:enable 'Remove)
  (show-total))

(define (add-row)
  (gs:table-add-row 'Order "" "1" "0.00"))

(define (remove-row)
  (gs:table-remove-row 'Order selected-row)
  (gs:disable 'Remove)
  (show-total))

(define (save-as)
  (gs:save-file-dialog 'Editor 'save-to "." "order.tsv" ".tsv" "Tab-separated"))

(define (save-to id operation path)
  (when path
    (write-file (base64-dec path)
                (join (map (fn (row) (join row "\t")) (gs:table-get 'Order)) "\n" true))))

(gs:table 'Order 'cell-chosen "Item" "Quantity" "Price")
(gs:table-set-column 'Order 0 240)
(gs:table-set-column 'Order 1 90 "right")
(gs:table-set-column 'Order 2 90 "right")
(gs:table-show-row-number 'Order true)
(dolist (row '(("Notebook, ruled" "4" "3.50") ("Fountain pen" "1" "24.00")
               ("Ink, blue-black" "2" "6.25") ("Envelopes" "50" "0.12")))
  (gs:table-add-row 'Order row))

(gs:button 'Add 'add-row "Add row")
(gs:button 'Remove 'remove-row "Remove row")
(gs:disable 'Remove)
(gs:button 'Save 'save-as "Save…")
(gs:set-icon 'Save "/local/save16.png")
(gs:tool-bar 'Tools nil 6 6)
(gs:add-to 'Tools 'Add 'Remove)
(gs:add-separator 'Tools)
(gs:add-to 'Tools 'Save)

(gs:label 'Total "" "right" 0 32)
(gs:set-font 'Total "Sans Serif" 14 "bold")
(show-total)

(gs:frame 'Editor 60 50 520 340 "Order")
(gs:set-border-layout 'Editor)
(gs:add-to 'Editor 'Tools "north" 'Order "center" 'Total "south")
(gs:set-visible 'Editor true)
(gs:listen)
