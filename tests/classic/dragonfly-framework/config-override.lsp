(context 'Dragonfly)
(constant 'DEFAULT_VIEW "home")
(context MAIN)
