; Runs once, at start. Every setting has a default, so this file may be empty.
(context Dragonfly)

(set 'DEFAULT_VIEW "welcome")
(set 'SITE_NAME "My application")
