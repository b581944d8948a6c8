;; Files in gzip's format. gz-read-file and gz-write-file are built in.
MAIN
