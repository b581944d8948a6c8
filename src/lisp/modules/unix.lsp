;; Users, permissions and other calls of the C library. All of it is built in.
MAIN
