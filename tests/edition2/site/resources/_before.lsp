(Request:value "way" "top")
