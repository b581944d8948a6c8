;; Loading modules by name, along a search path, each only once.
(global 'sys-path 'loaded 'modules 'do)

;; The folders to search, in order. "" is the working directory.
(unless sys-path
  (setq sys-path (list "" (append (env "NEWLISPDIR") "/modules"))))

;; The files loaded so far, the latest first.
(unless loaded
  (setq loaded '()))

(context 'usr)

;; The files that are being loaded right now.
(unless underway
  (setq underway '()))

;; The full name of a module's file. A name without an extension gets ".lsp".
(define (locate name)
  (letn ((given (string (if (symbol? name) (term name) name)))
         (file (if (regex {\.[^/]*$} given) given (append given ".lsp")))
         (places (if (starts-with file "/")
                     (list file)
                     (map (fn (folder) (if (empty? folder) file (append folder "/" file))) sys-path)))
         (found (exists (fn (place) (file? place true)) places)))
    (unless found
      (throw-error (string "module (" given ") could not be found in 'sys-path")))
    (or (real-path found) found)))

;; Loads a file unless it has been, or is being, loaded. One that fails can be tried again.
(define (load-once file again)
  (when (and (not (find file underway)) (or again (not (find file loaded))))
    (let ((underway (cons file underway))
          (is-new (not (find file loaded)))
          (outcome nil))
      (when is-new (push file loaded))
      (unless (catch (load file) 'outcome)
        (when is-new (replace file loaded))
        (throw-error outcome))
      true)))

(context MAIN)

;; Takes a list of names, or a string of them with spaces between, and gives `loaded`.
(define (modules usr:names)
  (dolist (usr:name (if (string? usr:names) (find-all {\S+} usr:names) usr:names))
    (usr:load-once (usr:locate usr:name)))
  loaded)

;; Loads one module, and says whether it did. With true, it loads it even a second time.
(define (do usr:name usr:again)
  (usr:load-once (usr:locate usr:name) (= usr:again true)))
