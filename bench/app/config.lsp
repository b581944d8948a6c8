; Default settings, on purpose.
