(Response:cors '("https://front.example" "https://friend.example"))
(Request:value "way" (string (Request:value "way") " api"))
