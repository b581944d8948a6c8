;; (archive "lib.a") lets load, read-file and file? find the members of an ar archive.
(global 'archive)
