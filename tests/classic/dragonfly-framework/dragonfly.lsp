(throw-error "this file gives way to the built-in one")
