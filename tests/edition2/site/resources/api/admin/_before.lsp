(unless (Request:has? "key") (Response:fail 403 "no <key>"))
