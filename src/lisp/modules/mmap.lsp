;; Files mapped into memory. map-file, unmap and flush are built in.
(module "foop.lsp")

(context 'MMap)

(FOOP base len prot flags fd offset)

;; Maps a file, given by name or by handle: by default all of it, for reading only.
(define (MMap:MMap file size (start 0) (access 1))
  (letn ((shared 1)
         (handle (if (string? file) (open file (if (zero? (& access 2)) "read" "update")) file))
         (mapping (and handle (map-file handle size start access))))
    (cond (mapping (list (context) (mapping 0) (mapping 1) access shared handle start))
          ((and handle (string? file)) (close handle) nil))))

;; Writes changes back to the file.
(define (msync)
  (flush (self 1)))

(define (munmap)
  (unmap (self 1)))

(context MAIN)
